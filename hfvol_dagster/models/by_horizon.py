"""One regression for each horizon on the same regressors, solved together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hfvol_dagster.models.base import CannotFit, Estimate
from hfvol_dagster.models.linear import COLLINEAR, Regression
from hfvol_dagster.schema import Floats


@dataclass(frozen=True)
class HorizonRegressions:
    """Row h - 1 of each array belongs to horizon h. The constant comes first."""

    coefficients: Floats
    standard_errors: Floats
    residual_variance: Floats
    r_squared: Floats
    n: Floats

    def at(self, horizon: int) -> Regression:
        row = horizon - 1
        statistics = float(self.residual_variance[row]), float(self.r_squared[row]), int(self.n[row])
        return Regression(self.coefficients[row], self.standard_errors[row], *statistics)

    def estimates(self, names: Sequence[str], every_horizon: bool) -> dict[str, Estimate]:
        """The one-day regression's values, and on request the others', as `constant_h2` and so on."""
        estimates = self.at(1).estimates(names)
        for horizon in range(2, len(self.n) + 1) if every_horizon else ():
            estimates |= {f"{name}_h{horizon}": value for name, value in self.at(horizon).estimates(names).items()}
        return estimates

    def predict(self, regressors: Floats, horizons: int) -> Floats:
        if horizons > len(self.n):
            raise CannotFit(f"fitted for {len(self.n)} horizons, not {horizons}")
        return self.coefficients[:horizons, 0] + self.coefficients[:horizons, 1:] @ regressors


def regress_by_horizon(
    regressors: Floats, series: Floats, horizons: int, weights: Floats | None = None
) -> HorizonRegressions:
    """Least squares of `series` h days on, on a constant and `regressors` (days × k), for h = 1 to `horizons`.

    Each horizon uses every day whose outcome is known and whose regressors hold no NaN. `weights` multiply the
    squared errors.
    """
    regressors, outcome = regressors[:-1], series[1:]
    days, k = regressors.shape
    complete = ~np.isnan(regressors @ np.ones(k))
    common = max(days - horizons + 1, 0)
    if (fewest := int(complete[:common].sum())) <= k + 2:
        raise CannotFit(f"{fewest} rows at horizon {horizons} are too few for {k + 1} coefficients")
    weights = complete * (1.0 if weights is None else weights[:-1])
    shares = weights / weights.sum()

    # Centred and scaled, or normal equations in decimal variances would lose most of their digits.
    design = np.ones((k + 1, days))
    design[1:] = np.where(complete, regressors.T, 0.0)
    means, level = design[1:] @ shares, outcome @ shares
    design[1:] -= means[:, None]
    scale = np.sqrt(design[1:] ** 2 @ shares)
    if np.any(scale <= COLLINEAR * np.abs(means)):
        raise CannotFit("a regressor is constant")
    design[1:] /= scale[:, None]
    weighted = design * weights

    # Each shorter horizon has one more day than the longest.
    further = weighted.T[common:, :, None] * design.T[common:, None, :]
    moments = np.concatenate([[weighted[:, :common] @ design[:, :common].T], further]).cumsum(axis=0)[::-1]
    if np.linalg.eigvalsh(moments[-1])[0] < COLLINEAR * weights.sum():
        raise CannotFit("the regressors are collinear")
    n = complete.cumsum()[common - 1 :][::-1].astype(np.float64)

    padded = np.append(outcome - level, np.zeros(horizons - 1))
    products = sliding_window_view(padded, days).copy() @ weighted.T
    squares = np.correlate(padded**2, weights)
    inverse = np.linalg.inv(moments)
    solution = np.einsum("hij,hj->hi", inverse, products)
    unexplained = np.maximum(squares - (solution * products).sum(axis=1), 0)
    total = squares - products[:, 0] ** 2 / moments[:, 0, 0]
    residual_variance = unexplained / (n - k - 1)

    unscale = np.diag(np.append(1.0, 1 / scale))
    unscale[0, 1:] = -means / scale
    coefficients = solution @ unscale.T
    coefficients[:, 0] += level
    variance_factors = (unscale @ inverse * unscale).sum(axis=2)
    r_squared = 1 - unexplained / np.where(total > 0, total, np.nan)
    return HorizonRegressions(
        coefficients, np.sqrt(residual_variance[:, None] * variance_factors), residual_variance, r_squared, n
    )
