"""The rules that leave one price for each instant."""

from itertools import pairwise

import numpy as np

from hfvol_dagster.cleaning.columns import QUOTE
from hfvol_dagster.cleaning.ticks import Day, Ticks
from hfvol_dagster.schema import Bools, Floats, Ints


def repeated_bars(bars: Ticks, day: Day) -> Bools:
    """Flag the bars whose time a later row or a shorter bar also covers."""
    ends, repeated = day.ends(bars), np.zeros(len(bars), dtype=bool)
    if ((bars.ts[1:] <= bars.ts[:-1]) | (ends[1:] <= ends[:-1])).any():
        order = np.lexsort((-ends, bars.ts))
        earliest_later_end = np.minimum.accumulate(ends[order][::-1])[::-1][1:]
        repeated[order[:-1]] = ends[order[:-1]] >= earliest_later_end
    return repeated


def merge_equal(ticks: Ticks, day: Day) -> Bools:
    """The first tick of each timestamp takes the median price, and the others go."""
    later = np.zeros(len(ticks), dtype=bool)
    np.equal(ticks.ts[1:], ticks.ts[:-1], out=later[1:])
    if not later.any():
        return later
    edges = np.flatnonzero(later != np.append(later[1:], False))
    starts, sizes = edges[::2], edges[1::2] + 1 - edges[::2]
    ticks.price = _with_medians(ticks.price, starts, sizes)
    if ticks.bid is None or ticks.ask is None:
        return later
    if ticks.kind == QUOTE:
        ticks.bid, ticks.ask = _with_medians(ticks.bid, starts, sizes), _with_medians(ticks.ask, starts, sizes)
    else:
        # A merged trade is judged by the widest quote that its parts saw.
        firsts, bid, ask = np.flatnonzero(~later), ticks.bid.copy(), ticks.ask.copy()
        bid[firsts], ask[firsts] = np.fmin.reduceat(bid, firsts), np.fmax.reduceat(ask, firsts)
        ticks.bid, ticks.ask = bid, ask
    return later


def _with_medians(values: Floats, starts: Ints, sizes: Ints) -> Floats:
    """Each group's median at its start. Groups of one size are sorted together, as the rows of a matrix."""
    merged, order = values.copy(), np.argsort(sizes.astype(np.min_scalar_type(sizes.max())), kind="stable")
    starts, sizes = starts[order], sizes[order]
    for first, end in pairwise([0, *(np.flatnonzero(sizes[1:] != sizes[:-1]) + 1).tolist(), len(sizes)]):
        size, groups = int(sizes[first]), starts[first:end]
        members = values[groups[:, None] + np.arange(size)]
        if size > 2:
            members.sort(axis=1)
        merged[groups] = (members[:, (size - 1) // 2] + members[:, size // 2]) / 2
    return merged
