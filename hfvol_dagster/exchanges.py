"""Zones and trading hours from exchange_calendars, as plain values.

Loading that library takes a second, so `exchange_cache` saves them between runs.
"""

import datetime as dt
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

CACHE: dict[str, Any] = {}
"""The values computed so far, in types that JSON can hold."""


def _cached(key: str, compute: Callable[[], Any]) -> Any:
    if key not in CACHE:
        CACHE[key] = compute()
    return CACHE[key]


def _calendar(code: str, first: str, last: str) -> Any:
    import exchange_calendars

    return exchange_calendars.get_calendar(code, start=first, end=last)


def _class_of(code: str) -> Any:
    """Find a calendar's class, which has the zone and the bounds. Building the calendar takes a tenth of a second."""
    import exchange_calendars

    name, classes = exchange_calendars.resolve_alias(code), [exchange_calendars.ExchangeCalendar]
    for kind in classes:
        classes += kind.__subclasses__()
    named = [kind for kind in classes if kind.name == name]
    return named[0] if len(named) == 1 else type(_calendar(code, "2022-02-01", "2022-02-28"))


def exchange_codes() -> list[str]:
    def compute() -> list[str]:
        import exchange_calendars

        return list(exchange_calendars.get_calendar_names())

    return list(_cached("codes", compute))


@dataclass(frozen=True)
class Exchange:
    zone: ZoneInfo
    first: dt.date
    last: dt.date
    """Some exchanges' holidays are recorded for a limited span of years."""


@cache
def exchange(code: str) -> Exchange:
    def compute() -> list[str]:
        kind = _class_of(code)
        bounds = (kind.bound_min(), dt.date.min), (kind.bound_max(), dt.date.max)
        return [str(kind.tz), *(str(bound.date() if bound else widest) for bound, widest in bounds)]

    zone, first, last = _cached(code, compute)
    return Exchange(ZoneInfo(zone), dt.date.fromisoformat(first), dt.date.fromisoformat(last))


@cache
def decade_of(code: str, decade: int) -> dict[str, Any]:
    """Get an exchange's trading hours for ten years, from 2020 on for the `decade` 202.

    `hours` has the open, the close and any break by ISO date, in seconds since the epoch. `early_closes` and
    `late_opens` list dates.
    """
    known, start = exchange(code), dt.date(max(1, 10 * decade), 1, 1)
    first, last = max(known.first, start), min(known.last, dt.date(10 * decade + 9, 12, 31))

    def compute() -> dict[str, Any]:
        calendar = _calendar(code, str(first), str(last))
        columns = [calendar.schedule[name] for name in ("open", "close", "break_start", "break_end")]
        seconds = np.column_stack([column.to_numpy(dtype="datetime64[s]").astype(np.int64) for column in columns])
        days = zip(calendar.schedule.index.date, seconds.tolist(), strict=True)
        return {
            "hours": {str(date): hours if hours[3] > hours[2] else hours[:2] for date, hours in days},
            "early_closes": [str(date) for date in calendar.early_closes.date],
            "late_opens": [str(date) for date in calendar.late_opens.date],
        }

    if first >= last:
        return {"hours": {}, "early_closes": [], "late_opens": []}
    # The cached hours hold only as long as the zone's rules do.
    dates = map(dt.datetime.fromordinal, range(first.toordinal(), last.toordinal() + 1))
    rules = zlib.crc32(np.array([(known.zone.utcoffset(day) or dt.timedelta()).seconds for day in dates]).tobytes())
    return dict(_cached(f"{code} {decade} {rules}", compute))
