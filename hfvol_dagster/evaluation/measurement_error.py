"""The variance over days of the latent integrated variance, of its root and of its log; and the MSE against it.

Realized variance is IV plus an error, so it varies more than IV does and a forecast's R² on it is too low.
Andersen, Bollerslev and Meddahi (2002), equations 8 to 10, take the error out. Their RQ is twice our
`rq` = (M/3) Σr⁴, so a day's error variance, their h·RQ, is e = 2·rq/M.

Each function takes the days' `rv` and `rq` of one grid, and M = `n_returns` as one number or one for each day. Moments
divide by the number of days, as `np.var` does. The result is NaN if a day lacks a value or it would not be positive.
"""

import numpy as np
from numpy.typing import ArrayLike

from hfvol_dagster.schema import Floats


def variance_of_iv(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike) -> float:
    """Var[IV] = Var[RV] - E[e] (equation 8)."""
    if (days := _with_error_variance(rv, rq, n_returns)) is None:
        return np.nan
    realized, error = days
    return _positive(realized.var() - error.mean())


def variance_of_sqrt_iv(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike) -> float:
    """Var[√IV] = E[RV] - (E[√RV] + E[e / RV^1.5] / 8)² (equation 9). NaN if a day's RV is 0."""
    if (days := _with_error_variance(rv, rq, n_returns)) is None or not days[0].all():
        return np.nan
    realized, error = days
    return _positive(realized.mean() - np.mean(np.sqrt(realized) + error / realized**1.5 / 8) ** 2)


def variance_of_log_iv(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike) -> float:
    """Var[log IV] = E[log² RV] - E[(1 - log RV) e / RV²] - (E[log RV] + E[e / RV²] / 2)² (equation 10).

    NaN if a day's RV is 0.
    """
    if (days := _with_error_variance(rv, rq, n_returns)) is None or not days[0].all():
        return np.nan
    realized, error = days
    log, relative = np.log(realized), error / realized**2
    return _positive(np.mean(log**2 - (1 - log) * relative) - np.mean(log + relative / 2) ** 2)


def variance_of_log_sqrt_iv(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike) -> float:
    """Var[log √IV], a quarter of Var[log IV]."""
    return variance_of_log_iv(rv, rq, n_returns) / 4


def corrected_mse(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike, forecasts: ArrayLike) -> Floats:
    """The mean squared error against IV: E[(RV - f)²] - E[e] (section 2.2).

    `forecasts` has one value for each day, or a row of them for each model. The result has a value for each model.
    """
    rows = np.atleast_2d(np.asarray(forecasts, dtype=float))
    if rows.shape[1:] != np.shape(rv):
        raise ValueError("each model needs one forecast for each day")
    if (days := _with_error_variance(rv, rq, n_returns)) is None:
        return np.full(len(rows), np.nan)
    realized, error = days
    mse = np.square(realized - rows).mean(axis=1) - error.mean()
    return np.where(mse > 0, mse, np.nan)


def _with_error_variance(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike) -> tuple[Floats, Floats] | None:
    if rq is None:
        return None
    realized, quarticity, count = (np.asarray(values, dtype=float) for values in (rv, rq, n_returns))
    if realized.ndim != 1 or quarticity.shape != realized.shape or count.shape not in ((), realized.shape):
        raise ValueError("rv and rq need one value for each day, and n_returns one number or one for each day")
    known = all(np.all(np.isfinite(values) & (values >= 0)) for values in (realized, quarticity, count))
    return (realized, 2 * quarticity / count) if known and count.all() and len(realized) > 1 else None


def _positive(variance: float) -> float:
    return float(variance) if variance > 0 else np.nan
