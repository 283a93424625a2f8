"""Trading days: which dates trade, their hours, and the date that an instant belongs to.

Instants are microseconds since the epoch, UTC.
"""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache
from itertools import islice, pairwise
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import SerializerFunctionWrapHandler, field_validator, model_serializer, model_validator

from hfvol_dagster.errors import SettingsError
from hfvol_dagster.exchanges import decade_of, exchange, exchange_codes
from hfvol_dagster.schema import Ints, Options
from hfvol_dagster.sessions import Session as Session

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
ONE_DAY = dt.timedelta(days=1)
EPOCH = dt.date(1970, 1, 1)
NEW_YORK = ZoneInfo("America/New_York")
LONGEST_CLOSURE_DAYS = 60
NEVER = 2**62
# Exchanges that exchange_calendars lacks: India's National Stock Exchange, and Shenzhen.
SHARED_CALENDARS = {"XNSE": "XBOM", "NSE": "XBOM", "XSHE": "XSHG", "SZSE": "XSHG"}
# The calendar of mainland China, whose futures exchanges do not open on the night before a holiday.
NO_NIGHT_BEFORE_HOLIDAYS = ("XSHG", "SSE")
LATEST_END_OF_NIGHT = dt.time(8)
BEYOND_CALENDAR = (
    "Upgrade it with `pip install --upgrade exchange_calendars`. If that does not reach further, state the hours, "
    'as in hours_after_calendar = ["09:15", "15:30"], and list the holidays in closures.'
)


class CalendarOptions(Options):
    """The settings of a calendar: an exchange's code, with any custom hours and closures.

    Example:
        >>> import datetime as dt
        >>> from hfvol_dagster.calendars import CalendarOptions, get_calendar
        >>> options = CalendarOptions(calendar="XNYS", closures=[dt.date(2024, 7, 5)])
        >>> get_calendar(options).session(dt.date(2024, 7, 5)) is None
        True
    """

    calendar: str
    """An exchange_calendars code such as `XNYS`, or `fx`, or `24/7`."""
    hours: tuple[dt.time, dt.time] | None = None
    """Custom open and close on the calendar's clock, such as
    `["09:45", "15:45"]`. An open at or after the close is on the evening before. Early closes and late opens still
    apply."""
    closures: tuple[dt.date, ...] = ()
    """Further dates on which the market was closed."""
    fx_day_end: Literal["17:00 New York", "21:00 UTC"] = "17:00 New York"
    """When an `fx` day ends."""
    thin_holidays: bool = False
    """Close on the days that Galbraith and Kisinbay leave out of FX data: 24 to 26 December, 31 December to
    2 January, 4 July, Good Friday, Easter Monday, Memorial Day, Labor Day, Thanksgiving and the day after."""
    openings: tuple[dt.date, ...] = ()
    """Further dates on which the market was open, with the usual hours of the days before."""
    hours_after_calendar: tuple[dt.time, ...] | None = None
    """Open and close for the dates past the last that exchange_calendars knows, such as
    `["09:15", "15:30"]`, with the start and end of a lunch break between them if there is one. List their holidays in
    `closures`."""
    sessions: tuple[tuple[dt.time, dt.time], ...] | None = None
    """The start and end of each of a day's sessions on the calendar's clock, the night before first:
    `[["21:00", "02:30"], ["09:00", "11:30"], ["13:30", "15:00"]]`. They replace the calendar's hours and lunch break.
    Early closes and late opens still apply."""
    night: Literal["after_each_day", "not_before_holidays", "evening_before"] | None = None
    """When the night of `sessions` is traded: after the previous trading day; likewise, but not before a holiday; or
    on the evening before the date, so Monday's on Sunday. Unset, it
    [follows from the calendar](trading-days.md#days-of-several-sessions)."""

    @model_serializer(mode="wrap")
    def _without_unused_sessions(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave `sessions` and `night` out of the dump if unset, so that stored fingerprints still match."""
        return {name: own for name, own in dump(self).items() if own is not None or name not in ("sessions", "night")}

    @model_validator(mode="after")
    def _sessions_make_a_day(self) -> Self:
        if self.sessions is None:
            if self.night:
                raise ValueError("`night` needs `sessions`")
            return self
        if self.hours:
            raise ValueError("give `hours` or `sessions`, not both")
        times = [time for session in self.sessions for time in session]
        if not times or any(time.tzinfo for time in times) or any(start == end for start, end in self.sessions):
            raise ValueError('`sessions` needs pairs of different times without a zone, as in [["09:00", "15:00"]]')
        midnights = sum(one > other for one, other in pairwise(times))
        ends_overnight = len(self.sessions) > 1 and times[-2] > times[-1]
        if midnights > 1 or (midnights and times[-1] > times[0]) or ends_overnight:
            raise ValueError(
                "`sessions` must follow one another within 24 hours, with the night first, "
                'as in [["21:00", "02:30"], ["09:00", "15:00"]]'
            )
        return self

    @field_validator("hours_after_calendar")
    @classmethod
    def _in_order(cls, times: tuple[dt.time, ...] | None) -> tuple[dt.time, ...] | None:
        if times is not None and (len(times) not in (2, 4) or any(one >= other for one, other in pairwise(times))):
            raise ValueError('give two or four rising times, such as ["09:30", "11:30", "13:00", "15:00"]')
        return times

    @field_validator("calendar")
    @classmethod
    def _known(cls, name: str) -> str:
        if name.lower() in ("fx", "24/7"):
            return name.lower()
        known = exchange_codes()
        if name.upper() not in known:
            raise ValueError(f'unknown calendar "{name}". {_calendar_hint(name.upper(), known)}')
        return name.upper()


def _calendar_hint(name: str, known: list[str]) -> str:
    if name in SHARED_CALENDARS:
        return f'That exchange has the days and hours of "{SHARED_CALENDARS[name]}": use that.'
    for code in get_close_matches(name, [*known, "FX", "24/7"], n=1):
        if code in known:
            # A code with nearly the same letters may be on another continent.
            return f'Did you mean "{code}"? It trades in {exchange(code).zone}.'
        return f'Did you mean "{code.lower()}"?'
    return 'Use an exchange code such as "XNYS", "fx" or "24/7"'


class Calendar:
    """Sessions by date. Every instant belongs to exactly one date, whether or not the market is open."""

    def __init__(self, options: CalendarOptions) -> None:
        self.options = options
        self._closures = frozenset(options.closures)
        self.session = cache(self._session)
        self.last_instant = cache(self._last_instant)
        # A symbol's models, and symbols of one age, ask for the same long span.
        self._recent_spans = lru_cache(maxsize=16)(self._trading_days)

    @property
    def days_per_year(self) -> int:
        return {"24/7": 365, "fx": 260}.get(self.options.calendar, 252)

    @property
    def zone(self) -> dt.tzinfo:
        if self.options.calendar == "fx":
            return NEW_YORK if self.options.fx_day_end == "17:00 New York" else dt.UTC
        return dt.UTC if self.options.calendar == "24/7" else exchange(self.options.calendar).zone

    def knows(self, date: dt.date) -> bool:
        """Whether the calendar covers the date. Some exchanges' holidays are recorded for a limited span of years."""
        if self.options.calendar in ("fx", "24/7"):
            return True
        return exchange(self.options.calendar).first <= date <= self.last_known

    @cached_property
    def last_known(self) -> dt.date:
        """The last date of which it can say whether the market is open."""
        if self.options.calendar in ("fx", "24/7") or self.options.hours_after_calendar:
            return dt.date.max
        return exchange(self.options.calendar).last

    def usual_session(self, date: dt.date) -> Session | None:
        """A date's hours if it were an ordinary trading day: by the clock, those of a typical one shortly before."""
        earlier = (date - back * ONE_DAY for back in range(1, LONGEST_CLOSURE_DAYS))
        recent = list(islice(((own, day) for day in earlier if (own := self._regular_session(day))), 5))
        if not recent:
            return None
        session, day = sorted(recent, key=lambda pair: pair[0].length)[len(recent) // 2]

        def moved(instant: int) -> int:
            return int((dt.datetime.fromtimestamp(instant // SECOND, self.zone) + (date - day)).timestamp()) * SECOND

        return Session.of_parts((moved(start), moved(end)) for start, end in session.parts)

    def trading_days(self, first: dt.date, last: dt.date) -> list[dt.date]:
        return list(self._recent_spans(first, last))

    def _trading_days(self, first: dt.date, last: dt.date) -> tuple[dt.date, ...]:
        return tuple(filter(self.session, dates_between(first, last)))

    def previous(self, date: dt.date) -> dt.date | None:
        """The trading day before `date`."""
        earlier = (date - back * ONE_DAY for back in range(1, LONGEST_CLOSURE_DAYS))
        return next((day for day in earlier if self.session(day)), None)

    def following(self, origins: Sequence[dt.date], count: int) -> np.ndarray:
        """The `count` trading days after each origin, as datetime64[D]; NaT past the calendar's knowledge."""
        horizon = max(origins) + (2 * count + LONGEST_CLOSURE_DAYS) * ONE_DAY
        days = np.append(as_days(self.trading_days(min(origins), horizon)), np.datetime64("NaT", "D"))
        after = np.searchsorted(days[:-1], as_days(origins), side="right")
        return days[np.minimum(after[:, None] + np.arange(count), len(days) - 1)]

    def dates_of(self, ts: Ints) -> np.ndarray:
        """The date that each instant belongs to, as datetime64[D]."""
        if not len(ts):
            return np.array([], dtype="datetime64[D]")
        first, last = utc_date(int(ts.min())) - ONE_DAY, utc_date(int(ts.max())) + ONE_DAY
        while self.options.sessions and self.last_instant(last) < ts.max():
            last += ONE_DAY
        ends = [self.last_instant(date) for date in dates_between(first, last)]
        if len(ts) > 100 * len(ends) and (ts[1:] >= ts[:-1]).all():
            counts = np.diff(np.searchsorted(ts, ends, side="right"), prepend=0)
            return (np.datetime64(first) + np.arange(len(ends))).repeat(counts)
        return np.datetime64(first) + np.searchsorted(ends, ts)

    def _last_instant(self, date: dt.date) -> int:
        end = self._at(date, self._fx_end) if self.options.calendar == "fx" else self._at(date + ONE_DAY) - 1
        today, tomorrow = self.session(date), self.session(date + ONE_DAY)
        if self.options.sessions and not tomorrow:
            # Monday may open on Friday night, which leaves no instant to the weekend.
            later = (self.session(date + ahead * ONE_DAY) for ahead in range(2, LONGEST_CLOSURE_DAYS))
            tomorrow = next(filter(None, later), None)
        if tomorrow:
            end = min(end, tomorrow.open - 1)
        # A tick on the boundary of two sessions belongs to the one that ends, but UTC days begin at midnight.
        whole_utc_days = self.options.calendar == "24/7" and not (self.options.hours or self.options.sessions)
        return max(end, today.close) if today and not whole_utc_days else end

    @property
    def _fx_end(self) -> dt.time:
        return dt.time(17) if self.options.fx_day_end == "17:00 New York" else dt.time(21)

    def _at(self, date: dt.date, time: dt.time = dt.time(0)) -> int:
        return int(dt.datetime.combine(date, time, self.zone).timestamp()) * SECOND

    def _session(self, date: dt.date) -> Session | None:
        regular = self._hours_if_open(date)
        if regular is None or not (self.options.hours or self.options.sessions):
            return regular
        earliest = regular.open if self._is_among(date, "late_opens") else -NEVER
        latest = regular.close if self._is_among(date, "early_closes") else NEVER
        if self.options.hours:
            opens, closes = self.options.hours
            open, close = self._at(date - ONE_DAY if opens >= closes else date, opens), self._at(date, closes)
            open, close = max(open, earliest), min(close, latest)
            stated = Session.between(open, close, next(iter(regular.breaks), None)) if open < close else None
        else:
            night, day = self._stated_sessions(date, regular)
            parts = [*night, *((max(start, earliest), end) for start, end in day)]
            stated = Session.of_parts((start, min(end, latest)) for start, end in parts)
        if stated is None or self.options.calendar in ("fx", "24/7"):
            return stated
        margins = stated.open - regular.open, regular.close - stated.close
        return replace(stated, margin=min((margin for margin in margins if margin > 0), default=0))

    def _hours_if_open(self, date: dt.date) -> Session | None:
        """The calendar's own hours, but for the user's closures and openings."""
        if date in self._closures or (self.options.thin_holidays and date in _thin_holidays(date.year)):
            return None
        return self._regular_session(date) or (self.usual_session(date) if date in self.options.openings else None)

    def _is_among(self, date: dt.date, special_days: str) -> bool:
        code = self.options.calendar
        return code not in ("fx", "24/7") and str(date) in decade_of(code, date.year // 10)[special_days]

    def _stated_sessions(self, date: dt.date, regular: Session) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """The starts and ends of the sessions of the night before a trading day, and of those of the day itself."""
        sessions = self.options.sessions or ()
        times = [time for session in sessions for time in session]
        # The times before this position are on the evening before.
        midnight = next((place for place in range(1, len(times)) if times[place - 1] > times[place]), 0)
        nights = sum(2 * place < midnight or end <= LATEST_END_OF_NIGHT for place, (_, end) in enumerate(sessions))
        nights = nights if midnight else 0
        day = [(self._at(date, start), self._at(date, end)) for start, end in sessions[nights:]]
        runs_into_day = 2 * nights > midnight and times[2 * nights - 1] > LATEST_END_OF_NIGHT
        if (evening := self._evening_of_night(date, runs_into_day or regular.open < self._at(date))) is None:
            return [], day
        edges = [self._at(evening + (place >= midnight) * ONE_DAY, times[place]) for place in range(2 * nights)]
        return list(zip(edges[::2], edges[1::2], strict=True)), day

    def _evening_of_night(self, date: dt.date, round_the_clock: bool) -> dt.date | None:
        """The date on which the night of a trading day begins; None if it has no night."""
        rule = self.options.night
        if rule == "evening_before" or (rule is None and round_the_clock):
            return date - ONE_DAY
        earlier = (date - back * ONE_DAY for back in range(1, LONGEST_CLOSURE_DAYS))
        before = next(filter(self._hours_if_open, earlier), None)
        if before is None or self._is_among(before, "early_closes"):
            return None
        skips = rule == "not_before_holidays" if rule else self.options.calendar in NO_NIGHT_BEFORE_HOLIDAYS
        after_holiday = any(day.weekday() < 5 for day in dates_between(before + ONE_DAY, date - ONE_DAY))
        return None if skips and after_holiday else before

    def _regular_session(self, date: dt.date) -> Session | None:
        if self.options.calendar == "24/7":
            return Session.between(self._at(date), self._at(date + ONE_DAY))
        if self.options.calendar == "fx":
            hours = self._at(date - ONE_DAY, self._fx_end), self._at(date, self._fx_end)
            return Session.between(*hours) if date.weekday() < 5 else None
        if self.options.hours_after_calendar and date > exchange(self.options.calendar).last:
            open, *lunch, close = (self._at(date, time) for time in self.options.hours_after_calendar)
            stated = Session.between(open, close, (lunch[0], lunch[1]) if lunch else None)
            return stated if date.weekday() in self._last_weekdays else None
        if (seconds := decade_of(self.options.calendar, date.year // 10)["hours"].get(str(date))) is None:
            return None
        open, close, *pause = (second * SECOND for second in seconds)
        return Session.between(open, close, (pause[0], pause[1]) if pause else None)

    @cached_property
    def _last_weekdays(self) -> set[int]:
        """The weekdays on which the exchange mostly trades as its calendar ends. They need not be Monday to Friday."""
        last = exchange(self.options.calendar).last
        open_days = [day.weekday() for day in dates_between(last - 55 * ONE_DAY, last) if self._regular_session(day)]
        return {weekday for weekday in open_days if open_days.count(weekday) > 4}


@lru_cache(maxsize=64)
def _calendar(options: CalendarOptions) -> Calendar:
    return Calendar(options)


def get_calendar(options: CalendarOptions | str) -> Calendar:
    """Get a market's trading days and hours.

    Args:
        options: A code such as "XNYS", "fx" or "24/7", or `CalendarOptions`.

    Returns:
        The calendar, with `trading_days(first, last)` and `session(date)`.

    Example:
        >>> import datetime as dt
        >>> from hfvol_dagster.calendars import get_calendar
        >>> [day.day for day in get_calendar("XNYS").trading_days(dt.date(2024, 7, 3), dt.date(2024, 7, 8))]
        [3, 5, 8]
    """
    if isinstance(options, str):
        try:
            return _calendar(CalendarOptions(calendar=options))
        except ValueError as error:
            raise SettingsError(f'unknown calendar "{options}"', 'Use an exchange code, "fx" or "24/7".') from error
    own_fields = {name: getattr(options, name) for name in CalendarOptions.model_fields}
    return _calendar(CalendarOptions.model_construct(**own_fields))


def utc_date(instant: int) -> dt.date:
    return EPOCH + (instant // DAY) * ONE_DAY


def dates_between(first: dt.date, last: dt.date) -> Iterator[dt.date]:
    return map(dt.date.fromordinal, range(first.toordinal(), last.toordinal() + 1))


def as_days(dates: Sequence[dt.date]) -> np.ndarray:
    """Dates as datetime64[D]. numpy's own conversion takes twenty times as long."""
    return (np.fromiter(map(dt.date.toordinal, dates), np.int64, len(dates)) - EPOCH.toordinal()).view("datetime64[D]")


@cache
def _thin_holidays(year: int) -> frozenset[dt.date]:
    from pandas.tseries import holiday

    moving = (holiday.GoodFriday, holiday.EasterMonday, holiday.USMemorialDay, holiday.USLaborDay)
    span = (f"{year}-01-01", f"{year}-12-31")
    thanksgiving = holiday.USThanksgivingDay.dates(*span)[0].date()
    fixed = ((1, 1), (1, 2), (7, 4), (12, 24), (12, 25), (12, 26), (12, 31))
    return frozenset(
        [
            *(dt.date(year, month, day) for month, day in fixed),
            *(day.date() for rule in moving for day in rule.dates(*span)),
            thanksgiving,
            thanksgiving + ONE_DAY,
        ]
    )
