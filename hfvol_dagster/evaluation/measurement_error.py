"""The variance over days of the latent integrated variance, of its root and of its log; and the MSE against it.

Realized variance is IV plus an error, so it varies more than IV does and a forecast's R² on it is too low.
Andersen, Bollerslev and Meddahi (2002), equations 8 to 10, take the error out. Their RQ is twice our
`rq` = (M/3) Σr⁴, so a day's error variance, their h·RQ, is e = 2·rq/M.

Each function takes the days' `rv` and `rq` of one grid, and M = `n_returns` as one number or one for each day. Moments
divide by the number of days, as `np.var` does. The result is NaN if a day lacks a value or it would not be positive.
"""

import numpy as np
from numpy.typing import ArrayLike

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.schema import Floats


@takes_pandas
def variance_of_iv(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike) -> float:
    """Estimate how much the true daily variance IV varies over days, without the error in realized variance.

    Var[IV] = Var[RV] - E[e], with the error variance e = 2 rq / M (Andersen, Bollerslev and Meddahi 2002, 8).

    Args:
        rv: Each day's realized variance on one grid, such as `rv30`, in decimals.
        rq: Each day's realized quarticity on that grid, such as `rq30`.
        n_returns: M, the grid's returns in a day: one number, or one for each day.

    Returns:
        The variance, in the units of `rv` squared. NaN if a day lacks a value or it would not be positive.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import variance_of_iv
        >>> rv = np.array([1e-4, 2e-4, 3e-4])
        >>> f"{rv.var():.2e} {variance_of_iv(rv, rv**2, n_returns=78):.2e}"
        '6.67e-09 5.47e-09'
    """
    if (days := _with_error_variance(rv, rq, n_returns)) is None:
        return np.nan
    realized, error = days
    return _positive(realized.var() - error.mean())


@takes_pandas
def variance_of_sqrt_iv(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike) -> float:
    """Estimate how much the true daily volatility √IV varies over days.

    Var[√IV] = E[RV] - (E[√RV] + E[e / RV^1.5] / 8)², with e = 2 rq / M (Andersen, Bollerslev and Meddahi 2002, 9).

    Args:
        rv: Each day's realized variance on one grid, such as `rv30`, in decimals.
        rq: Each day's realized quarticity on that grid, such as `rq30`.
        n_returns: M, the grid's returns in a day: one number, or one for each day.

    Returns:
        The variance, in the units of `rv`. NaN if a day lacks a value or has an RV of 0, or it would not be positive.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import variance_of_sqrt_iv
        >>> rv = np.array([1e-4, 2e-4, 3e-4])
        >>> f"{variance_of_sqrt_iv(rv, rv**2, n_returns=78):.2e}"
        '7.76e-06'
    """
    if (days := _with_error_variance(rv, rq, n_returns)) is None or not days[0].all():
        return np.nan
    realized, error = days
    return _positive(realized.mean() - np.mean(np.sqrt(realized) + error / realized**1.5 / 8) ** 2)


@takes_pandas
def variance_of_log_iv(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike) -> float:
    """Estimate how much the log of the true daily variance IV varies over days.

    Var[log IV] = E[log² RV] - E[(1 - log RV) e / RV²] - (E[log RV] + E[e / RV²] / 2)², with e = 2 rq / M (Andersen,
    Bollerslev and Meddahi 2002, 10).

    Args:
        rv: Each day's realized variance on one grid, such as `rv30`, in decimals.
        rq: Each day's realized quarticity on that grid, such as `rq30`.
        n_returns: M, the grid's returns in a day: one number, or one for each day.

    Returns:
        A pure number. NaN if a day lacks a value or has an RV of 0, or it would not be positive.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import variance_of_log_iv
        >>> rv = np.array([1e-4, 2e-4, 3e-4])
        >>> round(variance_of_log_iv(rv, rv**2, n_returns=78), 3)
        0.18
    """
    if (days := _with_error_variance(rv, rq, n_returns)) is None or not days[0].all():
        return np.nan
    realized, error = days
    log, relative = np.log(realized), error / realized**2
    return _positive(np.mean(log**2 - (1 - log) * relative) - np.mean(log + relative / 2) ** 2)


@takes_pandas
def variance_of_log_sqrt_iv(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike) -> float:
    """Estimate how much the log of the true daily volatility varies over days.

    Var[log √IV] = Var[log IV] / 4 (Andersen, Bollerslev and Meddahi 2002, 10).

    Args:
        rv: Each day's realized variance on one grid, such as `rv30`, in decimals.
        rq: Each day's realized quarticity on that grid, such as `rq30`.
        n_returns: M, the grid's returns in a day: one number, or one for each day.

    Returns:
        A pure number, or NaN as from `variance_of_log_iv`.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import variance_of_log_sqrt_iv
        >>> rv = np.array([1e-4, 2e-4, 3e-4])
        >>> round(variance_of_log_sqrt_iv(rv, rv**2, n_returns=78), 3)
        0.045
    """
    return variance_of_log_iv(rv, rq, n_returns) / 4


@takes_pandas
def corrected_mse(rv: ArrayLike, rq: ArrayLike | None, n_returns: ArrayLike, forecasts: ArrayLike) -> Floats:
    """Estimate forecasts' mean squared error against the true variance, without the error in realized variance.

    E[(RV - f)²] - E[e], with e = 2 rq / M (Andersen, Bollerslev and Meddahi 2002, section 2.2).

    Args:
        rv: Each day's realized variance on one grid, such as `rv30`, in decimals.
        rq: Each day's realized quarticity on that grid, such as `rq30`.
        n_returns: M, the grid's returns in a day: one number, or one for each day.
        forecasts: One for each day, or models × days.

    Returns:
        A value for each model, in the units of `rv` squared. NaN if a day lacks a value or it would not be positive.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import corrected_mse
        >>> rv = np.array([1e-4, 2e-4, 3e-4])
        >>> f"{corrected_mse(rv, rv**2, 78, forecasts=[2e-4, 2e-4, 2e-4])[0]:.2e}"
        '5.47e-09'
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
