"""Whether the pattern of activity says that timestamps were read in the wrong zone.

On an exchange, activity steps up at the open and down at the close. A market that trades round the clock has no such
steps, and its busy hours follow several countries' summer time, so there the week's first and last rows are used.
"""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hfvol_dagster.calendars import DAY, HOUR, MINUTE, ONE_DAY, Calendar, Session
from hfvol_dagster.measures.sums import changes
from hfvol_dagster.schema import Floats, Ints

BIN = 15 * MINUTE
BINS = DAY // BIN
EDGE_BINS = 2
# Of a day's activity, half an hour holds 0.02 when it is spread evenly.
CLEAR_STEP = 0.015
SILENT = 0.1
EDGE_TOLERANCE = 20 * MINUTE


@dataclass(frozen=True)
class Activity:
    first: int
    last: int
    rows: int
    profile: list[int]
    """Thousandths of the day's activity in each quarter of an hour of the UTC day."""


@dataclass(frozen=True)
class ClockShift:
    first: dt.date
    last: dt.date
    hours: float
    """How much later the activity comes than the calendar's hours."""


def activity_of(ts: Ints, prices: Floats) -> Activity:
    """Profile one date's raw rows, given in time order: half by their number, half by the size of minute moves."""
    counts = changes(_rows_before(ts, BIN))
    profile = np.bincount((ts[0] // BIN + np.arange(len(counts))) % BINS, counts, BINS) / len(ts)
    first, last, rows = int(ts[0]), int(ts[-1]), len(ts)
    if not prices.min() > 0:
        priced = prices > 0
        ts, prices = ts[priced], prices[priced]
    closes = _last_of_each_minute(ts)
    moves = np.abs(changes(np.log(prices[closes])))
    if len(sizes := np.sort(moves[moves > 0])):
        # Bad prints and news must not pass for the open.
        moves = np.minimum(moves, 5 * ((sizes[(len(sizes) - 1) // 2] + sizes[len(sizes) // 2]) / 2))
        profile = (profile + np.bincount(ts[closes[1:]] // BIN % BINS, moves, BINS) / moves.sum()) / 2
    return Activity(first, last, rows, np.rint(1000 * profile).astype(int).tolist())


def _last_of_each_minute(ts: Ints) -> Ints:
    if not len(ts):
        return ts
    so_far = _rows_before(ts, MINUTE)
    return so_far[1:][so_far[1:] > so_far[:-1]] - 1


def _rows_before(ts: Ints, step: int) -> Ints:
    """How many rows precede each multiple of `step`, from the last before the rows to the first after them."""
    return ts.searchsorted(np.arange(ts[0] // step, ts[-1] // step + 2) * step)


def sunday_before(date: dt.date) -> dt.date:
    """The first day of a date's week, on whose evening the week opens where trading goes round the clock."""
    return date - date.isoweekday() % 7 * ONE_DAY


def judged_stretches(days: Mapping[dt.date, Activity], calendar: Calendar) -> list[ClockShift]:
    """Stretches of weeks with how far their activity is off the regular hours. Weeks that cannot tell are in none."""
    weeks = [list(week) for _, week in groupby(sorted(days), sunday_before)]
    hours_by_week = ({date: session for date in week if (session := calendar.session(date))} for week in weeks)
    trading = [(week, sessions) for week, sessions in zip(weeks, hours_by_week, strict=True) if sessions]
    steps, shifts = _steps(days, [sessions for _, sessions in trading]), []
    for (week, sessions), own in zip(trading, steps, strict=True):
        if min(session.length for session in sessions.values()) > 20 * HOUR:
            hours = _shift_of_edges([days[date] for date in week], sessions, calendar)
        else:
            hours = _shift_of_steps(own, sum(days[date].rows for date in sessions))
        if hours is not None:
            shifts.append(ClockShift(min(sessions), max(sessions), hours))
    return joined(shifts)


def joined(stretches: Iterable[ClockShift]) -> list[ClockShift]:
    """Merge neighbouring stretches that have the same shift."""
    groups = (list(group) for _, group in groupby(stretches, key=lambda stretch: stretch.hours))
    return [ClockShift(group[0].first, group[-1].last, group[0].hours) for group in groups]


def _shift_of_steps(steps: Floats, rows: int) -> float | None:
    """The shift in hours that the steps in activity at the open and the close show. None if they cannot tell."""
    rise, fall, before, after = steps
    # With few rows, steps of about 0.3/√rows arise by chance.
    chance = 0.3 / rows**0.5
    best = int((rise + fall).argmax())
    if rise[best] + fall[best] < max(2 * CLEAR_STEP, 4 * chance) or min(rise[best], fall[best]) < CLEAR_STEP / 3:
        return None
    if best % 2 or rise[0] > rise[best] / 2:
        return 0.0
    # Where the calendar's hours are busy from open to close, each step must be clear on its own. The more so if one
    # borders on silence: extended hours also start and end with a large step.
    busy = min(before[0] + rise[0], after[0] + fall[0]) > CLEAR_STEP - chance / 2
    at_an_end = before[best] < SILENT * rise[best] or after[best] < SILENT * fall[best]
    weaker, stronger = sorted((rise[best], fall[best]))
    if busy and weaker < (max(stronger / 2, CLEAR_STEP, 4 * chance) if at_an_end else 2.5 * chance):
        return None
    return ((best + BINS // 2) % BINS - BINS // 2) * BIN / HOUR


def _steps(days: Mapping[dt.date, Activity], weeks: list[dict[dt.date, Session]]) -> Floats:
    """By week, four means for each shift of the hours by bins.

    They are the rise in activity at the open, its fall at the close, and its level before the one and after the other.
    """
    thousandths = chain.from_iterable(days[date].profile for week in weeks for date in week)
    profiles = np.fromiter(thousandths, np.int16).reshape(-1, BINS)
    ahead = sum((np.roll(profiles, -offset, axis=1) for offset in range(1, EDGE_BINS)), start=profiles)
    behind = np.roll(ahead, EDGE_BINS, axis=1)
    step = ahead - behind
    # The closing auction prints just after the close, so the fall may come a bin late.
    fall, after = np.maximum(-step, -np.roll(step, -1, axis=1)), np.minimum(ahead, np.roll(ahead, -1, axis=1))
    sessions = [session for week in weeks for session in week.values()]
    opens, closes = [session.open for session in sessions], [session.close for session in sessions]
    steps = np.stack(list(map(_starting_at, (step, fall, behind, after), (opens, closes, opens, closes))), axis=1)
    counts = np.array([len(week) for week in weeks], np.int64)
    return np.add.reduceat(steps, counts.cumsum() - counts, dtype=np.int16) / (1000 * counts[:, None, None])


def _starting_at(by_bin: np.ndarray, instants: list[int]) -> np.ndarray:
    """Each row turned round the clock, so that it starts with the bin of its instant."""
    turns = sliding_window_view(np.hstack([by_bin, by_bin]), BINS, axis=1)
    return turns[np.arange(len(by_bin)), np.array(instants, np.int64) // BIN % BINS]


def _shift_of_edges(days: list[Activity], sessions: dict[dt.date, Session], calendar: Calendar) -> float | None:
    """The shift in hours that a week's first and last rows show. None if they cannot tell."""
    first, last = min(sessions), max(sessions)
    if calendar.session(first - ONE_DAY) or calendar.session(last + ONE_DAY):
        return None
    opening = min(day.first for day in days) - sessions[first].open
    closing = max(day.last for day in days) - sessions[last].close
    hours = round(opening / HOUR)
    return float(hours) if max(abs(opening - hours * HOUR), abs(closing - hours * HOUR)) <= EDGE_TOLERANCE else None
