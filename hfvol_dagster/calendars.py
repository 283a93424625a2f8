"""Trading days: which dates trade, their hours, and the date that an instant belongs to.

Instants are microseconds since the epoch, UTC.
"""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache
from itertools import islice, pairwise
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import field_validator

from hfvol_dagster.errors import SettingsError
from hfvol_dagster.exchanges import decade_of, exchange, exchange_codes
from hfvol_dagster.schema import Bools, Ints, Options

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
ONE_DAY = dt.timedelta(days=1)
EPOCH = dt.date(1970, 1, 1)
NEW_YORK = ZoneInfo("America/New_York")
LONGEST_CLOSURE_DAYS = 60
# Exchanges that exchange_calendars lacks: India's National Stock Exchange, and Shenzhen.
SHARED_CALENDARS = {"XNSE": "XBOM", "NSE": "XBOM", "XSHE": "XSHG", "SZSE": "XSHG"}
BEYOND_CALENDAR = (
    "Upgrade it with `pip install --upgrade exchange_calendars`. If that does not reach further, state the hours, "
    'as in hours_after_calendar = ["09:15", "15:30"], and list the holidays in closures.'
)


@dataclass(frozen=True)
class Session:
    """One day's trading hours, both ends included. Without a break, `break_start` = `break_end` = `close`."""

    open: int
    close: int
    break_start: int
    break_end: int

    @classmethod
    def between(cls, open: int, close: int, pause: tuple[int, int] | None = None) -> "Session":
        if pause is None or pause[1] <= open or pause[0] >= close:
            return cls(open, close, close, close)
        if pause[0] <= open:
            return cls.between(pause[1], close)
        if pause[1] >= close:
            return cls.between(open, pause[0])
        return cls(open, close, *pause)

    @property
    def length(self) -> int:
        return self.close - self.open - (self.break_end - self.break_start)

    def contains(self, start: Ints, end: Ints) -> Bools:
        """Whether each interval lies wholly within the hours. A tick has `start` = `end`."""
        return ((start >= self.open) & (end <= self.break_start)) | ((start >= self.break_end) & (end <= self.close))

    def clock(self, ts: Ints) -> Ints:
        """Trading time since the open, with the break cut out."""
        if self.break_start == self.break_end:
            return ts - self.open
        # The afternoon starts an instant after the morning ends, so the move across the break is in the next return.
        afternoon = np.maximum(ts - (self.break_end - self.break_start), self.break_start + 1)
        return np.where(ts >= self.break_end, afternoon, ts) - self.open


class CalendarOptions(Options):
    calendar: str
    """An exchange_calendars code such as `XNYS`, or `fx`, or `24/7`."""
    hours: tuple[dt.time, dt.time] | None = None
    """Custom open and close on the calendar's clock, such as `["09:45", "15:45"]`. An open at or after the close
    is on the evening before. Early closes and late opens still apply."""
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
    """Open and close for the dates past the last that exchange_calendars knows, such as `["09:15", "15:30"]`, with
    the start and end of a lunch break between them if there is one. List their holidays in `closures`."""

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
        """Some exchanges' holidays are recorded for a limited span of years."""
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
        walls = (dt.datetime.fromtimestamp(instant // SECOND, self.zone) + (date - day) for instant in astuple(session))
        return Session(*(int(wall.timestamp()) * SECOND for wall in walls))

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
        ends = [self.last_instant(date) for date in dates_between(first, last)]
        if len(ts) > 100 * len(ends) and (ts[1:] >= ts[:-1]).all():
            counts = np.diff(np.searchsorted(ts, ends, side="right"), prepend=0)
            return (np.datetime64(first) + np.arange(len(ends))).repeat(counts)
        return np.datetime64(first) + np.searchsorted(ends, ts)

    def _last_instant(self, date: dt.date) -> int:
        end = self._at(date, self._fx_end) if self.options.calendar == "fx" else self._at(date + ONE_DAY) - 1
        today, tomorrow = self.session(date), self.session(date + ONE_DAY)
        if tomorrow:
            end = min(end, tomorrow.open - 1)
        # A tick on the boundary of two sessions belongs to the one that ends, but UTC days begin at midnight.
        whole_utc_days = self.options.calendar == "24/7" and self.options.hours is None
        return max(end, today.close) if today and not whole_utc_days else end

    @property
    def _fx_end(self) -> dt.time:
        return dt.time(17) if self.options.fx_day_end == "17:00 New York" else dt.time(21)

    def _at(self, date: dt.date, time: dt.time = dt.time(0)) -> int:
        return int(dt.datetime.combine(date, time, self.zone).timestamp()) * SECOND

    def _session(self, date: dt.date) -> Session | None:
        if date in self._closures or (self.options.thin_holidays and date in _thin_holidays(date.year)):
            return None
        regular = self._regular_session(date) or (self.usual_session(date) if date in self.options.openings else None)
        if regular is None or self.options.hours is None:
            return regular
        opens, closes = self.options.hours
        open, close = self._at(date - ONE_DAY if opens >= closes else date, opens), self._at(date, closes)
        if self.options.calendar not in ("fx", "24/7"):
            decade = decade_of(self.options.calendar, date.year // 10)
            close = min(close, regular.close) if str(date) in decade["early_closes"] else close
            open = max(open, regular.open) if str(date) in decade["late_opens"] else open
        pause = (regular.break_start, regular.break_end) if regular.break_start < regular.break_end else None
        return Session.between(open, close, pause) if open < close else None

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
        """Those that the exchange mostly trades on as its calendar ends. Not every week is Monday to Friday."""
        last = exchange(self.options.calendar).last
        open_days = [day.weekday() for day in dates_between(last - 55 * ONE_DAY, last) if self._regular_session(day)]
        return {weekday for weekday in open_days if open_days.count(weekday) > 4}


@lru_cache(maxsize=64)
def _calendar(options: CalendarOptions) -> Calendar:
    return Calendar(options)


def get_calendar(options: CalendarOptions | str) -> Calendar:
    """The calendar of a code such as "XNYS", or of a symbol's settings."""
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
