"""Least squares and autoregressions, which most models are built from.

A rolling study runs thousands of these, so they are a few numpy calls; the tests hold them to statsmodels.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hfvol_dagster.models.base import CannotFit, Estimate
from hfvol_dagster.schema import Floats

COLLINEAR = 1e-12


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    standard_errors: Floats
    residual_variance: float
    r_squared: float
    n: int

    def estimates(self, names: Sequence[str]) -> dict[str, Estimate]:
        named = zip(names, self.coefficients.tolist(), self.standard_errors.tolist(), strict=True)
        return {name: Estimate(value, error) for name, value, error in named} | {
            "r_squared": Estimate(self.r_squared),
            "residual_variance": Estimate(self.residual_variance),
            "n": Estimate(self.n),
        }


def least_squares(regressors: Floats, outcome: Floats) -> Regression:
    """OLS of `outcome` (n) on a constant and `regressors` (n × k). The constant comes first."""
    n, k = regressors.shape
    if n <= k + 2:
        raise CannotFit(f"{n} rows are too few for {k + 1} coefficients")
    means, level = regressors.mean(axis=0), outcome.mean()
    centred = regressors - means
    moments = centred.T @ centred
    scale = np.sqrt(np.diag(moments))
    if np.any(scale <= COLLINEAR * np.abs(means) * np.sqrt(n)):
        raise CannotFit("a regressor is constant")
    eigenvalues, vectors = np.linalg.eigh(moments / np.outer(scale, scale))
    if eigenvalues.min(initial=1) < COLLINEAR:
        raise CannotFit("the regressors are collinear")
    inverse = (vectors / eigenvalues) @ vectors.T / np.outer(scale, scale)
    slopes = inverse @ (centred.T @ (outcome - level))
    residuals = outcome - level - centred @ slopes
    unexplained, total = float(residuals @ residuals), float(np.sum((outcome - level) ** 2))
    residual_variance = unexplained / (n - k - 1)
    variance_factors = np.append(1 / n + means @ inverse @ means, np.diag(inverse))
    return Regression(
        np.append(level - means @ slopes, slopes),
        np.sqrt(residual_variance * variance_factors),
        residual_variance,
        1 - unexplained / total if total else np.nan,
        n,
    )


def last_days(series: Floats, count: int) -> Floats:
    if len(series) < count:
        raise CannotFit(f"{len(series)} days are too few for {count} lags")
    return series[len(series) - count :]


def lag_matrix(series: Floats, order: int) -> tuple[Floats, Floats]:
    """Lags 1 to `order` as columns, and the values that they precede."""
    if len(series) <= order:
        raise CannotFit(f"{len(series)} days are too few for {order} lags")
    rows = sliding_window_view(series, order + 1)[:, ::-1]
    return rows[:, 1:], rows[:, 0]


def order_by_aic(series: Floats, max_order: int) -> int:
    """The AR order with the least n log(RSS/n) + 2p, all orders being fitted on the same days."""
    max_order = min(max_order, len(series) // 5)
    lags, outcome = lag_matrix(series, max_order)
    columns = np.column_stack([lags, outcome])
    unexplained = unexplained_by_order(columns - columns.mean(axis=0))
    return int(np.argmin(len(outcome) * np.log(unexplained) + 2 * np.arange(max_order + 1)))


def unexplained_by_order(columns: Floats) -> Floats:
    """The residual sums of squares of the last column on the first 0, 1, ... of the others, without a constant."""
    try:
        # The last row of the Cholesky factor holds what each further column explains.
        shares = np.linalg.cholesky(columns.T @ columns)[-1] ** 2
    except np.linalg.LinAlgError as error:
        raise CannotFit("the series is constant or repeats itself exactly") from error
    return np.cumsum(shares[::-1])[::-1]


def iterate_ar(constant: float, slopes: Floats, past: Floats, horizons: int) -> Floats:
    """The next values of y_t = constant + Σ slopes_j y_{t-j}, given `past` with the newest last."""
    order, weights = len(slopes), slopes[::-1].copy()
    path = np.concatenate([past[len(past) - order :], np.empty(horizons)])
    for step in range(horizons):
        path[order + step] = constant + weights @ path[step : order + step]
    return path[order:]


def impulse_response(slopes: Floats, horizons: int) -> Floats:
    """ψ_0 = 1, ψ_1, ...: how a shock to an autoregression carries into later days."""
    shock = np.append(np.zeros(len(slopes)), 1.0)
    return np.append(1.0, iterate_ar(0.0, slopes, shock, horizons - 1))


def variance_from_log_volatility(mean: Floats, error_variance: Floats) -> Floats:
    """E[exp(2X)] = exp(2m + 2s²) for X = log √RV, Gaussian with mean m and variance s²."""
    return np.exp(2 * mean + 2 * error_variance)
