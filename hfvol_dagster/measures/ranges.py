"""Daily variance from the day's range. The arguments are prices, not their logs."""

import math


def parkinson_variance(high: float, low: float) -> float:
    """log²(high/low) / (4 log 2) (Parkinson 1980)."""
    return math.log(high / low) ** 2 / (4 * math.log(2))


def garman_klass_variance(open: float, high: float, low: float, close: float) -> float:
    """log²(high/low) / 2 - (2 log 2 - 1) log²(close/open) (Garman and Klass 1980)."""
    return math.log(high / low) ** 2 / 2 - (2 * math.log(2) - 1) * math.log(close / open) ** 2
