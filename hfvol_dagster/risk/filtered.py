"""Filtered historical simulation: a scale that adapts, and the empirical tail of what it leaves.

- The squared scale is the mean of two exponentially weighted means of squared residuals, with half-lives of 30 and
  250 days. A residual counts as at most three scales, so an earnings gap enters the tail at full size and raises the
  next day's scale by about 5%. The first 20 residuals share one scale.
- VaR is the residual of rank k = level × (n + 1), which the next one undercuts with that probability whatever their
  distribution. ES is the mean of the k - 1 lower ones. Both are interpolated between ranks.
- A level waits until k ≥ 2: 0.1% needs 1,999 residuals. With 250, the 1% ES rests on two of them and is noisy.
"""

from collections.abc import Iterator

import numpy as np

from hfvol_dagster.schema import Floats, Ints

WARM_UP = 20
HALF_LIVES = (30, 250)
CLIP = 3.0
BLOCK = 128


def adaptive_scales(residuals: Floats) -> Floats:
    """Track the scale of the residuals: item n is the scale after n of them.

    Its square is the mean of a quick and a slow exponentially weighted mean of squared residuals, so the quick one is
    shrunk halfway. A residual counts as at most CLIP scales: an earnings gap belongs to the tail, and says little about
    the next day. The first WARM_UP residuals that are not zero share their root mean square as a scale. It is NaN
    throughout if there are fewer.
    """
    start = warm_up_length(residuals)
    if start > len(residuals):
        return np.full(len(residuals) + 1, np.nan)
    squares = np.square(residuals)
    quick = slow = variance = float(squares[:start].mean())
    quick_decay, slow_decay = (0.5 ** (1 / half_life) for half_life in HALF_LIVES)
    quick_weight = slow_weight = float(WARM_UP)
    variances = [variance] * (start + 1)
    for square in squares[start:].tolist():
        # A call of min would take as long as the rest of the loop.
        clipped = limit if square > (limit := CLIP * CLIP * variance) else square
        quick_weight, slow_weight = quick_decay * quick_weight + 1.0, slow_decay * slow_weight + 1.0
        quick += (clipped - quick) / quick_weight
        slow += (clipped - slow) / slow_weight
        variance = (quick + slow) / 2
        variances.append(variance)
    return np.sqrt(variances)


def warm_up_length(residuals: Floats) -> int:
    """The number of residuals that the first scale rests on; more than there are, if too few have moved."""
    moved = np.flatnonzero(residuals)
    return int(moved[WARM_UP - 1]) + 1 if len(moved) >= WARM_UP else len(residuals) + 1


def _windows(values: Floats, counts: Ints, window: int, padding: float) -> Iterator[tuple[slice, Floats]]:
    """Blocks of rows, each with the last `window` of the first `count` values."""
    view = np.lib.stride_tricks.sliding_window_view(np.concatenate([np.full(window, padding), values]), window)
    for start in range(0, len(counts), BLOCK):
        rows = slice(start, start + BLOCK)
        yield rows, view[counts[rows]]


def root_mean_squares(values: Floats, counts: Ints, window: int) -> Floats:
    """For each count, the root mean square of the last `window` of that many values."""
    totals = np.concatenate([[0.0], np.square(values).cumsum()])
    sums = totals[counts] - totals[np.maximum(counts - min(window, len(values)), 0)]
    return np.sqrt(sums / np.clip(counts, 1, min(window, len(values) + 1)))


def empirical_tails(values: Floats, counts: Ints, window: int, levels: Floats) -> tuple[Floats, Floats]:
    """Quantiles and shortfalls, by count and level, of the last `window` of `count` values. NaN where k < 2.

    Of n exchangeable values, the k-th lowest is undercut by the next with probability k / (n + 1), whatever their
    distribution. So the quantile has rank k = α (n + 1). A value that undercuts it is exchangeable with the k - 1
    lower ones, so their mean is the shortfall. Both are interpolated between whole ranks.
    """
    # Order statistics do not depend on the padding, so a short history needs no row as long as the window.
    width = min(window, max(int(counts.max(initial=0)), WARM_UP))
    ranks = np.round(levels * (np.minimum(counts, width)[:, None] + 1), 9)
    depth = max(int(levels.max() * (width + 1)) + 2, 3)
    quantiles, shortfalls = np.empty(ranks.shape), np.empty(ranks.shape)
    for rows, block in _windows(values, counts, width, np.inf):
        block.partition(depth - 1, axis=1)
        lowest = np.sort(block[:, :depth], axis=1)
        means = lowest.cumsum(axis=1) / np.arange(1, depth + 1)
        usable = np.maximum(ranks[rows], 2)
        quantiles[rows], shortfalls[rows] = _at_rank(lowest, usable), _at_rank(means, usable - 1)
    return np.where(ranks < 2, np.nan, quantiles), np.where(ranks < 2, np.nan, np.minimum(shortfalls, quantiles))


def _at_rank(ordered: Floats, ranks: Floats) -> Floats:
    whole = ranks.astype(np.int64)
    below, above = (np.take_along_axis(ordered, whole + offset, axis=1) for offset in (-1, 0))
    return below + (ranks - whole) * (above - below)
