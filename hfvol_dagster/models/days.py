"""Which rows of `realized_measures` a model may use, and the `History` that it sees of them."""

import datetime as dt
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

import numpy as np
import polars as pl

from hfvol_dagster.calendars import HOUR, Calendar, as_days, dates_between, get_calendar
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.models.base import History, Schedule
from hfvol_dagster.models.options import ModelSpec
from hfvol_dagster.models.presample import presample
from hfvol_dagster.outside import (
    EVENTS_ENDED,
    SERIES_MISSING,
    SERIES_OLD,
    Outside,
    event_marks,
    have_ended,
    known_values,
)

WHOLE_DAY_TARGETS = ("rv5_overnight",)
NOTHING_OUTSIDE = Outside()


@takes_pandas
def usable_days(days: pl.DataFrame, target: str) -> pl.DataFrame:
    """Keep the days that enter fits and scores: those that are ok, with a positive target.

    Args:
        days: Rows of `realized_measures`.
        target: The column of daily variance.

    Returns:
        Those rows, as a polars frame.

    Example:
        >>> import polars as pl
        >>> from hfvol_dagster.models import usable_days
        >>> days = pl.DataFrame({"status": ["ok", "late_start", "ok"], "rv5": [1e-4, 2e-4, 0.0]})
        >>> usable_days(days, "rv5").rows()
        [('ok', 0.0001)]
    """
    # To polars, NaN is above every number.
    return days.filter(pl.col("status") == "ok", pl.col(target) > 0, pl.col(target) < np.inf)


def takes_presample(spec: ModelSpec) -> bool:
    """Whether the model learns from a presample. A user's subclass must say so itself, as it may read the target."""
    return vars(type(spec.model)).get("returns_alone", False) if spec.code else spec.model.returns_alone


def model_days(days: pl.DataFrame, target: str, with_presample: bool) -> pl.DataFrame:
    """The `usable_days`, after the `presample` if that is asked for."""
    usable = usable_days(days, target)
    return pl.concat([earlier, usable]) if with_presample and (earlier := presample(days, target)).height else usable


def learning_days(days: pl.DataFrame, spec: ModelSpec) -> int:
    """The `model_days` up to the first origin, which is no earlier than the last day of a presample."""
    return max(spec.min_history, days[spec.target].null_count())


def schedule_of(dates: Sequence[dt.date], horizons: int, calendar: Calendar) -> Schedule:
    """The dates and hours of each day and of those after it. It is read-only, as a symbol's models share it."""
    return _schedule(tuple(dates), horizons, calendar)


@lru_cache(maxsize=4)
def _schedule(dates: tuple[dt.date, ...], horizons: int, calendar: Calendar) -> Schedule:
    days = np.column_stack([as_days(dates), calendar.following(dates, horizons)])
    sessions = map(calendar.session, dates_between(min(dates), np.nanmax(days).item()))
    hours = np.array([*(session.length / HOUR if session else np.nan for session in sessions), np.nan])
    hours = hours[np.where(np.isnat(days), -1, (days - np.datetime64(min(dates))).astype(np.int64))]
    days.flags.writeable = hours.flags.writeable = False
    return Schedule(days, hours)


def history_of(
    days: pl.DataFrame, spec: ModelSpec, calendar: Calendar | None = None, outside: Outside = NOTHING_OUTSIDE
) -> History:
    """What the model sees of `usable_days`, and of those outside inputs that its spec names."""
    if absent := {*spec.series}.difference(outside.series) | {*spec.events}.difference(outside.events):
        raise ValueError(f"the model {spec.name} takes {', '.join(sorted(absent))}. Pass that in `outside`.")
    dates, calendar = days["date"].to_list(), calendar or get_calendar("24/7")
    inputs = {name: days[name].cast(pl.Float64).to_numpy() for name in spec.model.inputs if name in days}
    schedule = schedule_of(dates, spec.horizons, calendar)
    series = {name: known_values(outside.series[name], dates, calendar) for name in spec.series}
    events = {name: event_marks(outside.events[name], schedule.dates, calendar) for name in spec.events}
    return History(days[spec.target].to_numpy(), inputs, spec.target in WHOLE_DAY_TARGETS, schedule, series, events)


def outside_marks(history: History, outside: Outside) -> list[str]:
    """For each day, what its outside inputs lack, as `status` words it. It is empty where they lack nothing."""
    none = np.zeros(len(history), dtype=bool)
    origins = history.schedule.dates[:, 0] if history.schedule else none
    lacks = {
        SERIES_MISSING: [np.isnan(known.values) for known in history.series.values()],
        SERIES_OLD: [known.old for known in history.series.values()],
        EVENTS_ENDED: [have_ended(outside.events[name], origins) for name in history.events],
    }
    rows = np.column_stack([np.any([none, *own], axis=0) for own in lacks.values()])
    return [", ".join(compress(lacks, row)) for row in rows.tolist()]
