"""The Fourier estimator of Malliavin and Mancino, as in Barucci and Renò, section 2.

`times` say when each return ends, as shares of the day from 0 to 1. They need not be evenly spaced.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.power import require_returns
from hfvol_dagster.measures.sums import power_of_two
from hfvol_dagster.schema import Floats

Coefficients = NDArray[np.complex128]
SERIES_ERROR = 1e-14
TICKS_AT_ONCE = 65_536
FEWEST_TO_POOL = 8


@takes_pandas
def fourier_coefficients(times: Floats, returns: Floats, cutoff: int, slots: int = 0) -> Coefficients:
    """Compute the Fourier coefficients of one day's returns, which need not be evenly spaced.

    c_k = Σ exp(-2πi k t_j) r_j for k = 0 to `cutoff`.

    Each time is split into the nearest of M even points and an offset u. The power series of exp(-2πi k u) then turns
    the sum into a few FFTs, of each point's Σ r u^p. Where the times are multiples of 1/`slots`, as those of bars are,
    saying so makes it one FFT; the result is the same.

    Args:
        times: When each return ends, as a share of the day from 0 to 1.
        returns: One day's decimal log returns, in order and without NaN.
        cutoff: The highest frequency, in cycles a day.
        slots: The number of equal steps in the day, if the times lie on them. It only saves time.

    Returns:
        The complex c_0 to c_cutoff. c_0 is the day's return.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import fourier_coefficients
        >>> abs(fourier_coefficients(np.array([0.5, 1.0]), np.array([0.01, 0.02]), cutoff=1)).round(6).tolist()
        [0.03, 0.01]
    """
    require_returns(returns, 1)
    shares = np.asarray(times, dtype=np.float64)
    if len(shares) != len(returns) or not (shares.min() >= 0 and shares.max() <= 1):
        raise ValueError("each return needs one time, as a share of the day from 0 to 1")
    if cutoff < 1:
        raise ValueError("the cut-off must be at least 1")
    if 2 * cutoff <= slots <= 32 * cutoff:
        places = shares * slots
        nearest = np.rint(places)
        if np.abs(places - nearest).max() <= slots * np.finfo(float).eps:
            return np.fft.rfft(np.bincount(nearest.astype(np.int64) % slots, returns, slots))[: cutoff + 1]
    points = power_of_two(2 * cutoff if len(shares) < 32 * cutoff else 4 * cutoff)
    largest_phase = math.pi * cutoff / points
    terms = next(p for p in itertools.count(1) if largest_phase**p / math.factorial(p) < SERIES_ERROR)
    spectra = np.fft.rfft(_moments(shares, returns, points, terms))[:, : cutoff + 1]
    phases, total = np.arange(cutoff + 1) * (-2j * np.pi / points), spectra[-1]
    for order in range(terms - 1, 0, -1):
        total = spectra[order - 1] + total * phases * (1 / order)
    return total


def _moments(shares: Floats, returns: Floats, points: int, terms: int) -> Floats:
    """Row p holds each point's Σ r u^p, with u in steps between points."""
    moments = np.zeros((terms, points))
    for start in range(0, len(shares), TICKS_AT_ONCE):
        offsets = shares[start : start + TICKS_AT_ONCE] * points
        nearest, products = np.rint(offsets), np.array(returns[start : start + TICKS_AT_ONCE], dtype=np.float64)
        offsets -= nearest
        # On a busy day many ticks in a row share a point, and summing such runs first is quicker.
        busy = len(shares) >= FEWEST_TO_POOL * points
        runs = np.flatnonzero(np.append(True, nearest[1:] != nearest[:-1])) if busy else np.arange(len(nearest))
        bins = nearest[runs].astype(np.int64) % points
        for row in moments:
            row += np.bincount(bins, np.add.reduceat(products, runs) if busy else products, points)
            products *= offsets
    return moments


@takes_pandas
def fourier_variance(times: Floats, returns: Floats, cutoff: int, lowest: int = 1) -> float:
    """Estimate a day's variance by Malliavin and Mancino's (2002) Fourier method.

    The mean of |c_k|² for k = `lowest` to `cutoff` (Barucci and Renò, 4 and 8, where they are n₀ and n).

    Args:
        times: When each return ends, as a share of the day from 0 to 1.
        returns: One day's decimal log returns, in order and without NaN.
        cutoff: The highest frequency, in cycles a day.
        lowest: The lowest frequency that counts.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import fourier_variance
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> round(fourier_variance(np.arange(1, 10_001) / 10_000, returns, cutoff=500), 5)
        0.0001
    """
    return float(mean_powers(fourier_coefficients(times, returns, cutoff), lowest)[-1])


def mean_powers(coefficients: Coefficients, lowest: int = 1) -> Floats:
    """`fourier_variance` for each cut-off from `lowest` to n, given c_0 to c_n along the last axis."""
    used = _from_lowest(coefficients, lowest)
    return (used.real**2 + used.imag**2).cumsum(axis=-1) / np.arange(1, used.shape[-1] + 1)


def _from_lowest(coefficients: Coefficients, lowest: int) -> Coefficients:
    if not 1 <= lowest < coefficients.shape[-1]:
        raise ValueError("the lowest frequency must lie between 1 and the cut-off")
    return coefficients[..., lowest:]


@takes_pandas
def spot_variance(
    times: Floats, returns: Floats, cutoff: int, at: Floats, terms: int | None = None, lowest: int = 1
) -> Floats:
    """Estimate how the variance moves within a day, by the Fourier method.

    The variance per day at the times `at`: Σ_{|k|<m} (1 - |k|/m) v_k exp(2πi k t) (Barucci and Renò, 5 to 7).

    v_k = Σ c_{s+k} conj(c_s) / (n+1-n₀) over n₀ ≤ s ≤ n-k, with n₀ = `lowest` and n = `cutoff`; m is `terms`, by
    default about √(n+1-n₀). Stopping at n-k keeps the result from being negative. Its mean over the day is
    `fourier_variance`.

    Args:
        times: When each return ends, as a share of the day from 0 to 1.
        returns: One day's decimal log returns, in order and without NaN.
        cutoff: The highest frequency, in cycles a day.
        at: The times to estimate it at, as shares of the day.
        terms: The number of waves in the result. Fewer give a smoother one.
        lowest: The lowest frequency that counts.

    Returns:
        For each of `at`, the variance that a whole day would have at that pace, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import spot_variance
        >>> times = np.arange(1, 10_001) / 10_000
        >>> returns = np.random.default_rng(1).normal(0, np.where(times < 0.5, 2e-4, 1e-4))  # a busy morning
        >>> spot_variance(times, returns, cutoff=2000, at=np.array([0.25, 0.75]), terms=10).round(4).tolist()
        [0.0004, 0.0001]
    """
    return fejer_inversion(fourier_coefficients(times, returns, cutoff), at, terms, lowest)


def fejer_inversion(coefficients: Coefficients, at: Floats, terms: int | None = None, lowest: int = 1) -> Floats:
    """`spot_variance` from the coefficients c_0 to c_n."""
    used = _from_lowest(coefficients, lowest)
    terms = min(terms or math.isqrt(len(used)) + 1, len(used))
    spectrum = np.fft.fft(used, power_of_two(len(used) + terms))
    products = np.fft.ifft(spectrum * spectrum.conj())[:terms] / len(used)
    weighted = products * (1 - np.arange(terms) / terms)
    waves = np.vander(np.exp(-2j * np.pi * np.ravel(at)), terms, increasing=True)
    series = np.vecdot(waves, weighted).reshape(np.shape(at))  # conjugates the waves
    return np.maximum(2 * series.real - weighted[0].real, 0)
