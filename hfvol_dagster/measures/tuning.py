"""The noise-robust estimators with bandwidths chosen from one day's prices.

Each starts from the bandwidth that theory gives for independent noise. Real noise is seldom that: prices rest at the
bid for many trades, and quotes catch up in steps. Either makes the estimate drift as the bandwidth grows, so the
bandwidth is doubled until the drift is within sampling error (after Lepski's method).
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from hfvol_dagster.measures import fourier, kernels, noise
from hfvol_dagster.measures.fourier import Coefficients
from hfvol_dagster.measures.power import path_of, realized_variance, require_returns
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.schema import Floats

FEWEST_RETURNS = 20
# A bandwidth is compared with the plain RV of equal precision: at best that of 10-second returns on a 6.5-hour day,
# since little is gained beyond, and widened no further than to that of 5-minute returns.
FINEST, COARSEST = 2340, 78
SPARSE_RETURNS = 39
STANDARD_ERRORS = 2.0
HIGHEST_FREQUENCY = 2000


class Tuned(NamedTuple):
    variance: float
    bandwidth: int
    """K, H, the window or the cut-off."""


class TickEstimators:
    """One day's tick log returns, and what the estimators share. A method that is given no bandwidth chooses it.

    `times` say when each return ends, as shares of the day; only `fourier` uses them. Unset, they are evenly spaced.
    """

    def __init__(self, returns: Floats, times: Floats | None = None) -> None:
        self.returns = np.asarray(returns, dtype=np.float64)
        self.count = require_returns(self.returns, FEWEST_RETURNS)
        self.times = np.arange(1, self.count + 1) / self.count if times is None else np.asarray(times)

    def two_scale(self, scale: int | None = None) -> Tuned:
        start = (12 * self._noise_ratio**2 * self.count**2) ** (1 / 3)
        return self._tune(lambda width: noise.two_scale_variance(self.returns, width), scale, max(start, 2), 4 / 3)

    def tukey_hanning(self, bandwidth: int | None = None) -> Tuned:
        start = 5.74 * math.sqrt(self._noise_ratio * self.count)
        return self._tune(lambda width: self._flat_top("tukey_hanning2", width), bandwidth, start, 0.876)

    def hansen_lunde(self, bandwidth: int | None = None) -> Tuned:
        return self._tune(lambda width: self._flat_top("rectangular", width), bandwidth, 1, 4)

    def zhou(self) -> float:
        return self._flat_top("rectangular", 1)

    def parzen(self, bandwidth: int | None = None) -> Tuned:
        gammas = kernels.autocovariances(kernels.with_averaged_ends(self.returns), bandwidth or self._widest)
        start = 3.5134 * self._relative(noise.noise_variance(self.returns)) ** 0.4 * self.count**0.6
        return self._tune(lambda width: kernels.parzen_sum(gammas[: width + 1]), bandwidth, start, 1.076)

    def pre_averaged(self, window: int | None = None) -> Tuned:
        start = max(4.777 * math.sqrt(self._noise_ratio * self.count), 4)
        return self._tune(lambda width: noise.pre_averaged_variance(self.returns, width), window, start, 1.079)

    def fourier(self, cutoff: int | None = None) -> Tuned:
        if cutoff is None:
            # Noise adds curvature · n² to the estimate, relatively. That is held to a third of its error, 1/√n.
            curvature = self._noise_ratio * float(np.sum(np.square(2 * np.pi * np.diff(self.times)))) / 3
            start = min((3 * curvature) ** -0.4 if curvature else math.inf, self.count // 2, FINEST // 2)
            cutoffs = [max(int(start) >> halvings, 1) for halvings in range(8)]
            rungs = [(n, 2.0 * n) for n in cutoffs if n == cutoffs[0] or 8 * n >= COARSEST]
            # It is the least precise of these, so a single halving, which chance can cause, brings no second one.
            return self._settle(lambda n: float(self.fourier_signature[n - 1]), rungs, clear=2)
        return Tuned(float(fourier.variance_by_cutoff(self.coefficients(cutoff))[-1]), cutoff)

    def ma1(self) -> float:
        """On at most FINEST evenly thinned ticks, between which noise is closer to independent."""
        kept = np.linspace(0, self.count, min(self.count, FINEST) + 1).round().astype(np.int64)
        return noise.ma1_variance(np.diff(self._path[kept]))

    def every(self, ticks: int) -> float:
        """RV of returns over that many ticks, averaged over all starting ticks and scaled to the whole day."""
        require_returns(self.returns, ticks)
        moves = self._path[ticks:] - self._path[:-ticks]
        return realized_variance(moves) / len(moves) * self.count / ticks

    def coefficients(self, cutoff: int) -> Coefficients:
        """c_0 to c_cutoff."""
        if 2 * cutoff > self.count:
            raise Unavailable(f"fewer than {2 * cutoff} returns")
        if cutoff < len(self._coefficients):
            return self._coefficients[: cutoff + 1]
        return fourier.fourier_coefficients(self.times, self.returns, cutoff)

    @cached_property
    def fourier_signature(self) -> Floats:
        """The Fourier estimate for each cut-off from 1."""
        return fourier.variance_by_cutoff(self._coefficients)

    @cached_property
    def _coefficients(self) -> Coefficients:
        return fourier.fourier_coefficients(self.times, self.returns, min(self.count // 2, HIGHEST_FREQUENCY))

    @cached_property
    def _path(self) -> Floats:
        return path_of(self.returns)

    @property
    def _widest(self) -> int:
        return self.count // 4

    @cached_property
    def _gammas(self) -> Floats:
        return kernels.autocovariances(self.returns, self._widest)

    def _flat_top(self, kernel: str, bandwidth: int) -> float:
        gammas = self._gammas if bandwidth <= self._widest else kernels.autocovariances(self.returns, bandwidth)
        return kernels.flat_top_sum(gammas[: bandwidth + 1], kernel, self.count)

    @cached_property
    def _sparse_variance(self) -> float:
        return self.every(max(self.count // SPARSE_RETURNS, 2))

    def _relative(self, noise_variance: float) -> float:
        """ξ², the noise variance as a share of the day's."""
        return noise_variance / max(self._sparse_variance, noise_variance) if noise_variance > 0 else 0.0

    @cached_property
    def _noise_ratio(self) -> float:
        return self._relative(-float(self._gammas[1]) / self.count)

    def _tune(self, estimate: Callable[[int], float], fixed: int | None, start: float, cost: float) -> Tuned:
        """Without noise, the estimate's relative variance is about `cost` · bandwidth / N."""
        if fixed is not None:
            return Tuned(estimate(fixed), fixed)
        reach = 2 * self.count / cost
        first = min(math.ceil(max(start, reach / FINEST)), self._widest)
        widths = [first << doublings for doublings in range(8)]
        usable = [width for width in widths if width == first or width <= min(4 * reach / COARSEST, self._widest)]
        return self._settle(estimate, [(width, reach / width) for width in usable], clear=1)

    def _settle(self, estimate: Callable[[int], float], rungs: list[tuple[int, float]], clear: int) -> Tuned:
        """`rungs` are ever smoother bandwidths, each with the number of returns of an equally precise plain RV."""
        value = cache(estimate)

        def drifts(rung: int) -> bool:
            return any(
                abs(value(rungs[rung][0]) - value(wider))
                > STANDARD_ERRORS * math.sqrt(2 / returns) * self._sparse_variance
                for wider, returns in rungs[rung + 1 : rung + 3]
            )

        last = max(sum(returns >= COARSEST for _, returns in rungs) - 1, 0)
        steady = next((rung for rung in range(last) if not drifts(rung)), last)
        # After a drift over `clear` rungs, some more hides within the sampling error. One more rung lessens that.
        chosen = rungs[min(steady + 1, last) if steady >= clear else steady][0]
        return Tuned(value(chosen), chosen)
