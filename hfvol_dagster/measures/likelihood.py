"""The quasi-maximum likelihood estimate of variance under noise (Xiu 2010; Da and Xiu 2021)."""

from typing import NamedTuple

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.noise import ma1_fit, sine_power
from hfvol_dagster.measures.power import realized_variance, require_returns
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.measures.sums import dot
from hfvol_dagster.schema import Floats

MOST_STARTS = 16


class QmleFit(NamedTuple):
    """The result of `qmle`: a day's variance and that of the noise, both in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import qmle
        >>> variance, noise_variance = qmle(np.array([0.01, -0.02, 0.01]), order=0)
        >>> round(variance, 6), noise_variance
        (0.0006, 0.0)
    """

    variance: float
    """Of the whole day."""
    noise_variance: float
    """Of one log price. Negative where the returns are positively autocorrelated."""


@takes_pandas
def qmle(returns: Floats, order: int = 1, negative_noise: bool = True) -> QmleFit:
    """Estimate a day's variance from noisy ticks by quasi-maximum likelihood.

    It is N times the long-run variance of a moving average that is fitted to the returns (Xiu 2010; Da and Xiu 2021).
    The Gaussian likelihood is exact up to order 1, and Whittle's beyond.

    Args:
        returns: One day's N decimal log returns from tick to tick, without NaN.
        order: That of the returns: 0 is no noise, 1 independent noise, and q noise that is an MA(q - 1).
        negative_noise: Whether to keep a fit whose noise variance is negative. Otherwise it gives way to order 0, which
            is tick RV.

    Returns:
        The daily variance and the variance of the noise in one log price, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import qmle
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> fit = qmle(returns)
        >>> round(fit.variance, 5), round(fit.noise_variance, 9)
        (0.0001, 1e-08)
    """
    if order < 0:
        raise ValueError("the order must be at least 0")
    returns = np.asarray(returns, dtype=np.float64)
    count = require_returns(returns, 3 * max(order, 1))
    without_noise = QmleFit(realized_variance(returns), 0.0)
    if not order or not without_noise.variance:
        return without_noise
    power = sine_power(returns)
    if order == 1:
        variance, correlation = ma1_fit(power)
        fit = QmleFit(variance, -correlation / (1 + 2 * correlation) * variance / count)
    else:
        fit = _moving_average(power, order)
    return fit if negative_noise or fit.noise_variance >= 0 else without_noise


def sparse_qmle(path: Floats, step: int) -> float:
    """The variance at order 1 from every `step`-th log price, with one likelihood for up to 16 starting ticks."""
    count = len(path) // step - 1
    starts = np.linspace(0, len(path) - 1 - count * step, min(step, MOST_STARTS)).round().astype(np.int64)
    returns = np.diff(path[starts[:, None] + step * np.arange(count + 1)])
    if not returns.any():
        return 0.0
    return ma1_fit(sine_power(returns).mean(axis=0))[0] * (len(path) - 1) / (count * step)


def _moving_average(power: Floats, order: int) -> QmleFit:
    from scipy.optimize import minimize

    count = len(power)
    turn = np.exp(1j * np.pi / (count + 1) * np.arange(1, count + 1))

    def transfer(thetas: Floats) -> np.ndarray:
        return 1 + turn * np.polynomial.polynomial.polyval(turn, thetas)

    def loss(thetas: Floats) -> tuple[float, Floats]:
        """Minus twice the mean log likelihood, with the innovations' variance at its best; and its gradient."""
        gain = np.square(np.abs(response := transfer(thetas)))
        scaled = power / gain
        terms, slopes = 2 * (1 - scaled / scaled.mean()) / response, []
        for _ in thetas:
            terms *= turn
            slopes.append(terms.real.mean())
        return float(np.log(scaled.mean()) + np.log(gain).mean()), np.array(slopes)

    # Short steps from no noise keep the search away from the second peak that a unit root can have.
    found = minimize(loss, np.zeros(order), jac=True, method="BFGS", options={"hess_inv0": np.eye(order) / 10})
    if not np.abs(found.jac).max() < 1e-3:
        raise Unavailable(f"the MA({order}) fit does not converge")
    thetas, squares = np.append(1, found.x), dot(power, np.abs(transfer(found.x)) ** -2)
    gammas = np.correlate(thetas, thetas, "full")[order:] * squares / count
    return QmleFit(squares * float(thetas.sum()) ** 2, -dot(np.arange(order + 1.0), gammas))
