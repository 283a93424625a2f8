"""Information from outside a symbol's own prices, and how much of it each origin may know."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from hfvol_dagster.calendars import LONGEST_CLOSURE_DAYS, MINUTE, ONE_DAY, SECOND, Calendar, as_days
from hfvol_dagster.frames import fields_take_pandas
from hfvol_dagster.schema import Bools, Floats, Ints

SeriesKind = Literal["implied_volatility", "level"]
FORECAST_DELAY = 30 * MINUTE
"""A forecast counts as made this long after its origin's close."""
EVENT_DAYS = (-1, 0, 1, 2)
"""The trading days around an event that are marked. A report after the close moves day 1."""
SERIES_OLD, SERIES_MISSING, EVENTS_ENDED = "series_old", "series_missing", "events_ended"
# By then the date has ended in every time zone.
END_OF_DATE = "12:00 UTC +1"
_NEVER = np.datetime64("NaT", "D")


class KnownAt(NamedTuple):
    """When a date's value is published."""

    time: dt.time
    zone: ZoneInfo
    days_later: int = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read "16:15 America/New_York", or "09:00 America/Chicago +1" for the next calendar day."""
        parts = re.fullmatch(r"\s*(\d\d?):(\d\d)\s+([A-Za-z][\w/+-]*)(?:\s+\+(\d\d?))?\s*", text)
        try:
            if parts:
                return cls(dt.time(int(parts[1]), int(parts[2])), ZoneInfo(parts[3]), int(parts[4] or 0))
        except (ValueError, ZoneInfoNotFoundError, OSError):
            pass
        raise ValueError('it is a time and a zone, as in "16:15 America/New_York". Add " +1" for the next day')

    def instants(self, dates: np.ndarray) -> Ints:
        """When each date's value is published, in microseconds since the epoch."""
        moments = (dt.datetime.combine(day, self.time, self.zone) for day in (dates + self.days_later).tolist())
        return np.array([int(moment.timestamp()) * SECOND for moment in moments], dtype=np.int64)


@fields_take_pandas
@dataclass(frozen=True)
class Series:
    """A daily series from outside, such as VIX, for a model to learn from.

    Attributes:
        values: One for each date. An implied volatility is in annual percent.
        known_at: When a date's value is published, such as "16:15 America/New_York".
        kind: "implied_volatility" or "level".

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.models import Series
        >>> dates = np.array(["2024-01-02", "2024-01-03"], "datetime64[D]")
        >>> Series(dates, np.array([13.2, 14.0]), "16:15 America/New_York", "implied_volatility").max_age_days
        7
    """

    dates: np.ndarray
    """Rising, as datetime64[D]."""
    values: Floats
    known_at: str = END_OF_DATE
    kind: SeriesKind = "level"
    max_age_days: int = 7
    """A value whose date lies more calendar days before the origin is not used."""


@fields_take_pandas
@dataclass(frozen=True)
class Outside:
    """The series and event dates that `roll` may give a model, by the names that its settings use.

    Attributes:
        series: Daily series, such as VIX.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.models import ForecastOptions, Outside, get_calendar, roll
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> outside = Outside(events={"earnings": np.array(["2020-01-28", "2020-04-30"], "datetime64[D]")})
        >>> (spec,) = ForecastOptions(models=["blend"], events=["earnings"], min_history=58, horizons=1).specs()
        >>> roll(simulate_measures(60), spec, calendar=get_calendar("XNYS"), outside=outside).forecasts.height
        3
    """

    series: Mapping[str, Series] = field(default_factory=dict)
    events: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Rising dates, as datetime64[D]. They are known in advance."""


@dataclass(frozen=True)
class KnownSeries:
    """A series as each origin knew it."""

    values: Floats
    """The latest known value; NaN where there is none, or it is too old to use."""
    old: Bools
    """Whether a later weekday's value should have been known by then."""
    dates: np.ndarray
    """The date of the latest known value, used or not; NaT where there is none."""
    kind: SeriesKind = "level"

    def __getitem__(self, days: slice) -> Self:
        return replace(self, values=self.values[days], old=self.old[days], dates=self.dates[days])


def known_values(series: Series, origins: Sequence[dt.date], calendar: Calendar) -> KnownSeries:
    """The latest value that is known 30 minutes after each origin's close. Origins are rising trading days."""
    days, known_at = as_days(origins), KnownAt.parse(series.known_at)
    if not len(days):
        return KnownSeries(np.empty(0), np.empty(0, bool), days, series.kind)
    closes = (own.close if (own := calendar.session(day)) else calendar.last_instant(day) for day in origins)
    made = np.fromiter(closes, np.int64) + FORECAST_DELAY
    # The last date whose value is due, whether or not the series has one.
    candidates = np.arange(days[0] - known_at.days_later - 3, days[-1] + 2)
    due = candidates[np.searchsorted(known_at.instants(candidates), made, side="right") - 1]
    latest = np.searchsorted(series.dates, due, side="right") - 1
    dates = np.append(series.dates, _NEVER)[latest]
    usable = days - dates <= np.timedelta64(series.max_age_days + known_at.days_later, "D")
    values = np.where(usable, np.append(series.values, np.nan)[latest], np.nan)
    return KnownSeries(values, usable & (dates < np.busday_offset(due, 0, roll="backward")), dates, series.kind)


def event_marks(dates: np.ndarray, days: np.ndarray, calendar: Calendar) -> Bools:
    """Whether each of the trading `days` lies EVENT_DAYS from an event: an array of their shape, and one axis more.

    An event on a closed day counts on the next trading day. NaT has no mark.
    """
    marks, known = np.zeros((*days.shape, len(EVENT_DAYS)), dtype=bool), ~np.isnat(days)
    if not len(dates) or not known.any():
        return marks
    margin = 2 * LONGEST_CLOSURE_DAYS * ONE_DAY
    trading = as_days(calendar.trading_days(days[known].min().item() - margin, days[known].max().item() + margin))
    if not len(trading):
        return marks
    events = np.searchsorted(trading, dates[(dates >= trading[0]) & (dates <= trading[-1])])
    by_day = np.isin(np.arange(len(trading) + 1)[:, None] - np.array(EVENT_DAYS), events)
    marks[known] = by_day[np.searchsorted(trading, days[known])]
    return marks


def have_ended(dates: np.ndarray, origins: np.ndarray) -> Bools:
    """Whether the event dates have run out by each origin, so that the next one is unknown."""
    return origins > dates[-1] if len(dates) else np.zeros(len(origins), dtype=bool)
