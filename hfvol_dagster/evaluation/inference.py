"""Tests on the mean of a serially correlated series. Time is the last axis, so many series go in one call.

Several tests need a long-run variance. It is the mean periodogram over the m lowest frequencies, and the statistic is
then Student's t with 2m degrees of freedom. Unless stated, m is n^(1/3), at most n/(4·horizon) and at least 2.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.schema import Bools, Floats

TOO_FEW = "too few observations"
EQUAL = "the losses are the same"
CONSTANT = "the difference in loss never varies"
MISSING_LOSS = "a loss is missing"
MISSING_VALUE = "an outcome or a forecast is missing"
MIN_DAYS = 20
MIN_DAYS_PER_HORIZON = 4
ROUNDING = 1e-10

Reasons = NDArray[np.object_]
Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class MeanTest:
    """A test of whether a difference in loss has mean zero. NaN where `null_reason` is not None."""

    mean: Floats
    statistic: Floats
    degrees_of_freedom: int
    null_reason: Reasons

    @property
    def p_two_sided(self) -> Floats:
        return 2 * t_cdf(-np.abs(self.statistic), self.degrees_of_freedom)

    @property
    def p_negative(self) -> Floats:
        """One-sided, against a mean below zero."""
        return t_cdf(self.statistic, self.degrees_of_freedom)


def t_cdf(statistic: Floats, degrees_of_freedom: int) -> Floats:
    from scipy.special import stdtr

    return np.asarray(stdtr(degrees_of_freedom, statistic))


def enough(days: int, horizon: int) -> bool:
    """Whether a test can be run: forecasts h days ahead overlap, so n days hold about n/h separate outcomes."""
    return days >= max(MIN_DAYS, MIN_DAYS_PER_HORIZON * horizon)


def low_frequencies(days: int, horizon: int) -> int:
    """How many frequencies a long-run variance takes: n^(1/3), as volatility is persistent, or fewer with overlap."""
    return max(2, min(round(days ** (1 / 3)), days // (4 * horizon)))


@lru_cache(maxsize=128)
def _waves(days: int, frequencies: int) -> tuple[Complexes, Complexes]:
    """exp(iωt) at the lowest Fourier frequencies (columns): for t within a block of about √n days, and at each
    block's start. Their product is the wave on any day, and they are far smaller than a table of all days."""
    steps = np.arange(math.isqrt(days) + 1)
    angles = 2 * np.pi * np.outer(steps, np.arange(1, frequencies + 1)) / max(days, 1)
    return np.exp(1j * angles), np.exp(1j * len(steps) * angles)


def padded_rows(others: tuple[int, ...], days: int) -> Floats:
    """An array whose first `days` columns are to be filled with series. Zeros follow, up to a whole last block."""
    padded = np.empty((*others, (math.isqrt(days) + 1) ** 2))
    padded[..., days:] = 0
    return padded


def low_amplitudes(padded: Floats, days: int, frequencies: int) -> Complexes:
    """The Fourier transform of `padded_rows` at the m lowest frequencies above zero, in place of the last axis."""
    others, (within, starts) = padded.shape[:-1], _waves(days, frequencies)
    # Each series has a matrix product of its own, so equal series get equal results. A real one is half the work.
    by_block = (padded.reshape(*others, len(starts), len(within)) @ within.view(np.float64)).view(np.complex128)
    return np.asarray(np.multiply(by_block, starts, out=by_block).sum(axis=-2))


@takes_pandas
def long_run_variance(series: Floats, frequencies: int) -> Floats:
    """Estimate the sum of all of a series' autocovariances, for the standard error of its mean.

    It is 2π f(0), as the mean periodogram over the m lowest Fourier frequencies. A mean divided by the standard error
    that follows from it is Student's t with 2m degrees of freedom.

    Args:
        series: Values in order of time, which is the last axis.
        frequencies: m.

    Returns:
        The long-run variance of each series, in its units squared.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import long_run_variance
        >>> round(float(long_run_variance(np.random.default_rng(1).normal(size=2000), frequencies=500)), 1)
        1.0
    """
    days = series.shape[-1]
    padded = padded_rows(series.shape[:-1], days)
    padded[..., :days] = series
    power = np.square(np.abs(low_amplitudes(padded, days, frequencies))).sum(axis=-1)
    return np.asarray(power / (days * frequencies or np.nan))


def periodogram_test(difference: Floats, frequencies: int, horizon: int = 1) -> MeanTest:
    """Test for a zero mean by mean / √(long-run variance / n), which allows for serial correlation of any length."""
    mean, centred, reasons = _prepared(difference, horizon)
    variance = long_run_variance(centred, frequencies) / difference.shape[-1]
    return _tested(mean, variance, 2 * frequencies, reasons)


@takes_pandas
def latent_variance_test(squared_returns: Floats, first: Floats, second: Floats) -> MeanTest:
    """Test whether two one-day forecasts are equally close to the true variance, from squared returns alone.

    U = (R² - first)² - (R² - second)², in whose mean the noise of R² cancels. The periodogram is smoothed over √n
    frequencies (Dettling and Bühlmann 2002, 20 to 27).

    Args:
        squared_returns: Each day's squared decimal return R².
        first: One model's variance forecasts for those days.
        second: The other's.

    Returns:
        A test with `mean`, `statistic`, `p_two_sided` and `null_reason`. A negative mean favours `first`.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import latent_variance_test
        >>> rng = np.random.default_rng(1)
        >>> forecast = rng.lognormal(-9, 0.5, 500)  # simulated, and right on average
        >>> realized = forecast * rng.gamma(10, 0.1, 500)
        >>> squares = forecast * rng.normal(size=500) ** 2
        >>> round(float(latent_variance_test(squares, forecast, 3 * forecast).statistic), 1)
        -8.1
    """
    difference = loss_difference(np.square(squared_returns - first), np.square(squared_returns - second))
    return periodogram_test(difference, max(1, int(len(squared_returns) ** 0.5)))


@takes_pandas
def diebold_mariano(difference: Floats, horizon: int = 1) -> tuple[MeanTest, Bools]:
    """Test whether two forecasts have the same expected loss.

    The statistic is mean / √(V/n) · √((n + 1 - 2h + h(h-1)/n) / n), with V = γ_0 + 2 Σ_{k<h} γ_k, against Student's t
    with n - 1 degrees of freedom (Diebold and Mariano 1995; Harvey, Leybourne and Newbold 1997).

    Args:
        difference: Each day's loss of the first forecast less that of the second. Time is the last axis.
        horizon: How many days ahead the forecasts were made, and so how far their errors overlap.

    Returns:
        A test with `mean`, `statistic`, `p_two_sided` and `null_reason`; a negative statistic favours the first
        forecast. Then whether V was not positive, so that γ_k got the weight 1 - k/h.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import diebold_mariano, qlike
        >>> rng = np.random.default_rng(1)
        >>> forecast = rng.lognormal(-9, 0.5, 500)  # simulated, and right on average
        >>> realized = forecast * rng.gamma(10, 0.1, 500)
        >>> test, _ = diebold_mariano(qlike(realized, forecast) - qlike(realized, 1.2 * forecast))
        >>> round(float(test.statistic), 1), round(float(test.p_two_sided), 3)
        (-8.8, 0.0)
    """
    days = difference.shape[-1]
    mean, centred, reasons = _prepared(difference, horizon)
    if not enough(days, horizon):
        return _tested(mean, np.full_like(mean, np.nan), 1, reasons), np.zeros_like(mean, dtype=bool)
    running = np.zeros((*centred.shape[:-1], days + 2 * horizon - 1))
    running[..., horizon : horizon + days] = centred
    np.cumsum(running, axis=-1, out=running)
    neighbours = running[..., 2 * horizon - 1 :] - running[..., :days]
    variance = np.einsum("...t,...t->...", centred, neighbours) / days
    bartlett = (variance <= 0) & ~reasons.astype(bool)
    if bartlett.any():
        sums = running[..., horizon:] - running[..., :-horizon]
        variance = np.where(bartlett, np.square(sums).sum(axis=-1) / (days * horizon), variance)
    correction = (days + 1 - 2 * horizon + horizon * (horizon - 1) / days) / days
    return _tested(mean, variance / days / correction, days - 1, reasons), bartlett


def loss_difference(first: Floats, second: Floats) -> Floats:
    """first - second, and exactly zero for series that differ only by rounding."""
    difference = first - second
    differs = np.abs(difference).sum(axis=-1, keepdims=True) > ROUNDING * first.sum(axis=-1, keepdims=True)
    return difference if differs.all() else difference * differs


def _prepared(difference: Floats, horizon: int) -> tuple[Floats, Floats, Reasons]:
    mean = np.asarray(difference.sum(axis=-1) / (difference.shape[-1] or np.nan))
    centred = difference - mean[..., None]
    reasons = np.full(mean.shape, None, dtype=object)
    flat = np.sqrt(np.einsum("...t,...t->...", centred, centred)) <= ROUNDING * np.abs(mean)
    reasons[flat] = CONSTANT
    reasons[flat & (mean == 0)] = EQUAL
    reasons[np.isnan(mean)] = MISSING_LOSS
    if not enough(difference.shape[-1], horizon):
        reasons[...] = TOO_FEW
    return mean, centred, reasons


def _tested(mean: Floats, variance: Floats, degrees_of_freedom: int, reasons: Reasons) -> MeanTest:
    reasons[~reasons.astype(bool) & ~(variance > 0)] = "the long-run variance is zero"
    statistic = mean / np.sqrt(np.where(reasons.astype(bool), np.nan, variance))
    return MeanTest(mean, statistic, degrees_of_freedom, reasons)
