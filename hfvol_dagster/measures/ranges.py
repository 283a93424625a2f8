"""Daily variance from the day's range. The arguments are prices, not their logs."""

import math


def parkinson_variance(high: float, low: float) -> float:
    """Estimate a day's variance from its high and low.

    log²(high/low) / (4 log 2) (Parkinson 1980).

    Args:
        high: The day's highest price.
        low: Its lowest price.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> from hfvol_dagster.measures import parkinson_variance
        >>> round(parkinson_variance(high=102, low=100), 6)
        0.000141
    """
    return math.log(high / low) ** 2 / (4 * math.log(2))


def garman_klass_variance(open: float, high: float, low: float, close: float) -> float:
    """Estimate a day's variance from its open, high, low and close.

    log²(high/low) / 2 - (2 log 2 - 1) log²(close/open) (Garman and Klass 1980).

    Args:
        open: The day's first price.
        high: Its highest price.
        low: Its lowest price.
        close: Its last price.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> from hfvol_dagster.measures import garman_klass_variance
        >>> round(garman_klass_variance(open=100, high=102, low=100, close=101), 6)
        0.000158
    """
    return math.log(high / low) ** 2 / 2 - (2 * math.log(2) - 1) * math.log(close / open) ** 2
