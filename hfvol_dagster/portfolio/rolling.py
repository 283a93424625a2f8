"""The one loop that makes every covariance forecast. A model is handed a day only after it has forecast that day.

Each model is refitted every 22 days, `dcc` every 66, and takes in each new day between fits.

`status` names the first rule in this list that applied at an origin, and is `ok` otherwise.

- A fit breaks down: That model is NULL until its next fit, and the check `covariance_fits_succeed` warns
  (`fit_failed`).
- A day without returns, as where a member has no close: The last forecast stands. The next return spans k days, and
  enters as r/√k (`carried`).
- A member has not moved for 5 days: Its variance is at least its mean squared return on the last 22 days on which it
  moved. This holds for a month afterwards, and while such pauses are a tenth of the window (`constant_member`).
- A member moved on under 22 days of the window, and on under half: It is left out of the fit, is uncorrelated with
  the others, and has that variance. If it never moved, it has 1e-8 of the calmest member's (`constant_member`).
- A singular matrix: identical members, a cross rate beside its legs, more members than days: Eigenvalues of the
  correlations below 1e-6 are raised to that. The variances stay (`floored`).
- Returns, but no usable realized matrix: The mean of r r', scaled to trading hours, and the month before stands in
  (`filled`).
- A member's realized variance is zero: Its squared return stands in. If that is zero too, regressions on logarithms
  repeat its last variance (`no_move`).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from hfvol_dagster.errors import suggestion
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.portfolio.models import MODELS, CovarianceModel
from hfvol_dagster.portfolio.models.days import Days, lacks_matrix, prepare
from hfvol_dagster.portfolio.models.floors import fitted_members, least_variances, paused_members, positive_definite
from hfvol_dagster.portfolio.models.matrices import diagonal
from hfvol_dagster.schema import Floats

FIT_FAILED = "fit_failed"
FEWEST_DAYS = 10


@dataclass(frozen=True)
class RolledCovariance:
    """The result of `roll_covariance_with_statuses`: forecasts, and what was done to make them.

    Attributes:
        matrices: T + 1 forecasts, as `roll_covariance` gives them.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import realized_covariance, roll_covariance_with_statuses
        >>> intraday = np.random.default_rng(1).normal(0, 0.001, (60, 100, 2))  # 60 simulated days of variance 1e-4
        >>> realized, returns = realized_covariance(intraday), intraday.sum(axis=1)
        >>> roll_covariance_with_statuses(realized, returns, "ewma", min_history=50).matrices.shape
        (61, 2, 2)
    """

    matrices: Floats
    statuses: np.ndarray
    """For each row, the first of these that holds, or "" where there is no forecast:

    - `fit_failed: ...`: the arithmetic broke down, and the rows are NaN until the next fit.
    - `carried`: the day before has no returns, so the forecast is that day's again.
    - `constant_member`: a member stood still for long, and has the variance of its last days with a move.
    - `floored`: the matrix was singular, and its smallest eigenvalues were raised.
    - `filled`: the day before has no realized matrix, and its returns stood in.
    - `no_move`: a member's realized variance was zero on the day before.
    - `ok`
    """


@takes_pandas
def roll_covariance(
    realized: ArrayLike,
    returns: ArrayLike,
    model: str = "blend",
    window: int | None = 1000,
    min_history: int = 250,
    *,
    first: int = 0,
) -> Floats:
    """Forecast the covariance matrix of each day's returns from the days before it.

    Args:
        realized: T × n × n realized covariance matrices, of any part of the day. NaN where a day has none.
        returns: T × n close-to-close returns, in the same units. A row with a NaN is skipped.
        model: `blend`, `riskmetrics`, `dcc`, `ewma` or `har_drd`.
        window: The most days in a fit, or None for all so far.
        min_history: The first row that gets a forecast. It also needs ten days with returns before it.
        first: Leave the rows before this one NaN, which saves their fits. The others do not change.

    Returns:
        T + 1 symmetric, positive definite matrices, in the returns' units squared. Row t is the forecast for day t from
        the rows before t, so the last is tomorrow's. Rows before `min_history` are NaN.

    Raises:
        ValueError: If the shapes do not agree, or the model is unknown.
        ArithmeticError: If a fit breaks down, as on numbers whose squares overflow.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import realized_covariance, roll_covariance
        >>> intraday = np.random.default_rng(1).normal(0, 0.001, (60, 100, 2))  # 60 simulated days of variance 1e-4
        >>> realized, returns = realized_covariance(intraday), intraday.sum(axis=1)
        >>> roll_covariance(realized, returns, min_history=50)[-1].diagonal().round(4).tolist()
        [0.0001, 0.0001]
    """
    rolled = roll_covariance_with_statuses(realized, returns, model, window, min_history, first=first)
    for row, status in enumerate(rolled.statuses):
        if status.startswith(FIT_FAILED):
            raise ArithmeticError(
                f"{model} has no forecast for row {row} ({status}). Look for extreme values before it"
            )
    return rolled.matrices


@takes_pandas
def roll_covariance_with_statuses(
    realized: ArrayLike,
    returns: ArrayLike,
    model: str = "blend",
    window: int | None = 1000,
    min_history: int = 250,
    *,
    first: int = 0,
) -> RolledCovariance:
    """Forecast as `roll_covariance` does, and say for each row what was filled or floored.

    Args:
        realized: T × n × n realized covariance matrices. NaN where a day has none.
        returns: T × n close-to-close returns, in the same units.
        model: `blend`, `riskmetrics`, `dcc`, `ewma` or `har_drd`.
        window: The most days in a fit, or None for all so far.
        min_history: The first row that gets a forecast.
        first: Leave the rows before this one NaN.

    Returns:
        T + 1 `matrices` in the returns' units squared, and their `statuses`. A fit that breaks down gives NaN and a
        status.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import realized_covariance, roll_covariance_with_statuses
        >>> intraday = np.random.default_rng(1).normal(0, 0.001, (60, 100, 2))  # 60 simulated days of variance 1e-4
        >>> realized, returns = realized_covariance(intraday), intraday.sum(axis=1)
        >>> realized[58] = np.nan
        >>> roll_covariance_with_statuses(realized, returns, "ewma", min_history=50).statuses[-3:].tolist()
        ['ok', 'filled', 'ok']
    """
    realized, returns = _checked_arrays(realized, returns)
    _check_settings(model, window, min_history, first)
    length, n = returns.shape
    known = np.isfinite(returns).all(axis=1)
    rows, seen = np.flatnonzero(known), np.append(0, np.cumsum(known))
    rolled = RolledCovariance(np.full((length + 1, n, n), np.nan), np.full(length + 1, "", dtype=object))
    if max(min_history, first) > length or len(rows) < FEWEST_DAYS:
        return rolled

    # From here on days are counted among those with returns: forecast k follows k of them.
    spec, window = MODELS[model], window or length
    first_fit = max(int(seen[min_history]), FEWEST_DAYS)
    wanted = max(int(seen[max(min_history, first)]), first_fit)
    fits = range(wanted - (wanted - first_fit) % spec.refit_days, len(rows) + 1, spec.refit_days)
    skip = max(fits[0] - window, 0)
    days = prepare(realized, returns, rows, skip)
    inputs = np.where(lacks_matrix(realized), "filled", np.where(diagonal(realized).all(axis=1), "ok", "no_move"))
    for fit in fits:
        start = max(fit - window, 0)
        block = days[start - skip : fit + spec.refit_days - 1 - skip]
        for k, (matrix, mark) in enumerate(_forecasts_or_failures(spec, block, fit - start), fit):
            row, until = rows[k - 1] + 1, rows[k] + 1 if k < len(rows) else length + 1
            rolled.matrices[row:until] = matrix
            rolled.statuses[row:until] = mark if mark.startswith(FIT_FAILED) else "carried"
            rolled.statuses[row] = mark or (str(inputs[row - 1]) if spec.reads_realized else "ok")
    rolled.matrices[: max(min_history, first)], rolled.statuses[: max(min_history, first)] = np.nan, ""
    return rolled


def _forecasts_or_failures(spec: CovarianceModel, days: Days, fitted_days: int) -> list[tuple[Floats, str]]:
    """A failure costs the days up to the next fit, and no others."""
    made: list[tuple[Floats, str]] = []
    try:
        for forecast in _forecasts(spec, days, fitted_days):
            made.append(forecast)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        made += [(np.array(np.nan), f"{FIT_FAILED}: {error}")] * (len(days) + 1 - fitted_days - len(made))
    return made


def _forecasts(spec: CovarianceModel, days: Days, fitted_days: int) -> Iterator[tuple[Floats, str]]:
    """The forecast after the first `fitted_days` and after each later day, with the floor that it needed, if any."""
    n, members = days.returns.shape[1], fitted_members(days.returns[:fitted_days])
    paused = paused_members(days.returns) | ~np.isin(np.arange(n), members)
    own = days.of_members(members)
    fitted = spec.fit(own[:fitted_days]) if len(members) else None
    for seen in range(fitted_days, len(days) + 1):
        matrix = np.zeros((n, n))
        if fitted:
            if seen > fitted_days:
                fitted.update(own[seen - 1 : seen])
            matrix[members[:, None], members] = fitted.forecast()
        yield positive_definite(matrix, least_variances(days.returns[:seen], paused[seen - 1]))


def _checked_arrays(realized: ArrayLike, returns: ArrayLike) -> tuple[Floats, Floats]:
    realized, returns = np.asarray(realized, dtype=float), np.asarray(returns, dtype=float)
    if returns.ndim != 2 or not returns.shape[1]:
        raise ValueError(f"returns must be days × members, but has the shape {returns.shape}. Pass realized first")
    if realized.shape != (expected := (*returns.shape, returns.shape[1])):
        raise ValueError(f"realized must have the shape {expected} to go with the returns, but has {realized.shape}")
    for day, matrix in enumerate(realized):
        with np.errstate(invalid="ignore"):
            if np.abs(matrix - matrix.T).max() > 1e-4 * np.abs(matrix).max():
                raise ValueError(f"realized[{day}] is not symmetric. Fill both triangles")
    return realized, returns


def _check_settings(model: str, window: int | None, min_history: int, first: int) -> None:
    if model not in MODELS:
        raise ValueError(f'there is no covariance model "{model}". {suggestion(str(model), MODELS)}')
    counts = {"window": (FEWEST_DAYS if window is None else window, FEWEST_DAYS)}
    for name, (value, least) in (counts | {"min_history": (min_history, FEWEST_DAYS), "first": (first, 0)}).items():
        if not isinstance(value, Integral) or value < least:
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
