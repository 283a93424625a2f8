"""Which column holds the time, or which two the date and the time of day."""

import re
from itertools import groupby

import numpy as np

from hfvol_dagster.calendars import DAY, SECOND
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.names import NAMES, ROLE_OF, plain
from hfvol_dagster.readers.notation.timestamps import (
    epoch_unit_of,
    is_date,
    is_serial_date,
    is_time_of_day,
    is_timestamp,
)
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.roles.header import Shape
from hfvol_dagster.readers.roles.lookup import mostly, unclear
from hfvol_dagster.schema import Floats

DAILY_PRICES = (
    "Realized measures need ticks or intraday bars. Daily measures computed elsewhere are read with "
    '`format = "daily"` and, where their names are unknown, `columns = { date = 1, rv5 = 2 }`.'
)
_EPOCH_DIGITS = re.compile("[0-9]{9,10}|[0-9]{13}")
_HHMMSS = re.compile("([01].|2[0-3])[0-5].[0-5].")
_NAMES_A_CLOCK = re.compile(r"(?i)time|of.?day|midnight")


def time_columns(shape: Shape, given: dict[str, int], options: ReadOptions) -> dict[str, int]:
    """The column of the role "time" and, where that has only the time of day, the column of "date"."""
    free = [i for i in range(len(shape.names)) if i not in given.values()]
    if "time" not in given:
        free = _without_ids(shape, free)
    names = [plain(name) for name in shape.names]
    named = [i for name in NAMES["time"] + NAMES["date"] for i in free if names[i] == name]
    times = [given["time"]] if "time" in given else named
    dates = [given["date"]] if "date" in given else _named_dates(shape, named, options)

    def is_whole(i: int) -> bool:
        return i not in dates and (mostly(shape, i, is_timestamp) or mostly(shape, i, epoch_unit_of))

    for time in times:
        if is_whole(time) and not (dates and options.epoch_unit) and not ("date" in given and "time" in given):
            return {"time": time}
    for time in times:
        if dates and time != dates[0]:
            return {"date": dates[0], "time": time}
    clocks = [i for i in free if mostly(shape, i, is_time_of_day)]
    if times and mostly(shape, times[0], is_time_of_day):
        clocks = times[:1]
    elif times and not clocks:
        bare = _bare_clocks(shape, free) if dates else []
        return {"date": dates[0], "time": bare[0]} if len(bare) == 1 else {"time": times[0]}
    elif "date" in given and mostly(shape, given["date"], is_timestamp) and not clocks:
        return {"time": given["date"]}
    return _by_content(shape, free, dates, clocks, options)


def _named_dates(shape: Shape, named: list[int], options: ReadOptions) -> list[int]:
    """Those of the columns with the name of a date or a time that hold dates, the likeliest first."""
    as_dates = [i for i in named if ROLE_OF[plain(shape.names[i])] == "date"]
    # A timestamp at midnight throughout is a date; an 8-digit id, or a count since midnight, can pass for one.
    dates = [i for i in named if mostly(shape, i, is_date)]
    dates += [i for i in as_dates if named[1:] and _are_serial_dates(shape, i)]
    return sorted(dates, key=lambda i: i not in as_dates) or (as_dates if options.time_format else [])


def _by_content(
    shape: Shape, free: list[int], dates: list[int], clocks: list[int], options: ReadOptions
) -> dict[str, int]:
    """Find the time and the date by their cells. `clocks` are the columns of times such as 09:30."""
    days = dates or [i for i in free if mostly(shape, i, is_date)]
    days = days or [i for i in free if clocks and abs(i - clocks[0]) == 1 and _are_serial_dates(shape, i)][:1]
    days = [i for i in days if not mostly(shape, i, lambda cell: len(cell) == 6)] or days
    days = days[:1] + [i for i in days if shape.sample[i] != shape.sample[days[0]]]
    if len(clocks) == 1 and len(days) == 1:
        return {"date": days[0], "time": clocks[0]}
    if clocks and not days:
        raise unclear(shape, "there is a time of day but no date")
    timestamps = [i for i in free if mostly(shape, i, is_timestamp)]
    if not timestamps and len(bare := _bare_clocks(shape, free)) == 1 and len(others := set(days) - set(bare)) == 1:
        return {"date": min(others), "time": bare[0]}
    if not timestamps and days and days[0] + 1 in free and mostly(shape, days[0] + 1, re.compile(r"\d{4,9}$").match):
        return {"date": days[0], "time": days[0] + 1}
    timestamps = timestamps or [i for i in free if mostly(shape, i, epoch_unit_of)]
    # Bars carry their end, and feeds their time of arrival, after the timestamp. An expiry stands still.
    distinct = {i: len(set(shape.sample[i])) for i in timestamps}
    if timestamps := [i for i in timestamps if 2 * distinct[i] >= max(distinct.values())]:
        return {"time": timestamps[0]}
    if len(days) == 1 and not clocks:
        refuse_days(shape, {"time": days[0]}, options)
    raise unclear(shape, "there is no single column with a date and a time of day")


def _without_ids(shape: Shape, free: list[int]) -> list[int]:
    """Leave out trade ids of ten digits, which pass for epoch seconds but disagree with a column of milliseconds."""
    counts = {
        i: np.array(cells, float)
        for i in free
        if len(cells := shape.filled(i)) > 1 and all(map(_EPOCH_DIGITS.fullmatch, cells)) and epoch_unit_of(cells[0])
    }
    clocks = [own[0] / 1000 for own in counts.values() if own[0] > 1e11 and _runs_one_way(own)]
    ids = {
        i
        for i, own in counts.items()
        if own[0] < 1e11
        and clocks
        and min(abs(own[0] - seconds) for seconds in clocks) > 2 * DAY / SECOND
        and len(set(own)) == len(own)
        and not (len(name := plain(shape.names[i])) > 1 and name in ROLE_OF)
    }
    return [i for i in free if i not in ids]


def _bare_clocks(shape: Shape, free: list[int]) -> list[int]:
    """The columns of digits that run like a time of day: as 93000 or 093000123, or under a name that says so."""
    found = []
    for i in free:
        cells = shape.filled(i)
        if not cells or not all(map(re.compile("[0-9]{1,9}").fullmatch, cells)):
            continue
        width = 6 if max(map(len, cells)) <= 6 else 9
        clocks = {cell.zfill(width)[:6] for cell in cells}
        # An id or a running total soon has a 60th second.
        reads_so = len(clocks) >= 15 and len({clock[:4] for clock in clocks}) > 1 and all(map(_HHMMSS.match, clocks))
        is_named = _NAMES_A_CLOCK.search(shape.names[i]) and max(map(len, cells)) >= 5
        if (reads_so or is_named) and _runs_one_way(np.array(cells, float)):
            found.append(i)
    return found


def _runs_one_way(numbers: Floats) -> bool:
    """Whether they rise or fall throughout, but for a few new starts."""
    signs = np.sign(np.diff(numbers))
    return bool(abs(signs.sum()) > 0.8 * np.abs(signs).sum())


def _are_serial_dates(shape: Shape, column: int) -> bool:
    """Whether it has a spreadsheet's counts of days. Unlike prices of that size, they seldom change."""
    days = [int(cell[:5]) for cell in shape.filled(column) if is_serial_date(cell)]
    runs = len(list(groupby(days)))
    is_steady = runs <= len(days) / 20 or runs == len(set(days)) <= max(len(days) / 2, 2)
    return is_steady and 2 * len(days) > len(shape.sample[column])


def refuse_days(shape: Shape, roles: dict[str, int], options: ReadOptions) -> None:
    cells = shape.filled(roles["time"])
    if "date" in roles or options.time_format or options.epoch_unit or not mostly(shape, roles["time"], is_date):
        return
    # Ticks can start with many at midnight, but then on one date.
    if all(map(is_date, cells)) and (len(set(cells)) > 1 or ":" not in cells[0]):
        remedy = f"{DAILY_PRICES} Name a time of day as in `columns = {{ date = 1, time = 2 }}`."
        raise InputError("its rows have a date but no time of day", remedy)
