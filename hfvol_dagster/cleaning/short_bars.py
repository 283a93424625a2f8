"""Cuts a bar that reaches past the open, the close or a break, where its day shows that nothing traded out there.

The hourly bar of 15:30 ends at a close of 16:00 in a file of regular hours. In a file of extended hours it runs to
16:30, and is left as it is, for the rule `outside_hours` to remove.

That bar gives the close if the day has no bar outside the hours, or a single one on another side, as an auction
makes; or if the next bar starts at 16:00. It is removed if the day has a bar after the close, several before the
open, or bars of two lengths.

The first and last bars are not cut either where two bars have no room to show further trading: on `fx` and `24/7`, or
with `hours` just inside the exchange's.
"""

from collections.abc import Sequence

import numpy as np

from hfvol_dagster.calendars import DAY, Session
from hfvol_dagster.cleaning.columns import BAR, Columns
from hfvol_dagster.schema import Bools, Ints


def cut_to_hours(columns: Columns, days: Sequence[tuple[int, Session | None]]) -> Columns:
    """The columns with such bars' `ts` and `length` cut. `opens_at` then says when each bar's open held."""
    if "length" not in columns or _all_on_one_grid(columns["ts"], columns["length"], days):
        return columns
    ts, lengths, is_bar, cut, end = columns["ts"], columns["length"], columns["kind"] == BAR, Columns(), 0
    for count, session in days:
        start, end = end, end + count
        rows = start + np.flatnonzero(is_bar[start:end])
        if not (session and len(rows) and _crosses_an_edge(ts[rows], length := int(lengths[rows[0]]), session)):
            continue
        # Where bars of two lengths meet, the rule `repeated_bar` chooses by their full spans.
        if (lengths[rows] == length).all():
            cut = cut or {"ts": ts.copy(), "length": lengths.copy(), "opens_at": ts.copy()}
            opens, starts, ends = _cut(ts[rows], length, columns["price"][rows] > 0, session)
            cut["opens_at"][rows], cut["ts"][rows], cut["length"][rows] = opens, starts, ends - starts
    return columns | cut | {"uncut ts": ts, "uncut length": lengths} if cut else columns


def uncut(columns: Columns, name: str) -> Ints:
    """`ts` or `length` as the raw rows have it."""
    return columns.get(f"uncut {name}", columns[name])


def _all_on_one_grid(ts: Ints, lengths: Ints, days: Sequence[tuple[int, Session | None]]) -> bool:
    """Whether all bars and all hours start and end on multiples of one length. That spares a look at each day."""
    if not (length := int(lengths[0])) or (lengths != length).any() or (ts // length * length != ts).any():
        return False
    return not any(edge % length for _, session in days if session for part in session.parts for edge in part)


def _crosses_an_edge(starts: Ints, length: int, session: Session) -> bool:
    edges = np.ravel(session.parts)
    return bool((starts.searchsorted(edges) > starts.searchsorted(edges - length, side="right")).any())


def _cut(starts: Ints, length: int, priced: Bools, session: Session) -> tuple[Ints, Ints, Ints]:
    """When each of a day's bars opens, when it starts within the part of the hours that it ends in, and its end."""
    opens, closes = np.array(session.parts).T
    ends = starts + length
    # The parts that each bar touches run from `first` to `last`. Gap n is the closed time before part n.
    first, last = closes.searchsorted(starts, side="right"), opens.searchsorted(ends) - 1
    touches = first <= last
    quiet = _quiet_gaps(first[~touches & priced], length, session)
    first, last = np.where(touches, first, 0), np.where(touches, last, 0)
    # A bar is also over once the next begins, as where extended hours start new bars at the close.
    stops = quiet[last + 1] | np.isin(closes[last], starts)
    fits = touches & ((starts >= opens[first]) | quiet[first]) & ((ends <= closes[last]) | stops)
    fits &= (first == last) | quiet[last]
    ends = np.where(fits, np.minimum(ends, closes[last]), ends)
    # A short bar that was stamped at its end seems to start before the bar before it has ended.
    before = ends.searchsorted(ends) - 1
    earliest = np.where(before < 0, opens[last], np.maximum(opens[last], ends[before]))
    opened = np.where(fits, np.maximum(starts, opens[first]), starts)
    return opened, np.where(fits, np.maximum(starts, earliest), starts), ends


def _quiet_gaps(outside: Ints, length: int, session: Session) -> Bools:
    """Whether nothing traded before the open, in each break, and after the close.

    `outside` has the gap of each bar that lies wholly in one. A single such bar is an auction; more are extended hours.
    """
    quiet = np.full(len(session.parts) + 1, len(outside) < 2)
    quiet[outside] = False
    # The lack of bars proves nothing where no whole bar has room: before the next day, or within the exchange's hours.
    if (session.margin or DAY - session.length) < 2 * length:
        quiet[[0, -1]] = False
    return quiet
