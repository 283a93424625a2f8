"""Sums of powers of returns. Each takes one day's log returns r, of length M and without NaN."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.measures.sums import changes, dot, path_of
from hfvol_dagster.schema import Floats

FLAT = "the realized variance is 0"
NEGATIVE = "the estimate is negative"

normal_quantile = lru_cache(maxsize=16)(NormalDist().inv_cdf)


def require_returns(returns: Floats, at_least: int) -> int:
    if len(returns) < at_least:
        raise Unavailable(f"fewer than {at_least} returns")
    return len(returns)


@takes_pandas
def realized_variance(returns: Floats) -> float:
    """Estimate a day's variance as the sum of its squared returns.

    Σ r² (Andersen and Bollerslev 1998).

    Args:
        returns: One day's M decimal log returns r, in order and without NaN.

    Returns:
        The daily variance, in decimals: 1e-4 is a volatility of 1% a day.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import realized_variance
        >>> round(realized_variance(np.array([0.01, -0.02, 0.01])), 6)
        0.0006
    """
    require_returns(returns, 1)
    return dot(returns, returns)


@takes_pandas
def realized_quarticity(returns: Floats) -> float:
    """Estimate a day's integrated quarticity, on which the error of realized variance depends.

    (M/3) Σ r⁴ (Barndorff-Nielsen and Shephard 2002). That of Andersen, Bollerslev and Meddahi is twice this.

    Args:
        returns: One day's M decimal log returns r, in order and without NaN.

    Returns:
        The quarticity, in the units of a daily variance squared.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import realized_quarticity
        >>> round(realized_quarticity(np.array([0.01, -0.02, 0.01])), 10)
        1.8e-07
    """
    squares = np.square(returns)
    return require_returns(returns, 1) / 3 * dot(squares, squares)


@takes_pandas
def bipower_variation(returns: Floats) -> float:
    """Estimate a day's variance without its jumps, from the products of neighbouring returns.

    (π/2) Σ |r_i| |r_{i-1}|, which jumps barely move (Barndorff-Nielsen and Shephard 2004).

    Args:
        returns: One day's M decimal log returns r, in order and without NaN.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import bipower_variation
        >>> round(bipower_variation(np.array([0.01, -0.02, 0.01])), 6)
        0.000628
    """
    require_returns(returns, 2)
    sizes = np.abs(returns)
    return math.pi / 2 * dot(sizes[1:], sizes[:-1])


@takes_pandas
def semivariance(returns: Floats, sign: int) -> float:
    """Give the part of a day's realized variance that comes from falls, or from rises.

    Σ r² over the returns of that sign, -1 or 1 (Barndorff-Nielsen, Kinnebrock and Shephard 2010).

    Args:
        returns: One day's M decimal log returns r, in order and without NaN.
        sign: -1 for falls, 1 for rises.

    Returns:
        A daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import semivariance
        >>> round(semivariance(np.array([0.01, -0.02, 0.01]), sign=-1), 6)
        0.0004
    """
    return realized_variance(np.maximum(sign * returns, 0))


@takes_pandas
def subsampled_variance(returns: Floats, step: int) -> float:
    """Estimate a day's variance on a coarse grid, averaged over all shifts of that grid.

    The mean realized variance of `step`-period returns over all `step` shifts (Zhang, Mykland and Aït-Sahalia 2005).

    A shifted grid misses the day's ends, and is scaled up by the share of the day that it covers.

    Args:
        returns: One day's M decimal log returns r, in order and without NaN.
        step: How many of the returns make one of the coarse grid: 5 for five minutes from one-minute returns.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import subsampled_variance
        >>> round(subsampled_variance(np.array([0.01, -0.02, 0.01, 0.03]), step=2), 6)
        0.00095
    """
    count, path = require_returns(returns, 2 * step - 1), path_of(returns)
    squares = np.square(changes(path, step))
    shifts = np.arange(len(squares)) % step
    return dot(np.bincount(shifts, squares), 1 / np.bincount(shifts)) * count / step**2


@takes_pandas
def realized_skewness(returns: Floats) -> float:
    """Measure the skewness of one day's returns.

    √M Σ r³ / RV^1.5 (Amaya, Christoffersen, Jacobs and Vasquez 2015).

    Args:
        returns: One day's M decimal log returns r, in order and without NaN.

    Returns:
        A pure number, negative where the large moves are falls.

    Raises:
        Unavailable: If the price does not move.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import realized_skewness
        >>> round(realized_skewness(np.array([0.01, -0.02, 0.01])), 3)
        -0.707
    """
    variance = require_movement(realized_variance(returns))
    return math.sqrt(len(returns)) * float((np.square(returns) * returns).sum()) / variance**1.5


@takes_pandas
def realized_kurtosis(returns: Floats) -> float:
    """Measure the kurtosis of one day's returns.

    M Σ r⁴ / RV², about 3 for Gaussian returns (Amaya, Christoffersen, Jacobs and Vasquez 2015).

    Args:
        returns: One day's M decimal log returns r, in order and without NaN.

    Returns:
        A pure number, at least 1.

    Raises:
        Unavailable: If the price does not move.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import realized_kurtosis
        >>> round(realized_kurtosis(np.array([0.01, -0.02, 0.01])), 3)
        1.5
    """
    return 3 * realized_quarticity(returns) / require_movement(realized_variance(returns)) ** 2


def variance_interval(
    variance: float, quarticity: float, n_returns: int, confidence: float = 0.95
) -> tuple[float, float]:
    """Give a confidence interval for a day's true variance.

    RV exp(∓z √(2 RQ/M) / RV), for the integrated variance (Andersen, Bollerslev and Meddahi 2002, 5 and 7).

    Args:
        variance: The day's realized variance RV.
        quarticity: Its realized quarticity RQ.
        n_returns: The number of returns M.
        confidence: The probability that the interval holds.

    Returns:
        Its lower and upper end, as daily variances in decimals.

    Example:
        >>> from hfvol_dagster.measures import variance_interval
        >>> [round(end, 6) for end in variance_interval(1e-4, 1e-8, n_returns=78)]
        [7.3e-05, 0.000137]
    """
    quantile = normal_quantile((1 + confidence) / 2)
    half_width = quantile * math.sqrt(2 * quarticity / n_returns) / require_movement(variance)
    return variance * math.exp(-half_width), variance * math.exp(half_width)


def require_movement(variance: float) -> float:
    if variance <= 0:
        raise Unavailable(FLAT)
    return variance


def require_not_negative(variance: float) -> float:
    if variance < 0:
        raise Unavailable(NEGATIVE)
    return variance
