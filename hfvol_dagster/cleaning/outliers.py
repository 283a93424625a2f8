"""Finds prices that lie far from their neighbours.

A price goes if its distance from the median of its 50 neighbours exceeds all of:

- 10 times the neighbours' mean absolute deviation from that median;
- 10 times the day's usual step, the upper quartile of its non-zero price changes. With fewer than 7 changes, which
  may all be bad prints, the step is at most 0.1% of the price;
- 0.02% of the price.

The rule runs twice, since a huge print hides a smaller one nearby. A day of under 500 prices uses a tenth of them as
neighbours, at least 10, and leaves the two largest deviations out of the mean. Under 10 prices the rule is skipped.

A jump that lasts is kept. At the day's edges the window shifts inward, and a new level is kept if it spans a minute.
A trade within a fresh clean quote is kept. So are these, if within a factor of 2 of the median:

- A flash crash: Three or more prices away from the median, where no step on the way out, or none on the way back,
  exceeds 60% of the move.
- A short-lived level: Six prices in a row, or four that span a minute.
- Prints beside a halt: Prices with a halt or the day's edge on both sides. A halt is a silence of 5 minutes and 30
  times the day's median gap.
"""

import numpy as np

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.stretches import between_halts, lasting, long_runs, medians_around
from hfvol_dagster.cleaning.ticks import SLACK
from hfvol_dagster.schema import Bools, Floats, Ints

FEWEST_PRICES = 10
FEWEST_MOVES = 7
LARGEST_UNPROVEN_STEP = 0.001
CELLS_AT_ONCE = 200_000
FEWEST_AT_A_LEVEL = 4
LARGEST_REAL_FACTOR = 2
LARGEST_STEP_SHARE = 0.6
NEARBY = 25


def find_outliers(ts: Ints, price: Floats, options: CleaningOptions) -> Bools:
    """The stray prices: those far from their neighbours that are no part of a real move."""
    found = far_from_neighbours(ts, price, options)
    return found & ~_real_moves(found, ts, price) if found.any() else found


def far_from_neighbours(ts: Ints, price: Floats, options: CleaningOptions) -> Bools:
    """Flag |p - m| > max(k s, k step, floor m), after Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), rule Q4.

    m is the median of the price's neighbours, s their mean absolute deviation from m, and step the day's usual
    price change. A second pass finds the prints that a far worse one beside them hid.
    """
    step = usual_step(price)
    found = _one_pass(price, step, options)
    _spare_lasting_levels(found, ts)
    if 0 < np.count_nonzero(found) <= len(price) - FEWEST_PRICES:
        rest = ~found
        hidden = _one_pass(price[rest], step, options)
        if hidden.any():
            _spare_lasting_levels(hidden, ts[rest])
            found[rest] = hidden
    return found


def _real_moves(found: Bools, ts: Ints, price: Floats) -> Bools:
    """The found prices that hold their level, stand alone between halts, or are reached or left in steps."""
    rows = np.flatnonzero(found)
    level = medians_around(price, rows, min(NEARBY, max(5, len(price) // 20)))
    # A misplaced decimal point is no move, however long it lasts.
    credible = (np.abs(np.log(price[rows] / level)) < np.log(LARGEST_REAL_FACTOR)) & (price[rows] != level)
    rows, level = rows[credible], level[credible]
    moved = np.zeros(len(price), dtype=bool)
    moved[rows] = True
    real = lasting(moved, ts, FEWEST_AT_A_LEVEL) | long_runs(moved) | between_halts(moved, ts)
    for row, median in zip(rows.tolist(), level.tolist(), strict=True):
        start = max(row - NEARBY, 0)
        real[row] |= _in_steps((price[start : row + NEARBY + 1] - median) / (price[row] - median), row - start)
    return real


def _in_steps(distance: Floats, row: int) -> bool:
    """Whether the row is in an excursion of three prices or more, whose way out or back has no dominant step.

    `distance` is from the neighbours' median, as a multiple of the row's own. Bad prints leap both ways.
    """
    home = np.flatnonzero(distance < 0.1)
    first, end = home[home < row].max(initial=-1) + 1, home[home > row].min(initial=len(distance))
    if end - first < 3:
        return False
    peak = first + int(np.argmax(distance[first:end]))
    ways = [distance[first - 1 : peak + 1]] if first else []
    ways += [distance[peak : end + 1]] if end < len(distance) else []
    return any(np.abs(np.diff(way)).max() <= LARGEST_STEP_SHARE * distance[peak] for way in ways)


def usual_step(price: Floats) -> float:
    """The upper quartile of the changes that are not zero. The median could be a sub-penny price improvement."""
    moves = price[1:] - price[:-1]
    np.abs(moves, out=moves)
    moves = moves.compress(moves > 1e-12 * price[1:])  # medians and mids leave rounding dust
    if not len(moves):
        return 0.0
    moves.sort()  # quicker than a partition where many values are equal
    step = float(moves[3 * (len(moves) - 1) // 4])
    # On a day that hardly moves, the only changes may be the bad prints themselves.
    return step if len(moves) >= FEWEST_MOVES else min(step, LARGEST_UNPROVEN_STEP * float(np.median(price)))


def _one_pass(price: Floats, step: float, options: CleaningOptions) -> Bools:
    count = len(price)
    # On a thin day 50 neighbours span hours, and the day's own drift would hide any print.
    width = min(options.outlier_neighbours, max(10, 2 * (count // 20)), count - 1)
    thin = width < options.outlier_neighbours or width == 10
    candidates = np.arange(count) if thin else _candidates(price, width, step, options)
    found = np.zeros(count, dtype=bool)
    for start in range(0, len(candidates), CELLS_AT_ONCE // width):
        rows = candidates[start : start + CELLS_AT_ONCE // width]
        places = np.clip(rows - width // 2, 0, count - 1 - width)[:, None] + np.arange(width)
        neighbours = np.sort(price[places + (places >= rows[:, None])], axis=1)
        median = (neighbours[:, (width - 1) // 2] + neighbours[:, width // 2]) / 2
        deviations = np.abs(neighbours - median[:, None])
        if thin:  # among few neighbours, adjacent bad prints would cover for each other
            deviations = np.sort(deviations, axis=1)[:, :-2]
        limit = options.outlier_deviations * np.maximum(deviations.mean(axis=1), step)
        found[rows] = np.abs(price[rows] - median) > SLACK * np.maximum(limit, options.outlier_floor * median)
    return found


def _candidates(price: Floats, width: int, step: float, options: CleaningOptions) -> Ints:
    """The rows that pass two screens, which no outlier escapes.

    The first takes blocks of half a window, whose neighbours all lie in that block and the two beside it. Where those
    three span no more than the least limit, the block has no outlier. The second sees only what is left.
    """
    half, count = width // 2, len(price)
    starts = np.arange(0, count, half)
    highs, lows = np.maximum.reduceat(price, starts), np.minimum.reduceat(price, starts)
    floor = max(options.outlier_deviations * step, options.outlier_floor * lows.min())
    suspect = np.ones(len(starts), dtype=bool)
    suspect[1:-2] = (_of_three(np.maximum, highs) - _of_three(np.minimum, lows) > floor)[:-1]
    needed = suspect.copy()
    needed[1:-1] = _of_three(np.logical_or, suspect)
    blocks = np.flatnonzero(needed)
    nearby = price[needed.repeat(half)[:count]]
    block, place = np.divmod(np.flatnonzero(_may_be_outlier(nearby, width, floor, options.outlier_deviations)), half)
    return (blocks[block] * half + place)[suspect[blocks[block]]]


def _of_three(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
    return combine(combine(values[:-2], values[1:-1]), values[2:])


def _may_be_outlier(price: Floats, width: int, floor: float, deviations: float) -> Bools:
    """Rule out most prices as outliers, from running sums alone.

    The neighbours' mean is within s of their median, so an outlier is more than (1 - 1/k) of its limit from the mean.
    And |a - b| <= |a - m| + |b - m|, so pairing each left neighbour with a right one bounds s from below.
    """
    half = width // 2
    centred = price - price[0]
    sums = np.concatenate(([0.0], np.cumsum(centred)))
    gaps = np.concatenate(([0.0], np.cumsum(np.abs(price[half + 1 :] - price[: -half - 1]))))
    inner = centred[half:-half]
    distance = np.abs(inner - (sums[width + 1 :] - sums[: -width - 1] - inner) / width)
    limit = np.maximum((gaps[half:] - gaps[:-half]) * (deviations / width), floor)
    rounding = 4 * deviations * np.finfo(float).eps * np.abs(centred).sum()
    possible = np.ones(len(price), dtype=bool)
    possible[half:-half] = distance >= (1 - 1 / deviations) * limit - rounding
    return possible


def _spare_lasting_levels(found: Bools, ts: Ints) -> None:
    """Unflag a run at the day's edge that spans a minute: a real jump there has few neighbours at its level."""
    for flags, timestamps in ((found, ts), (found[::-1], ts[::-1])):
        run = int(np.argmin(flags)) if flags[0] else 0
        if run and abs(timestamps[run - 1] - timestamps[0]) >= MINUTE:
            flags[:run] = False
