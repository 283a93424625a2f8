"""Realized kernels: weighted sums of the autocovariances γ_h = Σ r_i r_{i-h} of one day's N tick returns."""

from collections.abc import Callable

import numpy as np

from hfvol_dagster.measures.power import require_returns
from hfvol_dagster.schema import Floats

KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "tukey_hanning2": lambda x: np.sin(np.pi / 2 * (1 - x) ** 2) ** 2,
    "parzen": lambda x: np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3),
    "bartlett": lambda x: 1 - x,
    "rectangular": np.ones_like,
}


def autocovariances(returns: Floats, lags: int) -> Floats:
    """γ_0 to γ_lags, by FFT."""
    from scipy import fft

    size = fft.next_fast_len(require_returns(returns, lags + 1) + lags, real=True)
    spectrum = fft.rfft(returns, size)
    return fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[: lags + 1]


def flat_top_kernel(returns: Floats, bandwidth: int, kernel: str = "tukey_hanning2", adjust: bool = True) -> float:
    """γ_0 + 2 Σ_{h=1..H} k((h-1)/H) N/(N-h) γ_h (Härdle, Hautsch and Pigorsch 2008, 13.13). It can be negative.

    Without `adjust`, N/(N-h) is left out. H = 1 is Zhou's estimator, and the rectangular kernel Hansen and Lunde's.
    """
    return flat_top_sum(autocovariances(returns, bandwidth), kernel, len(returns) if adjust else None)


def flat_top_sum(gammas: Floats, kernel: str, count: int | None) -> float:
    """The same from γ_0 to γ_H."""
    lags = np.arange(1, len(gammas))
    weights = _weights(kernel, (lags - 1) / len(lags)) * (1 if count is None else count / (count - lags))
    return float(gammas[0] + 2 * (weights * gammas[1:]).sum())


def parzen_kernel(returns: Floats, bandwidth: int, end_prices: int = 2) -> float:
    """γ_0 + 2 Σ_{h=1..H} k(h/(H+1)) γ_h, never negative (Barndorff-Nielsen, Hansen, Lunde and Shephard 2009).

    The first and the last price are each the mean of `end_prices` prices; 1 leaves them as they are.
    """
    return parzen_sum(autocovariances(with_averaged_ends(returns, end_prices), bandwidth))


def parzen_sum(gammas: Floats) -> float:
    """The same from γ_0 to γ_H."""
    weights = _weights("parzen", np.arange(1, len(gammas)) / len(gammas))
    # Only rounding can take it below 0.
    return max(float(gammas[0] + 2 * (weights * gammas[1:]).sum()), 0.0)


def with_averaged_ends(returns: Floats, end_prices: int = 2) -> Floats:
    count, merged = require_returns(returns, 2 * end_prices - 1), end_prices - 1
    shares = np.arange(1, end_prices) / end_prices
    inner = np.array(returns[merged : count - merged], dtype=np.float64)
    inner[0] += np.sum(shares * returns[:merged])
    inner[-1] += np.sum(shares[::-1] * returns[count - merged :])
    return inner


def _weights(kernel: str, x: Floats) -> Floats:
    if kernel not in KERNELS:
        raise ValueError(f'unknown kernel "{kernel}". Choose from: {", ".join(KERNELS)}.')
    return KERNELS[kernel](x)
