"""The Fourier estimator of Malliavin and Mancino, as in Barucci and Renò, section 2.

`times` say when each return ends, as shares of the day from 0 to 1. They need not be evenly spaced.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hfvol_dagster.measures.power import require_returns
from hfvol_dagster.schema import Floats

Coefficients = NDArray[np.complex128]


def fourier_coefficients(times: Floats, returns: Floats, cutoff: int) -> Coefficients:
    """c_k = Σ exp(-2πi k t_j) r_j for k = 0 to `cutoff`, by a non-uniform FFT."""
    import finufft

    require_returns(returns, 1)
    shares = np.asarray(times, dtype=np.float64)
    if len(shares) != len(returns) or not (shares.min() >= 0 and shares.max() <= 1):
        raise ValueError("each return needs one time, as a share of the day from 0 to 1")
    if cutoff < 1:
        raise ValueError("the cut-off must be at least 1")
    strengths = np.ascontiguousarray(returns, dtype=np.complex128)
    # Rounding in k·t limits the accuracy of high frequencies, and finufft refuses to promise more.
    tolerance = max(1e-11, 1e-15 * cutoff)
    modes = finufft.nufft1d1(2 * np.pi * shares, strengths, 2 * cutoff + 1, eps=tolerance, isign=-1, nthreads=1)
    return np.asarray(modes[cutoff:], dtype=np.complex128)


def fourier_variance(times: Floats, returns: Floats, cutoff: int) -> float:
    """The mean of |c_k|² for k = 1 to `cutoff` (Barucci and Renò, 4 and 8)."""
    return float(variance_by_cutoff(fourier_coefficients(times, returns, cutoff))[-1])


def variance_by_cutoff(coefficients: Coefficients) -> Floats:
    """The estimate for each cut-off from 1, given c_0 to c_n."""
    return np.cumsum(np.abs(coefficients[1:]) ** 2) / np.arange(1, len(coefficients))


def spot_variance(times: Floats, returns: Floats, cutoff: int, at: Floats, terms: int | None = None) -> Floats:
    """The variance per day at the times `at`: Σ_{|k|<m} (1 - |k|/m) v_k exp(2πi k t) (Barucci and Renò, 5 to 7).

    v_k = (1/n) Σ c_{s+k} conj(c_s) over 1 ≤ s ≤ n-k, with n = `cutoff`; m is `terms`, by default about √n. Stopping
    at n-k keeps the result from being negative. Its mean over the day is `fourier_variance`.
    """
    return fejer_inversion(fourier_coefficients(times, returns, cutoff), at, terms)


def fejer_inversion(coefficients: Coefficients, at: Floats, terms: int | None = None) -> Floats:
    """The same from c_0 to c_n."""
    used = coefficients[1:]
    terms = min(terms or math.isqrt(len(used)) + 1, len(used))
    products = np.correlate(np.concatenate((used, np.zeros(terms - 1))), used) / len(used)
    weighted = products * (1 - np.arange(terms) / terms)
    series = np.polynomial.polynomial.polyval(np.exp(2j * np.pi * np.asarray(at)), weighted)
    return np.maximum(2 * series.real - weighted[0].real, 0)
