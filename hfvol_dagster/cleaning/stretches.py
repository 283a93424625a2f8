"""Tells a stretch of the market from stray rows. The rules remove only the latter."""

import numpy as np

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.schema import Bools, Floats, Ints

LONGEST_BAD_RUN = 5
LARGE_MOVE = 0.01
SHORTEST_HALT = 5 * MINUTE
USUAL_GAPS_IN_A_HALT = 30


def runs(flags: Bools) -> tuple[Ints, Ints]:
    """The first and the last row of each run of flagged rows."""
    rows = np.flatnonzero(flags)
    return rows[np.diff(rows, prepend=-2) > 1], rows[np.diff(rows, append=len(flags) + 1) > 1]


def rows_of(first: Ints, last: Ints, count: int) -> Bools:
    """Flags the rows of these runs, among `count` rows."""
    flags = np.zeros(count, dtype=bool)
    for start, end in zip(first.tolist(), last.tolist(), strict=True):
        flags[start : end + 1] = True
    return flags


def lasting(flags: Bools, ts: Ints, fewest: int = 2) -> Bools:
    """The flagged rows in runs of at least `fewest` that span a minute."""
    first, last = runs(flags)
    lasts = (ts[last] - ts[first] >= MINUTE) & (last - first + 1 >= fewest)
    return rows_of(first[lasts], last[lasts], len(flags))


def long_runs(flags: Bools) -> Bools:
    """The flagged rows in runs too long to be bad prints."""
    first, last = runs(flags)
    long = last - first >= LONGEST_BAD_RUN
    return rows_of(first[long], last[long], len(flags))


def between_halts(flags: Bools, ts: Ints) -> Bools:
    """The flagged rows in runs that have a halt, or the day's edge, on both sides."""
    first, last = runs(flags)
    gaps = np.diff(ts)
    is_halt = gaps >= SHORTEST_HALT
    if is_halt.any():  # a busy day has no such gap, and is spared the median
        is_halt &= gaps >= USUAL_GAPS_IN_A_HALT * float(np.median(gaps))
    parted = np.concatenate(([True], is_halt, [True]))
    alone = parted[first] & parted[last + 1]
    return rows_of(first[alone], last[alone], len(flags))


def medians_around(values: Floats, rows: Ints, each_side: int) -> Floats:
    """The median of a window around each of these rows. At the day's edges the window shifts inward."""
    width = min(2 * each_side + 1, len(values))
    windows = np.lib.stride_tricks.sliding_window_view(values, width)
    return np.median(windows[np.clip(rows - each_side, 0, len(values) - width)], axis=1)
