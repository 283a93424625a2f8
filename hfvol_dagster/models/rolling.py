"""The one loop over forecast origins. A model is only ever handed days up to the origin.

Refits fall on every `refit_days`-th usable day, counted from the first origin. The days between are taken in with the
parameters held.

A day added between refits repeats no search: `garch`, `gjr`, `arfima`, and `ppr` and `es_ppr` with one ridge
function, take up their last fit from `model_parameters`. Other models fit that window again. Either way the forecast
is bit for bit that of a fresh build.
"""

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Calendar
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.models.adjusted import Adjustable, fit_adjusted
from hfvol_dagster.models.base import CannotFit, Fitted, History, MissingInput
from hfvol_dagster.models.columns import FORECAST_COLUMNS, IN_SAMPLE_COLUMNS, PARAMETER_COLUMNS
from hfvol_dagster.models.days import NOTHING_OUTSIDE, history_of, learning_days, outside_marks
from hfvol_dagster.models.options import ModelSpec
from hfvol_dagster.models.presample import RETURNS
from hfvol_dagster.outside import (
    Outside,
)
from hfvol_dagster.schema import Floats, Ints, conform, frame_of, frame_of_arrays, polars_schema

STATUSES = ("ok", "below_window", "capped")
RECENT_DAYS = 5
IN_SAMPLE_WARM_UP = 30
IN_SAMPLE_HORIZONS = 10
NO_FITS, NO_PATHS = frame_of([], PARAMETER_COLUMNS), frame_of([], IN_SAMPLE_COLUMNS)


@dataclass(frozen=True)
class Rolled:
    """The result of `roll`.

    Attributes:
        forecasts: A row for each origin and horizon, with the daily variance in decimals.
        parameters: A row for each fit and parameter.

    Example:
        >>> from hfvol_dagster.models import ForecastOptions, get_calendar, roll
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days, calendar = simulate_measures(60), get_calendar("XNYS")
        >>> (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=5).specs()
        >>> rolled = roll(days, spec, calendar=calendar)
        >>> rolled.forecasts.columns
        ['origin', 'horizon', 'target', 'variance', 'status']
    """

    forecasts: pl.DataFrame
    parameters: pl.DataFrame
    in_sample: pl.DataFrame
    """The first fit's paths from the days that it was fitted on. They look ahead, through its parameters."""
    skipped: dict[dt.date, str]
    """Origins at which the model lacked an input, and which."""


@takes_pandas
def roll(
    days: pl.DataFrame,
    spec: ModelSpec,
    origins: Collection[dt.date] | None = None,
    calendar: Calendar | None = None,
    stored: Callable[[dt.date], Mapping[str, float]] | None = None,
    outside: Outside = NOTHING_OUTSIDE,
) -> Rolled:
    """Forecast daily variance from every origin, each time from the days up to it alone.

    Refits fall on fixed positions among the days, so a forecast is the same whichever others are made with it.

    Args:
        days: The `usable_days` in order, with `date`, the target, and whatever else the model reads.
        spec: The model, from `ForecastOptions.specs`.
        origins: Only these dates. Unset, all.
        calendar: The market's. Without one, every day counts as a trading day.
        stored: Gives the parameters that this spec was fitted with on these days at an origin, or none. The model then
            restores that fit, and spares the search.
        outside: The series and events that the spec names.

    Returns:
        The forecasts, as daily variances in decimals, and the parameters.

    Example:
        >>> from hfvol_dagster.models import ForecastOptions, get_calendar, roll
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days, calendar = simulate_measures(60), get_calendar("XNYS")
        >>> (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=5).specs()
        >>> rolled = roll(days, spec, calendar=calendar)
        >>> rolled.forecasts["origin"].n_unique(), rolled.forecasts["horizon"].max()
        (26, 5)
    """
    if not days["date"].is_sorted():
        raise ValueError("The days must be in order of date, oldest first. Sort them.")
    spec = replace(spec, min_history=learning_days(days, spec))
    dates, first = days["date"].to_list(), spec.min_history - 1
    positions = [at for at in range(first, len(dates)) if origins is None or dates[at] in origins]
    history = history_of(days, spec, calendar, outside) if positions else History(np.empty(0))
    paths, fitted_paths, skipped = _Paths(history), _Paths(history), {}
    parameters: list[dict[str, Any]] = []
    fit: Fitted | Exception = CannotFit("not fitted yet")
    fitted_at = -1
    for at in positions:
        refit_at = at - (at - first) % spec.refit_days if spec.refit_days else first
        if refit_at != fitted_at:
            # A single fit takes its whole learning set, however short the window.
            window = _window(history, refit_at, spec) if spec.refit_days else history[: first + 1]
            # A user's subclass may change `fit` and inherit a `restore` that no longer matches it.
            known = stored(dates[refit_at]) if stored and refit_at < at and not spec.code else {}
            fit, fitted_at = _fit(spec, window, known), refit_at
        if at == refit_at and not isinstance(fit, Exception):
            parameters += [
                {"origin": dates[at], "parameter": name, "value": float(value), "standard_error": error}
                for name, (value, error) in fit.parameters().items()
            ]
            if at == first:
                _fill_in_sample(fitted_paths, fit, spec)
        try:
            paths.add(at, fit, _window(history, at, spec), spec)
        except MissingInput as reason:
            skipped[dates[at]] = str(reason)
    in_sample = NO_PATHS.clone()
    if fitted_paths.positions:
        inside = (pl.col("target") <= dates[first], pl.col("horizon") <= IN_SAMPLE_HORIZONS)
        rows = fitted_paths.frame().filter(*inside, pl.col("variance").is_not_null())
        in_sample = conform(rows.with_columns(start="origin", origin=pl.lit(dates[first])), IN_SAMPLE_COLUMNS)
    fits = frame_of(parameters, PARAMETER_COLUMNS) if parameters else NO_FITS.clone()
    forecasts = paths.frame()
    if paths.positions and (spec.series or spec.events):
        lacks = pl.Series(outside_marks(history, outside))[np.repeat(paths.positions, spec.horizons)]
        joined = pl.concat_str("status", pl.lit(lacks.replace("", None)), separator=", ", ignore_nulls=True)
        forecasts = forecasts.with_columns(joined.str.strip_prefix("ok, "))
    return Rolled(forecasts, fits, in_sample, skipped)


@dataclass
class _Paths:
    history: History
    positions: list[int] = field(default_factory=list)
    variances: list[Floats] = field(default_factory=list)
    marks: list[Ints] = field(default_factory=list)
    statuses: dict[str, int] = field(default_factory=lambda: {status: code for code, status in enumerate(STATUSES)})

    def add(self, at: int, fit: Fitted | Exception, window: History, spec: ModelSpec) -> None:
        try:
            path, marks = _forecast(fit, window, spec)
        except CannotFit as reason:
            path = np.full(spec.horizons, np.nan)
            marks = np.full(spec.horizons, self.statuses.setdefault(f"fit_failed: {reason}", len(self.statuses)))
        self.positions.append(at)
        self.variances.append(path)
        self.marks.append(marks)

    def frame(self) -> pl.DataFrame:
        if not self.positions or self.history.schedule is None:
            return pl.DataFrame(schema=polars_schema(FORECAST_COLUMNS))
        days, horizons = self.history.schedule.dates[self.positions], len(self.variances[0])
        columns = {
            "origin": days[:, 0].repeat(horizons),
            "horizon": np.tile(np.arange(1, horizons + 1, dtype=np.int32), len(days)),
            "target": days[:, 1:].ravel(),
            "variance": np.concatenate(self.variances),
            "status": pl.Series(list(self.statuses))[np.concatenate(self.marks)],
        }
        return frame_of_arrays(columns)


def _fill_in_sample(paths: _Paths, fit: Fitted, spec: ModelSpec) -> None:
    start = max(0, spec.min_history - spec.window) if spec.window and spec.refit_days else 0
    for at in range(start + IN_SAMPLE_WARM_UP - 1, spec.min_history - 1):
        if np.isnan(paths.history.variance[at]):
            continue
        try:
            paths.add(at, fit, paths.history[start : at + 1], spec)
        except MissingInput:
            continue


def _window(history: History, last: int, spec: ModelSpec) -> History:
    return history[max(0, last + 1 - spec.window) if spec.window else 0 : last + 1]


def first_days_read(count: int, spec: ModelSpec) -> Ints:
    """For each of this many usable days, the position of the earliest day that its forecast or its fit reads."""
    days = np.arange(count)
    if not (spec.window and spec.refit_days):
        return np.zeros_like(days)
    return np.maximum(days - (days + 1 - spec.min_history) % spec.refit_days + 1 - spec.window, 0)


def _faults(spec: ModelSpec) -> type[Exception]:
    """What counts as a failed fit. Anything that a user's model raises does, so that it stops no other model."""
    return Exception if spec.code else np.linalg.LinAlgError


def _fit(spec: ModelSpec, window: History, parameters: Mapping[str, float]) -> Fitted | Exception:
    def fit(history: History) -> Fitted:
        if parameters:
            return spec.model.restore(history, spec.horizons, parameters)
        return spec.model.fit(history, spec.horizons)

    try:
        with np.errstate(all="ignore"):
            return fit_adjusted(window, spec.horizons, fit) if isinstance(spec.model, Adjustable) else fit(window)
    except (MissingInput, CannotFit) as reason:
        return reason
    except _faults(spec) as error:
        return CannotFit(repr(error))


def _forecast(fit: Fitted | Exception, window: History, spec: ModelSpec) -> tuple[Floats, Ints]:
    """The path, held within what the window has seen, and each value's position in STATUSES."""
    if isinstance(fit, Exception):
        raise fit.with_traceback(None)
    try:
        with np.errstate(all="ignore"):
            path = np.asarray(fit.forecast(window, spec.horizons), dtype=np.float64)
    except (MissingInput, CannotFit):
        raise
    except _faults(spec) as error:
        raise CannotFit(repr(error)) from None
    if path.shape != (spec.horizons,) or np.isnan(path).any():
        raise CannotFit("the forecast is not one number for each horizon")
    smallest, largest = window.variance.min(), window.variance.max()
    if np.isnan(largest):
        # The few variances that follow a presample are no floor for a model that has seen years.
        smallest, largest = 0.0, np.nanmax(window.variance, initial=0)
        if not path.min() > 0:
            raise CannotFit("the returns are constant")
    if path.max() > largest:
        # A model on returns rightly exceeds every realized variance after an overnight crash.
        returns = (window.inputs[name] for name in RETURNS if name in window.inputs)
        largest = max([largest, *(np.nanmax(np.square(values), initial=0) for values in returns)])
    below, above = path < smallest, path > largest
    held = np.minimum(path, largest)
    if below.any():
        # A linear model undershoots just after a spike, when the window's mean is far too calm.
        held[below] = max(window.variance.mean(), window.variance[-RECENT_DAYS:].mean())
    return held, below + 2 * above
