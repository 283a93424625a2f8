"""Lee and Mykland's (2008) test of single returns for jumps, as they give it."""

import math

import numpy as np

from hfvol_dagster.schema import Floats


def lee_mykland_statistics(returns: Floats, window: int) -> Floats:
    """Divide each log return by the local volatility before it. Without a jump, the result is about standard normal.

    z_i = r_i / √((π/2) Σ_{j=i-K+2..i-1} |r_j r_{j-1}| / (K-2)), where K is `window`; the paper's L is z √(π/2). It is
    NaN for the first K returns, and where that sum is 0. No allowance is made for the time of day.
    """
    if window < 3:
        raise ValueError("the window must be at least 3 returns")
    returns = np.asarray(returns, dtype=np.float64)
    statistics = np.full(len(returns), np.nan)
    if len(returns) > window:
        sums = np.convolve(np.abs(returns[2:-1] * returns[1:-2]), np.ones(window - 2), "valid")
        np.divide(returns[window:], np.sqrt(math.pi / 2 * sums / (window - 2)), statistics[window:], where=sums > 0)
    return statistics


def lee_mykland_threshold(tests: int, significance: float = 0.01) -> float:
    """The value that the largest of so many |z| exceeds with about that probability, if there is no jump.

    It is q - (log π + log log n) / 2q - log(-log(1 - α)) / q, with q = √(2 log n).
    """
    if tests < 2 or not 0 < significance < 1:
        raise ValueError("the threshold needs at least 2 tests, and a significance between 0 and 1")
    root = math.sqrt(2 * math.log(tests))
    return root - (math.log(math.pi * math.log(tests)) / 2 + math.log(-math.log1p(-significance))) / root
