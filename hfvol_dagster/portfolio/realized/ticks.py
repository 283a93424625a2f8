"""Symbols that trade at unequal times. Each has rising integer `times`, and `log_prices` of the same length."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.covariation import hayashi_yoshida
from hfvol_dagster.measures.sampling import Unavailable, previous_tick
from hfvol_dagster.measures.sums import squared_changes
from hfvol_dagster.schema import Floats, Ints

NEVER = np.iinfo(np.int64).max


def _require_rising(times: Sequence[Ints]) -> None:
    if not len(times) or not all(len(own) for own in times):
        raise Unavailable("a symbol has no price")
    if any((own[1:] < own[:-1]).any() for own in times):
        raise ValueError("each symbol's times must be sorted")


@takes_pandas
def refresh_times(times: Sequence[Ints]) -> Ints:
    """Find the times by which every symbol has traded again.

    The first is the latest of their first trades, and each next one the latest of their first trades after it
    (Barndorff-Nielsen, Hansen, Lunde and Shephard 2011).

    Args:
        times: For each symbol, its tick times as rising integers, such as microseconds.

    Returns:
        The times, in the same unit.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import refresh_times
        >>> refresh_times([np.array([0, 5, 10]), np.array([2, 3, 7, 12])]).tolist()
        [2, 5, 10]
    """
    _require_rising(times)
    merged = np.concatenate(times)
    order = np.argsort(merged, kind="stable")
    merged = merged[order]
    # Of all trades so far, the latest successor is that of the symbol which keeps the others waiting longest.
    due = np.maximum.accumulate(np.concatenate([np.append(own[1:], NEVER) for own in times])[order])
    following = np.where(due == NEVER, -1, merged.searchsorted(due, side="right") - 1)
    place, places = int(merged.searchsorted(max(own[0] for own in times), side="right")) - 1, []
    while place >= 0:
        places.append(place)
        place = following.item(place)
    return merged[places]


@takes_pandas
def synchronous_returns(times: Sequence[Ints], log_prices: Sequence[Floats], points: Ints) -> Floats:
    """Sample several symbols' returns at the same times.

    A point takes each symbol's last price at or before it, or its first price where there is none.

    Args:
        times: For each symbol, its tick times as rising integers, such as microseconds.
        log_prices: For each symbol, its log prices at those times.
        points: N + 1 times, such as a grid or `refresh_times`.

    Returns:
        N × n decimal log returns.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import synchronous_returns
        >>> times = [np.array([0, 5, 10]), np.array([2, 7])]
        >>> log_prices = [np.array([0.0, 0.01, 0.03]), np.array([0.0, 0.02])]
        >>> synchronous_returns(times, log_prices, points=np.array([0, 5, 10])).round(2).tolist()
        [[0.01, 0.0], [0.02, 0.02]]
    """
    _require_rising(times)
    prices = [previous_tick(own, values, points) for own, values in zip(times, log_prices, strict=True)]
    return np.diff(np.column_stack(prices), axis=0)


@takes_pandas
def hayashi_yoshida_covariance(times: Sequence[Ints], log_prices: Sequence[Floats]) -> Floats:
    """Estimate one day's covariance matrix of symbols that trade at different times.

    Each entry is Σ r_i s_j over the tick returns whose intervals overlap (Hayashi and Yoshida 2005). The diagonal is
    each symbol's tick RV, noise included. The matrix need not be positive semi-definite.

    Args:
        times: For each symbol, its tick times as rising integers, such as microseconds.
        log_prices: For each symbol, its log prices at those times.

    Returns:
        The n × n daily covariances, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import hayashi_yoshida_covariance
        >>> times = [np.array([0, 5, 10]), np.array([2, 7])]
        >>> log_prices = [np.array([0.0, 0.01, 0.03]), np.array([0.0, 0.02])]
        >>> hayashi_yoshida_covariance(times, log_prices).round(6).tolist()
        [[0.0005, 0.0006], [0.0006, 0.0004]]
    """
    _require_rising(times)
    matrix = np.diag([squared_changes(own, 1) for own in log_prices])
    for a, b in combinations(range(len(times)), 2):
        matrix[a, b] = matrix[b, a] = hayashi_yoshida(times[a], log_prices[a], times[b], log_prices[b])
    return matrix
