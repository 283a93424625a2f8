"""The same estimates as `TickEstimators` gives, for many days of minute bars at once. A day is a row, padded with 0."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hfvol_dagster.measures import fourier, kernels, noise
from hfvol_dagster.measures.sampling import Day
from hfvol_dagster.measures.sums import power_of_two
from hfvol_dagster.measures.tuning import (
    CANDIDATES,
    COARSEST,
    FINEST,
    HANSEN_LUNDE,
    PARZEN,
    PRE_AVERAGED,
    SPARSE_RETURNS,
    STANDARD_ERRORS,
    TUKEY_HANNING,
    TWO_SCALE,
    BandwidthRule,
    first_cutoff,
    halved_cutoffs,
)
from hfvol_dagster.schema import Bools, Floats, Ints

Estimate = Callable[[Ints, int], Floats]
"""The values of some rows at one bandwidth."""


def _at_bandwidths(estimate: Estimate, bandwidths: Ints, valid: Bools) -> Floats:
    """Estimate at a matrix of bandwidths with a row for each day. All days that share a bandwidth take one call."""
    values = np.full(bandwidths.shape, np.nan)
    for bandwidth in np.unique(bandwidths[valid]).tolist():
        rows, candidates = np.nonzero(valid & (bandwidths == bandwidth))
        values[rows, candidates] = estimate(rows, bandwidth)
    return values


def _squared_changes(paths: Floats, lag: int, terms: Ints) -> Floats:
    """Σ (x_{i+lag} - x_i)² over each row's first `terms`."""
    moves = paths[:, lag:] - paths[:, :-lag]
    short = np.flatnonzero(terms < moves.shape[1])
    moves[short] *= np.arange(moves.shape[1]) < terms[short, None]
    return np.vecdot(moves, moves)


class TickRows:
    """Many days' tick returns as rows. `minute_returns` are those on the one-minute grid, which sets the width."""

    def __init__(self, days: Sequence[Day], minute_returns: Floats) -> None:
        self.counts, width = np.array([len(day.clock) - 1 for day in days]), minute_returns.shape[1]
        self.returns, gaps = np.zeros((2, len(days), width))
        for row, day in enumerate(days):
            self.returns[row, : len(day.clock) - 1] = day.log_prices[1:] - day.log_prices[:-1]
            gaps[row, : len(day.clock) - 2] = (day.clock[2:] - day.clock[1:-1]) / day.length
        self._paths = np.cumulative_sum(self.returns, axis=1, include_initial=True)
        self.variance, self._squared_gaps = np.vecdot(self.returns, self.returns), np.vecdot(gaps, gaps)
        self._sparse = self.every(np.maximum(self.counts // SPARSE_RETURNS, 2))
        lags = width // 4
        spectra = np.fft.rfft(self.returns, size := power_of_two(width + lags))
        self._gammas = np.fft.irfft(spectra.real**2 + spectra.imag**2, size)[:, : lags + 1]
        self._adjusted = self._gammas * (self.counts[:, None] / (self.counts[:, None] - np.arange(lags + 1)))
        coefficients = np.fft.rfft(np.roll(minute_returns, 1, axis=1))
        self._coefficients, self.mean_powers = coefficients[:, 1:], fourier.mean_powers(coefficients)

    def every(self, ticks: Ints) -> Floats:
        """RV of returns over so many ticks, for each day its own number."""

        def squares(rows: Ints, lag: int) -> Floats:
            return _squared_changes(self._paths[rows], lag, self.counts[rows] + 1 - lag)

        sums = _at_bandwidths(squares, ticks[:, None], np.ones((len(ticks), 1), dtype=bool))[:, 0]
        return sums / (self.counts + 1 - ticks) * self.counts / ticks

    def zhou(self) -> Floats:
        return self._adjusted[:, 0] + 2 * self._adjusted[:, 1]

    def tuned(self) -> dict[str, tuple[Floats, Ints]]:
        """The variances and chosen bandwidths of each estimator, by its column."""
        ratio = self._relative(-self._gammas[:, 1] / self.counts)
        upper_ratio = self._relative(self.variance / (2 * self.counts))
        return {
            "tsrv": self._tune(self._two_scale, TWO_SCALE, ratio),
            "rk_th2": self._tune(partial(self._flat_top, "tukey_hanning2"), TUKEY_HANNING, ratio),
            "rk_parzen": self._tune(partial(self._parzen, self._with_averaged_ends()), PARZEN, upper_ratio),
            "rk_hansen_lunde": self._tune(partial(self._flat_top, "rectangular"), HANSEN_LUNDE, ratio),
            "pav": self._tune(self._pre_averaged, PRE_AVERAGED, ratio),
            "fourier": self._fourier(ratio),
        }

    def _relative(self, noise_variances: Floats) -> Floats:
        return np.where(noise_variances > 0, noise_variances / np.maximum(self._sparse, noise_variances), 0.0)

    def _two_scale(self, rows: Ints, scale: int) -> Floats:
        counts = self.counts[rows]
        share = (counts - scale + 1) / (scale * counts)
        slow = _squared_changes(self._paths[rows], scale, counts + 1 - scale)
        return (slow / scale - share * self.variance[rows]) / (1 - share)

    def _flat_top(self, kernel: str, rows: Ints, bandwidth: int) -> Floats:
        return np.vecdot(self._adjusted[rows, : bandwidth + 1], kernels.flat_top_weights(kernel, bandwidth))

    def _with_averaged_ends(self) -> Floats:
        gammas = self._gammas.copy()
        places = np.arange(gammas.shape[1] + 1)
        last = np.take_along_axis(self.returns, np.maximum(self.counts[:, None] - 1 - places, 0), axis=1)
        for end in (self.returns[:, : len(places)], last):
            gammas += end[:, :1] * (end[:, 1:] / 2 - end[:, :-1])
            gammas[:, 0] += end[:, 0] * (end[:, 1] / 2 + end[:, 0] / 4)
        return gammas

    def _parzen(self, gammas: Floats, rows: Ints, bandwidth: int) -> Floats:
        return np.maximum(np.vecdot(gammas[rows, : bandwidth + 1], kernels.parzen_weights(bandwidth)), 0.0)

    def _pre_averaged(self, rows: Ints, window: int) -> Floats:
        paths, counts, half = self._paths[rows], self.counts[rows], window // 2
        sums = np.cumulative_sum(paths[:, half:] - paths[:, :-half], axis=1, include_initial=True)
        squares = _squared_changes(sums, window - half, counts - window + 2)
        share, psi2 = noise.pre_averaging_constants(window)
        smooth = counts / (counts - window + 2) * squares / (window**3 * psi2)
        return (smooth - share * self.variance[rows]) / (1 - share)

    def _fourier(self, noise_ratio: Floats) -> tuple[Floats, Ints]:
        cutoffs, valid = halved_cutoffs(first_cutoff(noise_ratio, self._squared_gaps, self.counts))
        values = np.where(valid, np.take_along_axis(self.mean_powers, cutoffs - 1, axis=1), np.nan)
        return self._settle(values, cutoffs, 2 * cutoffs.astype(np.float64), long_drift=2)

    def _tune(self, estimate: Estimate, rule: BandwidthRule, noise_ratio: Floats) -> tuple[Floats, Ints]:
        start = np.maximum(rule.optimum(noise_ratio, self.counts), rule.least)
        reach, most = 2 * self.counts / rule.cost, self.counts // 4
        first = np.minimum(np.ceil(np.maximum(start, reach / FINEST)).astype(np.int64), most)
        widths, widest = (
            first[:, None] << np.arange(CANDIDATES),
            np.maximum(np.minimum(4 * reach / COARSEST, most), first),
        )
        values = _at_bandwidths(estimate, widths, widths <= widest[:, None])
        return self._settle(values, widths, reach[:, None] / widths, long_drift=1)

    def _settle(self, values: Floats, bandwidths: Ints, returns: Floats, long_drift: int) -> tuple[Floats, Ints]:
        """`TickEstimators._settle` for each row. `values` are NaN for the candidates that a day does not have."""
        errors = STANDARD_ERRORS * np.sqrt(2 / returns) * self._sparse[:, None]
        drifts = np.zeros(values.shape, dtype=bool)
        for further in (1, 2):
            drifts[:, :-further] |= np.abs(values[:, :-further] - values[:, further:]) > errors[:, further:]
        last = np.maximum(np.count_nonzero(~np.isnan(values) & (returns >= COARSEST), axis=1) - 1, 0)
        steady = np.minimum(np.argmin(drifts, axis=1), last)
        chosen = np.arange(len(values)), np.where(steady >= long_drift, np.minimum(steady + 1, last), steady)
        return values[chosen], bandwidths[chosen]

    def spot_variances(self, cutoffs: Ints, at: Floats) -> Floats:
        """`fourier.fejer_inversion` of each day's coefficients up to its cut-off."""
        highest = self._coefficients.shape[1]
        used, lags = self._coefficients * (np.arange(highest) < cutoffs[:, None]), np.arange(int(highest**0.5) + 1)
        terms = np.minimum(np.sqrt(cutoffs).astype(np.int64) + 1, cutoffs)
        spectra = np.fft.fft(used, power_of_two(highest + len(lags)))
        products = np.fft.ifft(spectra.real**2 + spectra.imag**2)[:, : len(lags)]
        weights = np.maximum(1 - lags / terms[:, None], 0) / cutoffs[:, None]
        parts = np.hstack([products.real * weights, products.imag * weights])
        angles = 2 * np.pi * np.outer(at, lags)
        series = np.vecdot(parts[:, None, :], np.hstack([np.cos(angles), -np.sin(angles)]))
        return np.maximum(2 * series - parts[:, :1], 0)

    def ma1(self) -> list[float | str]:
        """`noise.ma1_variance` of each day, or why there is none."""
        power, cosines = np.zeros((2, *self.returns.shape))
        for count in np.unique(self.counts).tolist():
            rows = np.flatnonzero(self.counts == count)
            padded = np.pad(self.returns[rows, :count], ((0, 0), (1, 0)))
            power[rows, :count] = np.square(np.fft.rfft(padded, 2 * count + 2).imag[:, 1:-1]) * (2 / (count + 1))
            cosines[rows, :count] = 2 * np.cos(np.arange(1, count + 1) * (np.pi / (count + 1)))

        def score(rows: Ints, correlations: Floats) -> Floats:
            own = cosines[rows]
            variances = 1 + correlations[:, None] * own
            scaled, slopes, counts = power[rows] / variances, own / variances, self.counts[rows]
            total = scaled.sum(axis=1)
            mean, curvature = np.vecdot(scaled, slopes) / total, np.vecdot(scaled, slopes * slopes) / total
            return np.array(
                [mean - slopes.sum(axis=1) / counts, mean**2 - 2 * curvature + np.vecdot(slopes, slopes) / counts]
            )

        rows, (inner, outer) = np.arange(len(power)), np.zeros((2, len(power)))
        at_inner = score(rows, inner)
        side = np.where(at_inner[0] > 0, 1, -1)
        for size in noise.MA1_BRACKETS:
            outer[rows] = side[rows] * size
            at_outer = score(rows, outer[rows])
            beyond = ~(side[rows] * at_outer[0] <= 0)
            rows = rows[beyond]
            inner[rows], at_inner[:, rows] = outer[rows], at_outer[:, beyond]
        correlations = _falling_roots(score, inner, outer, at_inner)
        variances = np.vecdot(power, 1 / (1 + correlations[:, None] * cosines)) * (1 + 2 * correlations)
        unit_roots = set(rows.tolist())
        return [noise.UNIT_ROOT if row in unit_roots else value for row, value in enumerate(variances.tolist())]


def _falling_roots(function: Callable[[Ints, Floats], Floats], start: Floats, end: Floats, at_start: Floats) -> Floats:
    """Where each row's function falls through 0, by the steps of `noise._falling_root`."""
    points, low, high, (values, slopes) = start.copy(), np.minimum(start, end), np.maximum(start, end), at_start
    steps, going = 2 * (high - low), np.ones(len(start), dtype=bool)
    while (going := going & (values != 0) & (high - low > noise.TOLERANCE)).any():
        low, high = np.where(values > 0, points, low), np.where(values > 0, high, points)
        newton = np.where(slopes < 0, -values / slopes, np.inf)
        arrived = np.abs(newton) < noise.TOLERANCE
        helps = (low < points + newton) & (points + newton < high) & (2 * np.abs(newton) < np.abs(steps))
        steps = np.where(arrived | helps, newton, (low + high) / 2 - points)
        points, going = np.where(going, points + steps, points), going & ~arrived
        values[going], slopes[going] = function(np.flatnonzero(going), points[going])
    return points
