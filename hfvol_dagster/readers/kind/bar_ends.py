"""Which end of a bar its timestamp marks, by where the stretches of trading start and stop."""

import datetime as dt
from collections import Counter
from collections.abc import Callable

import numpy as np
import polars as pl

from hfvol_dagster.calendars import DAY, HOUR, MINUTE, ONE_DAY, SECOND, dates_between, get_calendar, utc_date
from hfvol_dagster.schema import Bools, Ints

_PAUSE = 30 * MINUTE


def last_instants(walls: Ints, length: int) -> str | None:
    """The evidence, if the timestamps are the last second of their bars, as 09:34:59 is."""
    unit = min(length, MINUTE)
    if unit < 5 * SECOND or not len(walls) or np.mean(walls % unit >= unit - SECOND) < 0.9:
        return None
    return f"they are stamped at times such as {_clock(int(walls[0]), '%H:%M:%S')}"


def stamped_at_end(timestamps: pl.DataFrame, length: int, calendar: str | None) -> str | None:
    """The evidence, if trading starts one bar before the first timestamps and stops at the last. `timestamps` has `ts`
    and `wall`. Bars that are stamped at their start begin at the open, and end one bar before the close."""
    ts, rows = np.unique(timestamps["ts"].to_numpy(), return_index=True)
    if len(ts) < 3:
        return None
    wall, pauses = timestamps["wall"].to_numpy()[rows], np.flatnonzero(np.diff(ts) > length + _PAUSE)
    firsts, lasts = np.append(0, pauses + 1), np.append(pauses, len(ts) - 1)
    ends = starts = np.zeros(len(firsts), bool)
    # A calendar settles it. Files with other hours than its own still start and stop at round times.
    grid = 15 * MINUTE if length < 15 * MINUTE else 30 * MINUTE
    if length < grid:
        ends, starts = _sides(wall[firsts], wall[lasts], length, lambda times: times % grid == 0)
        hours = list(zip((wall[firsts] % DAY).tolist(), (wall[lasts] % DAY).tolist(), strict=True))
        seen, on_hours = Counter(hours), ((wall[firsts] - length) % HOUR == 0) & (wall[lasts] % HOUR == 0)
        # A download may be cut anywhere, so once is chance, unless it is a whole day of an exchange.
        is_day = on_hours & (ts[lasts] - ts[firsts] < 20 * HOUR) & (calendar not in (None, "fx", "24/7"))
        ends &= np.array([seen[own] > 1 for own in hours]) | (is_day & (ts[lasts] - ts[firsts] > 6 * HOUR))
    # Only bars that might be stamped at their end are worth the calendar's time.
    if calendar and (ends.any() or 2 * starts.sum() < len(starts)):
        edges = _edges(calendar, int(ts[0]), int(ts[-1]))
        by_calendar = _sides(ts[firsts], ts[lasts], length, lambda times: np.isin(times, edges), edges)
        ends, starts = by_calendar if by_calendar[0].any() or by_calendar[1].any() else (ends, starts)
    # A thin market's first bar is often missing, but not always. An exchange may give its opening auction a bar of
    # its own and still start after lunch one bar late, so each time of day is judged by itself.
    on_time = Counter((wall[firsts] % DAY).tolist())
    late = Counter(((wall[firsts] - length) % DAY)[ends].tolist())
    if not any(count > 4 * on_time[time] for time, count in late.items()) or ends.sum() <= 4 * starts.sum():
        return None
    share_missing = 1 - (lasts - firsts + 1) * length / (ts[lasts] - ts[firsts] + length)
    by_chance = np.prod(share_missing[ends].clip(0))
    if ends.sum() < np.count_nonzero(ts[lasts] - ts[firsts] >= HOUR) / 5 or by_chance > 0.25:
        return None
    first, last = (_clock(int(wall[edge[ends][0]]), "%H:%M") for edge in (firsts, lasts))
    return f"in {ends.sum():,} of {len(ends):,} stretches of trading they run as from {first} to {last}"


def _sides(
    first: Ints, last: Ints, length: int, is_edge: Callable[[Ints], Bools], edges: Ints | None = None
) -> tuple[Bools, Bools]:
    """For each stretch, whether it fits timestamps at the end, and whether it fits those at the start."""
    opens_before = is_edge(first - length)
    if edges is not None:  # the first bar may be short, as 09:30 to 10:00 among hours
        opens_before = np.searchsorted(edges, first - length) < np.searchsorted(edges, first)
    return opens_before & ~is_edge(first) & is_edge(last), is_edge(first) & ~is_edge(last)


def _edges(calendar: str, first: int, last: int) -> Ints:
    """The instants at which trading starts or stops, in a span."""
    days = list(dates_between(utc_date(first) - ONE_DAY, utc_date(last) + ONE_DAY))
    sessions = filter(None, map(get_calendar(calendar).session, days))
    return np.unique(np.array([edge for session in sessions for part in session.parts for edge in part], np.int64))


def _clock(wall: int, form: str) -> str:
    return (dt.datetime.min + dt.timedelta(microseconds=wall % DAY)).strftime(form)
