"""The rules that choose the noise-robust estimators' bandwidths from one day's prices.

An estimator starts from the bandwidth that theory gives for independent noise. Real noise is seldom that: prices rest
at the bid for many trades, and quotes catch up in steps. Either makes the estimate drift as the bandwidth grows, so the
bandwidth is doubled until the drift is within sampling error (after Lepski's method).

The starting values, for N returns:

- `tsrv_scale`: K = (12 ξ⁴ N²)^(1/3), at least 2.
- `rk_th2_bandwidth`: H = 5.74 ξ √N.
- `rk_parzen_bandwidth`: H = 3.5134 ξ^0.8 N^0.6.
- `rk_hansen_lunde_bandwidth`: H = 1.
- `pav_window`: k = 4.777 ξ √N, at least 4.
- `fourier_cutoff`: The n at which the bias from noise is a third of the standard error, at most N/2. Where that is
  below `fourier_lowest`, `fourier` is NULL.

ξ² is the noise variance over a sparse RV, that of about 39 returns averaged over all starting ticks. The noise
variance is max(0, -γ_1/N) here, and for Parzen the upper bound RV/2N. Three more rules allow for dependent noise:

1. No estimator starts out more precise than a plain RV of 2,340 returns would be without noise.
2. The bandwidth is doubled (the cut-off halved) while the estimate is more than two standard errors from that at
   twice or four times the bandwidth. If it had to be widened, it is widened once more; the cut-off only after two
   halvings.
3. Widening stops at the precision of 78 returns.

`msrv_scales` starts from 3.68 ξ √N, at least 2, and `qmle_step` from 1. The column `msrv` is `multiscale_variance`
times N/(N-M+1), for the day's ends. The column `qmle` is fitted to every `qmle_step`-th tick, and is NULL at a unit
root.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hfvol_dagster.schema import Bools, Ints

FEWEST_RETURNS = 20
# A bandwidth is compared with the plain RV of equal precision: at best that of 10-second returns on a 6.5-hour day,
# since little is gained beyond, and widened no further than to that of 5-minute returns.
FINEST, COARSEST = 2340, 78
SPARSE_RETURNS = 39
STANDARD_ERRORS = 2.0
CANDIDATES = 8


class BandwidthRule(NamedTuple):
    """Where an estimator's bandwidths start, and what a wider one costs."""

    optimum: Callable[[Any, Any], Any]
    """The bandwidth for independent noise, from ξ² and N: numbers for one day, or arrays for many."""
    least: int
    cost: float
    """Without noise, the estimate's relative variance is about `cost` · bandwidth / N."""


TWO_SCALE = BandwidthRule(lambda ratio, count: (12 * ratio**2 * count**2) ** (1 / 3), 2, 4 / 3)
TUKEY_HANNING = BandwidthRule(lambda ratio, count: 5.74 * np.sqrt(ratio * count), 0, 0.876)
HANSEN_LUNDE = BandwidthRule(lambda ratio, count: 1, 1, 4)
PARZEN = BandwidthRule(lambda ratio, count: 3.5134 * ratio**0.4 * count**0.6, 0, 1.076)
PRE_AVERAGED = BandwidthRule(lambda ratio, count: 4.777 * np.sqrt(ratio * count), 4, 1.079)
MULTISCALE = BandwidthRule(lambda ratio, count: 3.68 * np.sqrt(ratio * count), 2, 1.486)
QMLE = BandwidthRule(lambda ratio, count: 1, 1, 16 / 3)


def first_cutoff(noise_ratio: Any, squared_gaps: Any, count: Any) -> Any:
    """The Fourier cut-off for independent noise, from ξ², Σ (t_{j+1} - t_j)² and N: of one day, or arrays of many.

    Noise adds curvature · n² to the estimate, relatively. That is held to a third of its error, 1/√n.
    """
    curvature = np.maximum(noise_ratio * (2 * np.pi) ** 2 * squared_gaps / 3, np.finfo(float).tiny)
    return np.maximum(np.minimum((3 * curvature) ** -0.4, np.minimum(count // 2, FINEST // 2)), 1).astype(np.int64)


def halved_cutoffs(first: int | Ints) -> tuple[Ints, Bools]:
    """The first Fourier cut-off and its halvings, along a new last axis, and which are precise enough to be tried."""
    cutoffs = np.maximum(np.right_shift.outer(first, np.arange(CANDIDATES)), 1)
    return cutoffs, (cutoffs == cutoffs[..., :1]) | (8 * cutoffs >= COARSEST)
