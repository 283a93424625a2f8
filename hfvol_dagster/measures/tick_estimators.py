"""The noise-robust estimators of one day, with bandwidths chosen by the rules of `tuning`."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures import fourier, kernels, noise
from hfvol_dagster.measures.fourier import Coefficients
from hfvol_dagster.measures.likelihood import sparse_qmle
from hfvol_dagster.measures.multiscale import multiscale_sum, multiscale_variance
from hfvol_dagster.measures.power import realized_variance, require_returns
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.measures.sums import changes, path_of, power_of_two, squared_changes
from hfvol_dagster.measures.tuning import (
    CANDIDATES,
    COARSEST,
    FEWEST_RETURNS,
    FINEST,
    HANSEN_LUNDE,
    MULTISCALE,
    PARZEN,
    PRE_AVERAGED,
    QMLE,
    SPARSE_RETURNS,
    STANDARD_ERRORS,
    TUKEY_HANNING,
    TWO_SCALE,
    BandwidthRule,
    first_cutoff,
    halved_cutoffs,
)
from hfvol_dagster.schema import Floats

HIGHEST_FREQUENCY = 2000
FEWEST_LAGS = 4096


class Tuned(NamedTuple):
    """An estimate of `TickEstimators`, with the bandwidth that gave it.

    Attributes:
        variance: The daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import TickEstimators
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> variance, bandwidth = TickEstimators(returns).two_scale(scale=10)
        >>> round(variance, 5), bandwidth
        (0.0001, 10)
    """

    variance: float
    bandwidth: int
    """K, H, M, the window, the step or the cut-off."""


class _Gammas(NamedTuple):
    plain: Floats
    adjusted: Floats
    ends_averaged: Floats


class TickEstimators:
    """Estimate one day's variance from noisy ticks, with bandwidths chosen from the data.

    A method that is given no bandwidth starts from the one that theory gives for independent noise, and doubles it
    until the estimate stops drifting. Variances are daily and in decimals.

    Args:
        returns: At least 20 decimal log returns from tick to tick, without NaN.
        times: When each return ends, as a share of the day; only `fourier` uses them. Unset, they are evenly spaced.
        slots: As in `fourier_coefficients`.
        lowest: As in `fourier_variance`.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import TickEstimators
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> round(TickEstimators(returns).parzen().variance, 5)
        0.0001
    """

    @takes_pandas
    def __init__(self, returns: Floats, times: Floats | None = None, slots: int = 0, lowest: int = 1) -> None:
        self.returns = np.asarray(returns, dtype=np.float64)
        self.count = require_returns(self.returns, FEWEST_RETURNS)
        self.times = np.arange(1, self.count + 1) / self.count if times is None else np.asarray(times)
        self.lowest = lowest
        self._slots = self.count if times is None else slots
        self._widest = self.count // 4
        self._path = path_of(self.returns)
        self._tick_variance = realized_variance(self.returns)
        self._sparse_variance = self.every(max(self.count // SPARSE_RETURNS, 2))
        self._gammas_by_reach: dict[int, _Gammas] = {}
        self._coefficients: Coefficients | None = None
        self._mean_powers: Floats | None = None
        self._noise_ratio = self._relative(-float(self._gammas(1).plain[1]) / self.count)

    def two_scale(self, scale: int | None = None) -> Tuned:
        """Estimate by `two_scale_variance`."""
        estimate = partial(noise.two_scale_sum, self._path, self._tick_variance)
        return self._tune(estimate, scale, TWO_SCALE, self._noise_ratio)

    def tukey_hanning(self, bandwidth: int | None = None) -> Tuned:
        """Estimate by `flat_top_kernel`, with the weights "tukey_hanning2"."""
        return self._tune(partial(self._flat_top, "tukey_hanning2"), bandwidth, TUKEY_HANNING, self._noise_ratio)

    def hansen_lunde(self, bandwidth: int | None = None) -> Tuned:
        """Estimate by `flat_top_kernel`, with rectangular weights."""
        return self._tune(partial(self._flat_top, "rectangular"), bandwidth, HANSEN_LUNDE, self._noise_ratio)

    def zhou(self) -> float:
        """Estimate by Zhou's correction for the first autocovariance alone."""
        return self._flat_top("rectangular", 1)

    def parzen(self, bandwidth: int | None = None) -> Tuned:
        """Estimate by `parzen_kernel`."""
        return self._tune(self._parzen, bandwidth, PARZEN, self._relative(self._tick_variance / (2 * self.count)))

    def pre_averaged(self, window: int | None = None) -> Tuned:
        """Estimate by `pre_averaged_variance`."""
        estimate = partial(noise.pre_averaged_sum, self._path, self._tick_variance)
        return self._tune(estimate, window, PRE_AVERAGED, self._noise_ratio)

    def multiscale(self, scales: int | None = None) -> Tuned:
        """Estimate by `multiscale_variance` with the end correction, times N/(N-M+1), which makes it unbiased."""
        return self._tune(self._multiscale, scales, MULTISCALE, self._noise_ratio)

    def qmle(self, step: int | None = None) -> Tuned:
        """Estimate by `qmle` of order 1, on every `step`-th tick. It is NaN where the fit has a unit root."""
        return self._tune(self._qmle, step, QMLE, self._noise_ratio)

    def fourier(self, cutoff: int | None = None) -> Tuned:
        """Estimate by `fourier_variance`."""
        if cutoff is None:
            start = int(first_cutoff(self._noise_ratio, squared_changes(self.times, 1), self.count))
            if start < self.lowest:
                raise Unavailable("the day's noise or its few prices allow no cut-off as high as fourier_lowest")
            skipped = self.lowest - 1
            # Precision follows the number of coefficients used, so that is what is halved.
            sizes, tried = halved_cutoffs(start - skipped)
            candidates = [(skipped + size, 2.0 * size) for size in sizes[tried].tolist()]
            # It is the least precise of these, so a single halving, which chance can cause, brings no second one.
            return self._settle(self._fourier, candidates, long_drift=2)
        return Tuned(self._fourier(cutoff), cutoff)

    def ma1(self) -> float:
        """Estimate by `ma1_variance` on evenly thinned ticks, between which noise is closer to independent."""
        if self.count <= FINEST:
            return noise.ma1_variance(changes(self._path))
        return noise.ma1_variance(changes(self._path[np.linspace(0, self.count, FINEST + 1).round().astype(np.int64)]))

    def every(self, ticks: int) -> float:
        """RV of returns over that many ticks, averaged over all starting ticks and scaled to the whole day."""
        require_returns(self.returns, ticks)
        return squared_changes(self._path, ticks) / (self.count + 1 - ticks) * self.count / ticks

    def coefficients(self, cutoff: int) -> Coefficients:
        """Give the `fourier_coefficients` c_0 to c_cutoff."""
        if 2 * cutoff > self.count:
            raise Unavailable(f"fewer than {2 * cutoff} returns")
        if cutoff > HIGHEST_FREQUENCY:
            return fourier.fourier_coefficients(self.times, self.returns, cutoff, self._slots)
        if self._coefficients is None:
            highest = min(self.count // 2, HIGHEST_FREQUENCY)
            self._coefficients = fourier.fourier_coefficients(self.times, self.returns, highest, self._slots)
        return self._coefficients[: cutoff + 1]

    def _multiscale(self, scales: int) -> float:
        if 2 <= scales <= self._widest:
            variance = multiscale_sum(self._path, self._gammas(scales).plain[:scales], end_correction=True)
        else:
            variance = multiscale_variance(self.returns, scales, end_correction=True)
        return variance * self.count / (self.count - scales + 1)

    def _qmle(self, step: int) -> float:
        if step < 1:
            raise ValueError("the step must be at least 1 tick")
        require_returns(self.returns, 4 * step)
        try:
            return sparse_qmle(self._path, step)
        except Unavailable:
            return math.nan

    def _fourier(self, cutoff: int) -> float:
        coefficients = self.coefficients(cutoff)
        if not self.lowest <= cutoff <= HIGHEST_FREQUENCY:
            return float(fourier.mean_powers(coefficients, self.lowest)[-1])
        if self._mean_powers is None:
            highest = min(self.count // 2, HIGHEST_FREQUENCY)
            self._mean_powers = fourier.mean_powers(self.coefficients(highest), self.lowest)
        return float(self._mean_powers[cutoff - self.lowest])

    def _gammas(self, lags: int) -> _Gammas:
        """Autocovariances at least to that lag. How far depends on it alone, or the order of calls would matter."""
        reach = min(power_of_two(max(lags, FEWEST_LAGS, self.count // 200)), self._widest)
        if reach not in self._gammas_by_reach:
            plain = kernels.autocovariances(self.returns, reach)
            averaged = kernels.autocovariances_with_averaged_ends(plain, self.returns)
            self._gammas_by_reach[reach] = _Gammas(plain, kernels.adjusted(plain, self.count), averaged)
        return self._gammas_by_reach[reach]

    def _flat_top(self, kernel: str, bandwidth: int) -> float:
        if bandwidth > self._widest:
            return kernels.flat_top_kernel(self.returns, bandwidth, kernel)
        return kernels.flat_top_sum(self._gammas(bandwidth).adjusted[: bandwidth + 1], kernel)

    def _parzen(self, bandwidth: int) -> float:
        if bandwidth > self._widest:
            return kernels.parzen_kernel(self.returns, bandwidth)
        return kernels.parzen_sum(self._gammas(bandwidth).ends_averaged[: bandwidth + 1])

    def _relative(self, noise_variance: float) -> float:
        """ξ², the noise variance as a share of the day's."""
        return noise_variance / max(self._sparse_variance, noise_variance) if noise_variance > 0 else 0.0

    def _tune(
        self, estimate: Callable[[int], float], fixed: int | None, rule: BandwidthRule, noise_ratio: float
    ) -> Tuned:
        if fixed is not None:
            return Tuned(estimate(fixed), fixed)
        start, reach = max(rule.optimum(noise_ratio, self.count), rule.least), 2 * self.count / rule.cost
        first = min(math.ceil(max(start, reach / FINEST)), self._widest)
        widest = max(min(4 * reach / COARSEST, self._widest), first)
        candidates = [
            (width, reach / width) for doublings in range(CANDIDATES) if (width := first << doublings) <= widest
        ]
        return self._settle(estimate, candidates, long_drift=1)

    def _settle(self, estimate: Callable[[int], float], candidates: list[tuple[int, float]], long_drift: int) -> Tuned:
        """Choose the first of ever smoother bandwidths from which the estimate does not drift.

        Each candidate comes with the number of returns of an equally precise plain RV.
        """
        values: list[float] = []

        def value(at: int) -> float:
            while len(values) <= at:
                values.append(estimate(candidates[len(values)][0]))
            return values[at]

        def drifts(at: int) -> bool:
            return any(
                abs(value(at) - value(wider)) > STANDARD_ERRORS * math.sqrt(2 / returns) * self._sparse_variance
                for wider, (_, returns) in enumerate(candidates[at + 1 : at + 3], at + 1)
            )

        last = max(sum(returns >= COARSEST for _, returns in candidates) - 1, 0)
        steady = next((at for at in range(last) if not drifts(at)), last)
        # After a drift over `long_drift` candidates, more hides within the sampling error. The next one lessens that.
        chosen = min(steady + 1, last) if steady >= long_drift else steady
        return Tuned(value(chosen), candidates[chosen][0])
