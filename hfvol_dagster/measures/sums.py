"""The array operations that the estimators share, written for short and for very long days."""

import numpy as np

from hfvol_dagster.schema import Floats

# BLAS splits a longer product among its threads, and its rounding would then depend on their number.
LONGEST_PRODUCT = 8192
# numpy lets other threads run only during a call on more than 500 rows.
ROW = 128
SQUARES_AT_ONCE = 512 * ROW


def dot(one: np.ndarray, other: np.ndarray) -> float:
    """Σ a_i b_i, without a temporary array."""
    if len(one) <= LONGEST_PRODUCT:
        return float(np.dot(one, other))
    one, other = np.asarray(one), np.asarray(other)
    rest = len(one) % ROW
    rows = np.vecdot(one[rest:].reshape(-1, ROW), other[rest:].reshape(-1, ROW))
    return float(np.dot(one[:rest], other[:rest]) + rows.sum())


def changes(values: np.ndarray, lag: int = 1) -> np.ndarray:
    """x_{i+lag} - x_i. On a short day, `np.diff` takes several times as long."""
    return values[lag:] - values[:-lag]


def squared_changes(values: Floats, lag: int) -> float:
    """Σ (x_{i+lag} - x_i)², in pieces that stay in the processor's cache."""
    total = 0.0
    for start in range(0, len(values) - lag, SQUARES_AT_ONCE):
        later = values[start + lag : start + lag + SQUARES_AT_ONCE]
        moves = later - values[start : start + len(later)]
        total += dot(moves, moves)
    return total


def path_of(returns: Floats) -> Floats:
    """Log prices that start from 0."""
    path = np.empty(len(returns) + 1)
    path[0] = 0
    np.add.accumulate(returns, out=path[1:])
    return path


def power_of_two(at_least: int) -> int:
    return 1 << int(at_least - 1).bit_length()
