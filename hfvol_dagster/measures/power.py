"""Sums of powers of returns. Each takes one day's log returns r, of length M and without NaN."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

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


def realized_variance(returns: Floats) -> float:
    """Σ r² (Andersen and Bollerslev 1998)."""
    require_returns(returns, 1)
    return dot(returns, returns)


def realized_quarticity(returns: Floats) -> float:
    """(M/3) Σ r⁴ (Barndorff-Nielsen and Shephard 2002). That of Andersen, Bollerslev and Meddahi is twice this."""
    squares = np.square(returns)
    return require_returns(returns, 1) / 3 * dot(squares, squares)


def bipower_variation(returns: Floats) -> float:
    """(π/2) Σ |r_i| |r_{i-1}|, which jumps barely move (Barndorff-Nielsen and Shephard 2004)."""
    require_returns(returns, 2)
    sizes = np.abs(returns)
    return math.pi / 2 * dot(sizes[1:], sizes[:-1])


def semivariance(returns: Floats, sign: int) -> float:
    """Σ r² over the returns of that sign, -1 or 1 (Barndorff-Nielsen, Kinnebrock and Shephard 2010)."""
    return realized_variance(np.maximum(sign * returns, 0))


def subsampled_variance(returns: Floats, step: int) -> float:
    """The mean realized variance of `step`-period returns over all `step` shifts (Zhang, Mykland, Aït-Sahalia 2005).

    A shifted grid misses the day's ends, and is scaled up by the share of the day that it covers.
    """
    count, path = require_returns(returns, 2 * step - 1), path_of(returns)
    squares = np.square(changes(path, step))
    shifts = np.arange(len(squares)) % step
    return dot(np.bincount(shifts, squares), 1 / np.bincount(shifts)) * count / step**2


def realized_skewness(returns: Floats) -> float:
    """√M Σ r³ / RV^1.5 (Amaya, Christoffersen, Jacobs and Vasquez 2015)."""
    variance = require_movement(realized_variance(returns))
    return math.sqrt(len(returns)) * float((np.square(returns) * returns).sum()) / variance**1.5


def realized_kurtosis(returns: Floats) -> float:
    """M Σ r⁴ / RV², about 3 for Gaussian returns (Amaya, Christoffersen, Jacobs and Vasquez 2015)."""
    return 3 * realized_quarticity(returns) / require_movement(realized_variance(returns)) ** 2


def variance_interval(
    variance: float, quarticity: float, n_returns: int, confidence: float = 0.95
) -> tuple[float, float]:
    """RV exp(∓z √(2 RQ/M) / RV), for the integrated variance (Andersen, Bollerslev and Meddahi 2002, 5 and 7)."""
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
