"""Measures many days of bars at once. On a day of some hundred prices, a call costs more than its arithmetic.

Each day is a row of a matrix whose width follows from its hours alone, and every sum runs along a row. So a day's
values do not depend on which other days come with it. The one-day functions have the formulas and their sources,
take every day that does not fit here, and are what the tests compare with.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from hfvol_dagster.calendars import HOUR, MINUTE, SECOND
from hfvol_dagster.measures.bar_ticks import TickRows
from hfvol_dagster.measures.breaks import INTRADAY_BREAK
from hfvol_dagster.measures.intraday import CLOCK_SECONDS, CUTOFFS, FEWEST_RETURNS, TICK_STEPS, spot_middles
from hfvol_dagster.measures.jumps import MEDIAN_FACTOR, MIN_FACTOR, TRIPOWER_MOMENT
from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.power import NEGATIVE
from hfvol_dagster.measures.ranges import garman_klass_variance, parkinson_variance
from hfvol_dagster.measures.registry import STANDARD_GRIDS, TUNED, Sample
from hfvol_dagster.measures.sampling import Day, grid_points, previous_tick
from hfvol_dagster.measures.tuning import FEWEST_RETURNS as FEWEST_TICK_RETURNS
from hfvol_dagster.schema import Floats

LONGEST_DAY = 25 * HOUR


def samples_of(days: Sequence[Day], options: MeasureOptions) -> Iterator[Sample]:
    """The days ready for `measure_sample`, with what could be computed for many of them together."""
    samples, groups = [Sample(day, options) for day in days], defaultdict(list)
    for sample in samples if options.interpolation == "previous" else ():
        if _fits(sample.day):
            groups[sample.day.length, sample.day.bar_length].append(sample)
    for (length, bar_length), group in groups.items():
        _measure(group, length, bar_length, options)
    # A day of ticks keeps large arrays once it is measured, so none is held longer than its caller holds it.
    while samples:
        yield samples.pop(0)


def _fits(day: Day) -> bool:
    """Whether the day has enough prices, each at the end of another bar of a minute or more."""
    bar, clock = day.bar_length, day.clock
    if bar < MINUTE or day.length % bar or not HOUR <= day.length <= LONGEST_DAY or len(clock) <= FEWEST_TICK_RETURNS:
        return False
    return bool(
        clock[0] >= 0 and clock[-1] <= day.length and not (clock % bar).any() and (clock[1:] > clock[:-1]).all()
    )


def _measure(samples: list[Sample], length: int, bar: int, options: MeasureOptions) -> None:
    points, days = grid_points(length, bar), [sample.day for sample in samples]
    prices = np.array(
        [d.log_prices if len(d.clock) == len(points) else previous_tick(d.clock, d.log_prices, points) for d in days]
    )

    @cache
    def returns(step: int) -> Floats:
        return np.diff(prices.take(grid_points(length, step) // bar, axis=1))

    def variance(step: int) -> Floats:
        return np.vecdot(returns(step), returns(step))

    def quarticity(step: int) -> Floats:
        squares = np.square(returns(step))
        return squares.shape[1] / 3 * np.vecdot(squares, squares)

    grids = [n for n in {*STANDARD_GRIDS, *options.extra_grids} if bar <= n * MINUTE <= length]
    columns: dict[str, list[Any]] = {f"rv{n}": variance(n * MINUTE).tolist() for n in grids}
    columns |= {f"rq{n}": quarticity(n * MINUTE).tolist() for n in grids}
    steps = (step for step in CLOCK_SECONDS if step * SECOND % bar == 0)
    signature = [[("clock", step, float(step), own) for own in variance(step * SECOND).tolist()] for step in steps]
    with np.errstate(all="ignore"):
        if bar <= 5 * MINUTE:
            columns |= {name: own.tolist() for name, own in _on_five_minutes(returns(5 * MINUTE)).items()}
        if bar == MINUTE:
            columns["rv5_ss"] = _subsampled(returns(MINUTE), 5).tolist()
        fixed = options.fourier_lowest > 1 or any(getattr(options, tuned.setting) for tuned in TUNED.values())
        if bar == MINUTE and not fixed:
            ticks = TickRows(days, returns(MINUTE))
            columns |= _of_ticks(ticks, length, options)
            signature += _tick_signatures(ticks, length / SECOND)
    if bar > MINUTE or "spot" in columns:
        columns["signature"] = [[points[at] for points in signature if points[at]] for at in range(len(days))]
    columns |= _of_ranges(days)
    moves = variance(max(5 * MINUTE, bar)) > 0
    for sample, values, moved in zip(samples, zip(*columns.values(), strict=True), moves, strict=False):
        # On a flat day several measures are undefined, and the one-day functions say why.
        sample.known = dict(zip(columns, values, strict=True)) if moved else {}
    # With a price in every bar, only too few bars or a break in their scale can keep a day from being ok.
    for sample, spread in zip(samples, np.ptp(prices, axis=1).tolist(), strict=True):
        if len(sample.day.clock) == len(points) >= options.min_prices and spread <= math.log(INTRADAY_BREAK):
            sample.known["status"] = "ok"


def _of_ranges(days: list[Day]) -> dict[str, list[float]]:
    """The estimates from each day's high and low. Empty unless every day's bars have such, all above 0."""
    highs, lows = ([side for day in days if (side := getattr(day, name)) is not None] for name in ("highs", "lows"))
    if not len(highs) == len(lows) == len(days):
        return {}
    starts = np.cumsum([0, *map(len, highs[:-1])])
    high, low = np.fmax.reduceat(np.concatenate(highs), starts), np.fmin.reduceat(np.concatenate(lows), starts)
    if not ((high > 0) & (low > 0)).all():
        return {}
    prices = np.concatenate([day.prices for day in days])
    high = np.maximum(high, np.maximum.reduceat(prices, starts)).tolist()
    low = np.minimum(low, np.minimum.reduceat(prices, starts)).tolist()
    opens, closes = prices[starts].tolist(), prices[np.append(starts[1:], len(prices)) - 1].tolist()
    return {
        "parkinson": list(map(parkinson_variance, high, low)),
        "garman_klass": list(map(garman_klass_variance, opens, high, low, closes)),
    }


def _on_five_minutes(returns: Floats) -> dict[str, np.ndarray]:
    count, sizes, squares = returns.shape[1], np.abs(returns), np.square(returns)
    variance, fourth, powers = np.vecdot(returns, returns), np.vecdot(squares, squares), sizes ** (4 / 3)
    before, own, after = squares[:, :-2], squares[:, 1:-1], squares[:, 2:]
    medians = np.minimum(np.maximum(own, np.minimum(before, after)), np.maximum(before, after))
    falls, rises = np.minimum(returns, 0), np.maximum(returns, 0)
    triples = np.vecdot(powers[:, 2:] * powers[:, 1:-1], powers[:, :-2])
    return {
        "n_returns": np.full(len(returns), count),
        "bv5": math.pi / 2 * np.vecdot(sizes[:, 1:], sizes[:, :-1]),
        "medrv5": MEDIAN_FACTOR * count / (count - 2) * medians.sum(axis=1),
        "minrv5": MIN_FACTOR * count / (count - 1) * np.minimum(squares[:, 1:], squares[:, :-1]).sum(axis=1),
        "tq5": count**2 / (count - 2) / TRIPOWER_MOMENT**3 * triples,
        "rsv5_down": np.vecdot(falls, falls),
        "rsv5_up": np.vecdot(rises, rises),
        "rskew5": math.sqrt(count) * (squares * returns).sum(axis=1) / (variance * np.sqrt(variance)),
        "rkurt5": count * fourth / np.square(variance),
    }


def _subsampled(returns: Floats, step: int) -> Floats:
    path = np.cumulative_sum(returns, axis=1, include_initial=True)
    squares = np.square(path[:, step:] - path[:, :-step])
    shifts = np.arange(squares.shape[1]) % step
    return np.vecdot(squares, 1 / np.bincount(shifts)[shifts]) * returns.shape[1] / step**2


def _of_ticks(ticks: TickRows, length: int, options: MeasureOptions) -> dict[str, list[Any]]:
    """The columns of the noise-robust estimators. A text in place of a value says why there is none."""

    def or_negative(variances: Floats) -> list[float | str]:
        return [NEGATIVE if variance < 0 else variance for variance in variances.tolist()]

    tuned, columns = ticks.tuned(), dict[str, list[Any]]()
    for name, (variances, bandwidths) in tuned.items():
        columns |= {name: or_negative(variances), TUNED[name].setting: bandwidths.tolist()}
    kernel, middles = tuned["rk_th2"][0], spot_middles(length, options)
    return columns | {
        "noise_variance": or_negative(np.where(kernel < 0, -1, (ticks.variance - kernel) / (2 * ticks.counts))),
        "rk_zhou": or_negative(ticks.zhou()),
        "rv_ma1": ticks.ma1(),
        "spot": [(middles / MINUTE, own) for own in ticks.spot_variances(tuned["fourier"][1], middles / length)],
    }


def _tick_signatures(ticks: TickRows, seconds: float) -> list[list[Any]]:
    """For each step and cut-off, every day's point, or None where it has too few returns."""
    counts, points = ticks.counts.tolist(), list[list[Any]]()
    for step in (step for step in TICK_STEPS if step * FEWEST_RETURNS <= max(counts)):
        variances = zip(counts, ticks.every(np.full(len(counts), step)).tolist(), strict=True)
        points.append(
            [("tick", step, seconds * step / n, v) if step * FEWEST_RETURNS <= n else None for n, v in variances]
        )
    for cutoff in (cutoff for cutoff in CUTOFFS if 2 * cutoff <= max(counts)):
        variances = zip(counts, ticks.mean_powers[:, cutoff - 1].tolist(), strict=True)
        points.append(
            [("fourier", cutoff, seconds / (2 * cutoff), v) if 2 * cutoff <= n else None for n, v in variances]
        )
    return points
