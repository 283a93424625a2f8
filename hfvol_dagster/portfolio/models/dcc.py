"""Dynamic conditional correlation, from daily returns alone."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hfvol_dagster.models.recursions import filter_with_slopes
from hfvol_dagster.portfolio.models.days import Days
from hfvol_dagster.portfolio.models.matrices import correlation, latest, outer, smooth
from hfvol_dagster.schema import Floats

MOST_FOR_FULL_LIKELIHOOD = 10
RIDGE = 1e-6
"""Added to the correlations' diagonal in the likelihood, which a singular matrix would not have."""
BOUNDS = ((0.5, 0.999), (1e-4, 0.5))
"""The bounds of the persistence α + β, and of α's share in it."""


class Dcc:
    """GARCH(1,1) for each member, then Q ← (1 - a - b) Q̄ + a u u' + b Q on the standardized returns u (Engle 2002).

    Both steps maximise the Gaussian likelihood, and revert to the window's mean. Beyond ten members the second takes
    the composite likelihood of n - 1 pairs (Pakel, Shephard, Sheppard and Engle 2021).
    """

    def __init__(self, window: Days) -> None:
        self.mean_square = (window.returns**2).mean(axis=0)
        squares = window.returns**2 / self.mean_square
        self.alpha, self.beta = np.array([_fit_garch(column) for column in squares.T]).T
        margins = zip(squares.T, self.alpha, self.beta, strict=True)
        variances = self.mean_square * np.column_stack([_path(x, np.array(1.0), a, b) for x, a, b in margins])
        self.variances = variances[-1]

        shocks = window.returns / np.sqrt(variances[:-1])
        products = outer(shocks)
        self.target = products.mean(axis=0)
        self.a, self.b = _fit_correlation(shocks, self.target)
        self.q = self.target + self.a / (1 - self.b) * (latest(products, self.b, self.target) - self.target)

    def forecast(self) -> Floats:
        return correlation(self.q) * outer(np.sqrt(self.variances))

    def update(self, day: Days) -> None:
        returns = day.returns[0]
        self.q = (
            (1 - self.a - self.b) * self.target + self.a * outer(returns / np.sqrt(self.variances)) + self.b * self.q
        )
        constant = (1 - self.alpha - self.beta) * self.mean_square
        self.variances = constant + self.alpha * returns**2 + self.beta * self.variances


def _path(values: Floats, target: Floats, alpha: float, beta: float) -> Floats:
    """y[0] = target and y[t + 1] = (1 - α - β) target + α values[t] + β y[t]."""
    return target + alpha / (1 - beta) * (smooth(values, beta, target) - target)


def _split(point: Floats) -> tuple[float, float]:
    persistence, share = point
    return persistence * share, persistence * (1 - share)


def _best(loss: Callable[[Floats], tuple[float, Floats]], start: tuple[float, float]) -> tuple[float, float]:
    """The (α, β) with the least loss, which is a function of persistence and share, and comes with its gradient."""
    from scipy.optimize import minimize

    return _split(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=BOUNDS, options={"ftol": 1e-12}).x)


def _fit_garch(squares: Floats) -> tuple[float, float]:
    """The (α, β) of a GARCH(1,1), for squared returns with a mean of one."""

    def loss(point: Floats) -> tuple[float, Floats]:
        (persistence, share), (alpha, beta) = point, _split(point)
        variances, slopes = filter_with_slopes(np.array([1 - persistence, alpha, beta]), squares, 1.0)
        ratios = squares / variances
        by_omega, by_alpha, by_beta = slopes @ ((1 - ratios) / variances) / len(squares)
        gradient = [share * by_alpha + (1 - share) * by_beta - by_omega, persistence * (by_alpha - by_beta)]
        return float((np.log(variances) + ratios).mean()), np.array(gradient)

    return _best(loss, (0.97, 0.07))


def _fit_correlation(shocks: Floats, target: Floats) -> tuple[float, float]:
    if len(target) == 1:
        return 0.0, 0.0
    if len(target) <= MOST_FOR_FULL_LIKELIHOOD:
        members = np.arange(len(target))[None]
    else:
        # Neighbours by mean correlation, so that the members' order does not choose the pairs.
        ranked = np.argsort(correlation(target).sum(axis=0))
        members = np.column_stack([ranked[:-1], ranked[1:]])
    grouped = shocks[:, members]
    return _best(partial(_correlation_loss, grouped, outer(grouped)), (0.97, 0.02))


def _correlation_loss(shocks: Floats, products: Floats, point: Floats) -> tuple[float, Floats]:
    """The mean of log det R + u' R⁻¹ u over days and groups of members, and its gradient."""
    (persistence, share), (a, b) = point, _split(point)
    target = products.mean(axis=0)
    zero = np.zeros_like(target)
    by_a = smooth(products[:-1] - target, b, zero) / (1 - b)
    by_b = a * smooth(by_a[:-1], b, zero) / (1 - b)
    q = target + a * by_a
    # With v = u √diag Q, the loss is log det Q - Σ log Q_ii + v' Q⁻¹ v.
    variances = np.einsum("...ii->...i", q).copy()
    np.einsum("...ii->...i", q)[...] *= 1 + RIDGE
    inverse, log_determinant = _inverted(q)
    scaled = shocks * np.sqrt(variances)
    solved = np.einsum("...ij,...j->...i", inverse, scaled)
    loss = log_determinant.sum() - np.log(variances).sum() + (scaled * solved).sum()
    by_q = inverse - outer(solved)
    on_diagonal = np.einsum("...ii->...i", by_q)
    on_diagonal += RIDGE * on_diagonal + (scaled * solved - 1) / variances
    slope_a, slope_b = np.vdot(by_q, by_a), np.vdot(by_q, by_b)
    gradient = np.array([share * slope_a + (1 - share) * slope_b, persistence * (slope_a - slope_b)])
    return float(loss) / log_determinant.size, gradient / log_determinant.size


def _inverted(matrices: Floats) -> tuple[Floats, Floats]:
    """Inverses and log determinants. Pairs have a closed form, which is ten times as fast."""
    if matrices.shape[-1] > 2:
        return np.asarray(np.linalg.inv(matrices), dtype=float), np.linalg.slogdet(matrices)[1]
    determinants = matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] ** 2
    signs = np.array([[1.0, -1.0], [-1.0, 1.0]])
    return matrices[..., ::-1, ::-1] * signs / determinants[..., None, None], np.log(determinants)
