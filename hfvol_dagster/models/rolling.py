"""The one loop over forecast origins. A model is only ever handed days up to the origin."""

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from hfvol_dagster.models.base import CannotFit, Fitted, History, MissingInput
from hfvol_dagster.models.options import ModelSpec
from hfvol_dagster.schema import Column, Floats, conform, frame_of

FORECAST_COLUMNS = (
    Column("origin", "The last trading day whose data the forecast uses.", "DATE"),
    Column("horizon", "Trading days from the origin to the target.", "INTEGER"),
    Column("variance", "The forecast variance of that one day: daily, decimal."),
    Column(
        "status",
        "ok; below_window (replaced by the window's mean); capped (at the window's largest value); "
        "or fit_failed with the cause, and no variance.",
        "VARCHAR",
    ),
)
PARAMETER_COLUMNS = (
    Column("origin", "The last trading day of the window fitted on.", "DATE"),
    Column("parameter", "The name of the coefficient or statistic.", "VARCHAR"),
    Column("value", "Its estimate, for daily decimal variances."),
    Column("standard_error", "Its classical standard error, for least-squares coefficients."),
)
WHOLE_DAY_TARGETS = ("rv5_overnight",)
STATUSES = ("ok", "below_window", "capped")


@dataclass(frozen=True)
class Rolled:
    forecasts: pl.DataFrame
    parameters: pl.DataFrame
    skipped: dict[dt.date, str]
    """Origins at which the model lacked an input, and which."""


def usable_days(days: pl.DataFrame, target: str) -> pl.DataFrame:
    """The rows of `realized_measures` that enter fits and scores: ok, with a target that has a logarithm."""
    return days.filter(pl.col("status") == "ok", pl.col(target) > 0)


def history_of(days: pl.DataFrame, spec: ModelSpec) -> History:
    inputs = {name: days[name].cast(pl.Float64).to_numpy() for name in spec.model.inputs if name in days}
    return History(days[spec.target].to_numpy(), inputs, spec.target in WHOLE_DAY_TARGETS)


def roll(
    days: pl.DataFrame,
    spec: ModelSpec,
    origins: Collection[dt.date] | None = None,
    on_origin: Callable[[], None] = lambda: None,
) -> Rolled:
    """Forecast from every origin, or from the given ones. `days` are `usable_days`, in order, with a `date`.

    Refits fall on fixed positions among the days, so a forecast is the same whichever others are made with it.
    """
    history, dates, first = history_of(days, spec), days["date"].to_list(), spec.min_history - 1
    positions = [at for at in range(first, len(dates)) if origins is None or dates[at] in origins]
    made, paths, marks, parameters, skipped = [], [], [], [], {}
    statuses = {status: code for code, status in enumerate(STATUSES)}
    fit: Fitted | Exception = CannotFit("not fitted yet")
    fitted_at = -1
    for at in positions:
        on_origin()
        refit_at = at - (at - first) % spec.refit_days
        if refit_at != fitted_at:
            fit, fitted_at = _fit(spec, _window(history, refit_at, spec)), refit_at
        if at == refit_at and not isinstance(fit, Exception):
            parameters += [
                {"origin": dates[at], "parameter": name, "value": float(value), "standard_error": error}
                for name, (value, error) in fit.parameters().items()
            ]
        try:
            path, mark = _forecast(fit, _window(history, at, spec), spec.horizons)
        except MissingInput as reason:
            skipped[dates[at]] = str(reason)
            continue
        except CannotFit as reason:
            path = np.full(spec.horizons, np.nan)
            mark = np.full(spec.horizons, statuses.setdefault(f"fit_failed: {reason}", len(statuses)))
        made.append(dates[at])
        paths.append(path)
        marks.append(mark)
    forecasts = pl.DataFrame()
    if made:
        forecasts = pl.DataFrame(
            {
                "origin": np.repeat(np.array(made, dtype="datetime64[D]"), spec.horizons),
                "horizon": np.tile(np.arange(1, spec.horizons + 1), len(made)),
                "variance": np.concatenate(paths),
                "status": pl.Series(list(statuses)).gather(np.concatenate(marks)),
            }
        ).fill_nan(None)
    return Rolled(conform(forecasts, FORECAST_COLUMNS), frame_of(parameters, PARAMETER_COLUMNS), skipped)


def _window(history: History, last: int, spec: ModelSpec) -> History:
    return history[max(0, last + 1 - spec.window) if spec.window else 0 : last + 1]


def _fit(spec: ModelSpec, window: History) -> Fitted | Exception:
    try:
        with np.errstate(all="ignore"):
            return spec.model.fit(window, spec.horizons)
    except (MissingInput, CannotFit) as reason:
        return reason
    except np.linalg.LinAlgError as error:
        return CannotFit(str(error).lower())


def _forecast(fit: Fitted | Exception, window: History, horizons: int) -> tuple[Floats, np.ndarray]:
    """The path, held within what the window has seen, and each value's position in STATUSES."""
    if isinstance(fit, Exception):
        raise fit.with_traceback(None)
    with np.errstate(all="ignore"):
        path = np.asarray(fit.forecast(window, horizons), dtype=np.float64)
    if np.isnan(path).any():
        raise CannotFit("the forecast is not a number")
    largest = window.variance.max()
    below, above = path < window.variance.min(), path > largest
    return np.where(below, window.variance.mean(), np.minimum(path, largest)), below + 2 * above
