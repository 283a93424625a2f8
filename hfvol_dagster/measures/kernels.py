"""Realized kernels: weighted sums of the autocovariances γ_h = Σ r_i r_{i-h} of one day's N tick returns."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.power import require_returns
from hfvol_dagster.measures.sums import dot, power_of_two
from hfvol_dagster.schema import Floats

KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "tukey_hanning2": lambda x: np.sin(np.pi / 2 * (1 - x) ** 2) ** 2,
    "parzen": lambda x: np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3),
    "bartlett": lambda x: 1 - x,
    "rectangular": np.ones_like,
}
SHORTEST_PIECE = 32_768


@takes_pandas
def autocovariances(returns: Floats, lags: int) -> Floats:
    """Compute the realized autocovariances of one day's returns.

    γ_h = Σ r_i r_{i-h}, neither demeaned nor divided by N. A long day is cut into pieces that stay in the processor's
    cache. They overlap by `lags`, and the pairs within an overlap are taken off again.

    Args:
        returns: One day's N decimal log returns from tick to tick, without NaN.
        lags: The longest lag.

    Returns:
        γ_0 to γ_lags, in the units of a daily variance. γ_0 is the realized variance.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import autocovariances
        >>> autocovariances(np.array([0.01, -0.02, 0.01]), lags=1).round(6).tolist()
        [0.0006, -0.0004]
    """
    count = require_returns(returns, lags + 1)
    size = power_of_two(min(count + lags, max(8 * lags, SHORTEST_PIECE)))
    if count + lags <= size:
        return _summed_autocovariances([returns], size)[: lags + 1]
    starts = range(0, count, size - 2 * lags)
    pieces = [returns[start : start + size - lags] for start in starts]
    overlaps = [returns[start : start + lags] for start in starts[1:]]
    gammas = _summed_autocovariances(pieces, size)[: lags + 1]
    return gammas - _summed_autocovariances(overlaps, power_of_two(max(2 * lags, 2)))[: lags + 1]


def _summed_autocovariances(pieces: list[Floats], size: int) -> Floats:
    """The sum of the circular autocovariances of pieces that are padded to `size`."""
    spectra = (np.fft.rfft(piece, size) for piece in pieces)
    return np.fft.irfft(sum(spectrum.real**2 + spectrum.imag**2 for spectrum in spectra), size)


@takes_pandas
def flat_top_kernel(returns: Floats, bandwidth: int, kernel: str = "tukey_hanning2", adjust: bool = True) -> float:
    """Estimate a day's variance from noisy ticks with a flat-top realized kernel.

    γ_0 + 2 Σ_{h=1..H} k((h-1)/H) N/(N-h) γ_h (Härdle, Hautsch and Pigorsch 2008, 13.13). It can be negative.

    Without `adjust`, N/(N-h) is left out. H = 1 is Zhou's estimator, and the rectangular kernel Hansen and Lunde's.

    Args:
        returns: One day's N decimal log returns from tick to tick, without NaN.
        bandwidth: H, the number of autocovariances γ_h.
        kernel: The weights k: "tukey_hanning2", "parzen", "bartlett" or "rectangular".
        adjust: Whether to scale each γ_h up for its missing terms.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import flat_top_kernel
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> round(flat_top_kernel(returns, bandwidth=10), 5)
        0.0001
    """
    gammas = autocovariances(returns, bandwidth)
    return flat_top_sum(adjusted(gammas, len(returns)) if adjust else gammas, kernel)


def flat_top_sum(gammas: Floats, kernel: str) -> float:
    """`flat_top_kernel` from the autocovariances γ_0 to γ_H."""
    return dot(flat_top_weights(kernel, len(gammas) - 1), gammas)


def adjusted(gammas: Floats, count: int) -> Floats:
    """Scale each autocovariance up for its missing terms: N/(N-h) γ_h."""
    return gammas * (count / np.arange(count, count - len(gammas), -1))


@takes_pandas
def parzen_kernel(returns: Floats, bandwidth: int, end_prices: int = 2) -> float:
    """Estimate a day's variance from noisy ticks with the Parzen realized kernel.

    γ_0 + 2 Σ_{h=1..H} k(h/(H+1)) γ_h, never negative (Barndorff-Nielsen, Hansen, Lunde and Shephard 2009).

    The first and the last price are each the mean of `end_prices` prices; 1 leaves them as they are.

    Args:
        returns: One day's N decimal log returns from tick to tick, without NaN.
        bandwidth: H, the number of autocovariances γ_h.
        end_prices: How many prices are averaged at each end of the day.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import parzen_kernel, realized_variance
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> round(realized_variance(returns), 5), round(parzen_kernel(returns, bandwidth=30), 5)
        (0.0003, 0.0001)
    """
    return parzen_sum(autocovariances(with_averaged_ends(returns, end_prices), bandwidth))


def parzen_sum(gammas: Floats) -> float:
    """`parzen_kernel` from the autocovariances γ_0 to γ_H."""
    # Only rounding can take it below 0.
    return max(dot(parzen_weights(len(gammas) - 1), gammas), 0.0)


def with_averaged_ends(returns: Floats, end_prices: int = 2) -> Floats:
    count, merged = require_returns(returns, 2 * end_prices - 1), end_prices - 1
    shares = np.arange(1, end_prices) / end_prices
    inner = np.array(returns[merged : count - merged], dtype=np.float64)
    inner[0] += np.sum(shares * returns[:merged])
    inner[-1] += np.sum(shares[::-1] * returns[count - merged :])
    return inner


def autocovariances_with_averaged_ends(gammas: Floats, returns: Floats) -> Floats:
    """The autocovariances of `with_averaged_ends(returns)`, from the plain ones. Only products with an end change."""
    lags = len(gammas) - 1
    require_returns(returns, lags + 4)
    gammas = gammas.copy()
    for end in (returns[: lags + 2], returns[::-1][: lags + 2]):
        gammas += end[0] * (end[1:] / 2 - end[:-1])
        gammas[0] += end[0] * (end[1] / 2 + end[0] / 4)
    return gammas


@lru_cache(maxsize=256)
def flat_top_weights(kernel: str, bandwidth: int) -> Floats:
    if kernel not in KERNELS:
        raise ValueError(f'unknown kernel "{kernel}". Choose from: {", ".join(KERNELS)}.')
    return np.append(1.0, 2 * KERNELS[kernel](np.arange(bandwidth) / bandwidth))


@lru_cache(maxsize=256)
def parzen_weights(bandwidth: int) -> Floats:
    return np.append(1.0, 2 * KERNELS["parzen"](np.arange(1, bandwidth + 1) / (bandwidth + 1)))
