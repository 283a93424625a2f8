"""Lee and Mykland's (2008) test of single returns for jumps, as they give it."""

import math

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.schema import Floats


@takes_pandas
def lee_mykland_statistics(returns: Floats, window: int) -> Floats:
    """Divide each log return by the local volatility before it, to test it for a jump.

    z_i = r_i / √((π/2) Σ_{j=i-K+2..i-1} |r_j r_{j-1}| / (K-2)) (Lee and Mykland 2008, whose L is z √(π/2)). No
    allowance is made for the time of day.

    Args:
        returns: Decimal log returns on an even grid, in order.
        window: K, at least 3.

    Returns:
        Each return's z, which is about standard normal without a jump. It is NaN for the first K returns, and where the
        sum is 0.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import lee_mykland_statistics
        >>> lee_mykland_statistics(np.array([0.001] * 5 + [0.01]), window=4).round(2).tolist()
        [nan, nan, nan, nan, 0.8, 7.98]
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
    """Give the value of |z| above which a return counts as a jump.

    q - (log π + log log n) / 2q - log(-log(1 - α)) / q, with q = √(2 log n) (Lee and Mykland 2008).

    Args:
        tests: n, the number of returns tested together.
        significance: α, about the probability that the largest |z| exceeds it if there is no jump.

    Returns:
        The threshold, in standard deviations.

    Example:
        >>> from hfvol_dagster.measures import lee_mykland_threshold
        >>> round(lee_mykland_threshold(tests=78), 2)
        4.07
    """
    if tests < 2 or not 0 < significance < 1:
        raise ValueError("the threshold needs at least 2 tests, and a significance between 0 and 1")
    root = math.sqrt(2 * math.log(tests))
    return root - (math.log(math.pi * math.log(tests)) / 2 + math.log(-math.log1p(-significance))) / root
