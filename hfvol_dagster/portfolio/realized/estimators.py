"""Estimators of one day's covariance matrix, from N synchronous log returns r of n symbols.

Results are n x n, in the returns' units squared. RC is Σ r_i r_i'.
"""

import math
from typing import NamedTuple

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.kernels import flat_top_weights, parzen_weights, with_averaged_ends
from hfvol_dagster.measures.noise import pre_averaging_constants
from hfvol_dagster.measures.power import require_returns
from hfvol_dagster.measures.sums import LONGEST_PRODUCT, changes, power_of_two
from hfvol_dagster.measures.tuning import PARZEN
from hfvol_dagster.schema import Floats

SPARSE_RETURNS = 20
"""Twenty-minute returns in a day of 6.5 hours."""
PSD_DELTA = 0.1


class Semicovariances(NamedTuple):
    """The result of `semicovariances`: four n × n matrices that add up to the realized covariance.

    With the returns r, p = max(r, 0) and n = min(r, 0).

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import realized_covariance, semicovariances
        >>> returns = np.array([[0.01, 0.02], [-0.02, 0.01]])
        >>> bool(np.allclose(sum(semicovariances(returns)), realized_covariance(returns)))
        True
    """

    up: Floats
    """Σ p p'."""
    down: Floats
    """Σ n n'."""
    up_down: Floats
    """Σ p n': the row's symbol rises while the column's falls."""
    down_up: Floats
    """Σ n p'."""


def products(one: Floats, other: Floats) -> Floats:
    """Σ a_i b_i' over the last axis but one. On a long day it avoids BLAS, whose rounding depends on its threads."""
    return one.mT @ other if one.shape[-2] <= LONGEST_PRODUCT else np.einsum("...ti,...tj->...ij", one, other)


@takes_pandas
def realized_covariance(returns: Floats) -> Floats:
    """Estimate one day's covariance matrix as the sum of the returns' products.

    Σ r_i r_i' (Barndorff-Nielsen and Shephard 2004).

    Args:
        returns: N × n decimal log returns of n symbols on one grid, or T × N × n for T days.

    Returns:
        The n × n daily covariances in decimals, or T such matrices.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import realized_covariance
        >>> returns = np.array([[0.01, 0.02], [-0.02, 0.01]])
        >>> realized_covariance(returns).round(6).tolist()
        [[0.0005, 0.0], [0.0, 0.0005]]
    """
    return products(returns, returns)


@takes_pandas
def semicovariances(returns: Floats) -> Semicovariances:
    """Split one day's realized covariance matrix by the signs of the returns.

    With p = max(r, 0) and n = min(r, 0), the parts are Σ p p', Σ n n', Σ p n' and Σ n p' (Bollerslev, Li, Patton and
    Quaedvlieg 2020).

    Args:
        returns: N × n decimal log returns of n symbols on one grid, or T × N × n for T days.

    Returns:
        The four matrices, of daily covariances in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import semicovariances
        >>> returns = np.array([[0.01, 0.02], [-0.02, 0.01]])
        >>> semicovariances(returns).up.round(6).tolist()
        [[0.0001, 0.0002], [0.0002, 0.0005]]
    """
    rises, falls = np.maximum(returns, 0), np.minimum(returns, 0)
    mixed = products(rises, falls)
    return Semicovariances(products(rises, rises), products(falls, falls), mixed, mixed.mT)


@takes_pandas
def kernel_bandwidth(returns: Floats) -> int:
    """Choose the bandwidth of `kernel_covariance`.

    It is the mean of each symbol's 3.5134 ξ^(4/5) N^(3/5), where ξ² is the noise variance, RV / 2N, over the subsampled
    RV of 20 returns a day. Symbols that do not move are left out (Barndorff-Nielsen, Hansen, Lunde and Shephard 2011).

    Args:
        returns: N × n decimal log returns of n symbols at the same times, without NaN.

    Returns:
        H, the number of lags.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import kernel_bandwidth
        >>> rng = np.random.default_rng(1)  # simulated, with a correlation of 0.5 and noise
        >>> returns = rng.multivariate_normal([0, 0], [[1e-8, 5e-9], [5e-9, 1e-8]], 10_000)
        >>> returns += np.diff(rng.normal(0, 1e-4, (10_001, 2)), axis=0)
        >>> kernel_bandwidth(returns)
        27
    """
    count = require_returns(returns, 2)
    step = max(count // SPARSE_RETURNS, 1)
    sparse = np.square(changes(np.cumulative_sum(returns, axis=0, include_initial=True), step)).mean(axis=0)
    noise = np.square(returns).mean(axis=0) / 2
    ratios = noise[noise > 0] / np.maximum(sparse * count / step, noise)[noise > 0]
    return min(math.ceil(PARZEN.optimum(ratios, count).mean()), max(count // 4, 1)) if len(ratios) else 1


@takes_pandas
def kernel_covariance(
    returns: Floats, bandwidth: int | None = None, *, flat_top: bool = False, jitter: int | None = None
) -> Floats:
    """Estimate one day's covariance matrix from noisy returns with the multivariate realized kernel.

    Γ_0 + Σ_{h=1..H} k(h/(H+1)) (Γ_h + Γ_h'), with Γ_h = Σ r_i r_{i-h}' and Parzen's k. It is positive semi-definite
    (Barndorff-Nielsen, Hansen, Lunde and Shephard 2011).

    Args:
        returns: N × n decimal log returns, usually those between `refresh_times`.
        bandwidth: H. Unset, `kernel_bandwidth`.
        flat_top: Take the weights k((h-1)/H), which have less bias. The result then need not be positive semi-definite.
        jitter: How many prices are averaged at each end of the day. Unset, 2, and 1 with `flat_top`.

    Returns:
        The n × n daily covariances, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import kernel_covariance
        >>> rng = np.random.default_rng(1)  # simulated, with a correlation of 0.5 and noise
        >>> returns = rng.multivariate_normal([0, 0], [[1e-8, 5e-9], [5e-9, 1e-8]], 10_000)
        >>> returns += np.diff(rng.normal(0, 1e-4, (10_001, 2)), axis=0)
        >>> (kernel_covariance(returns) / 1e-4).round(1).tolist()
        [[1.0, 0.5], [0.5, 1.0]]
    """
    bandwidth = kernel_bandwidth(returns) if bandwidth is None else bandwidth
    jitter = (1 if flat_top else 2) if jitter is None else jitter
    if bandwidth < 1 or jitter < 1:
        raise ValueError("the bandwidth and the jitter must be at least 1")
    returns = np.column_stack([with_averaged_ends(own, jitter) for own in returns.T])
    count = require_returns(returns, bandwidth + 1)
    # Each weight beyond the first is doubled, so the symmetric part of Σ w_h Γ_h is the kernel.
    weights = flat_top_weights("parzen", bandwidth) if flat_top else parzen_weights(bandwidth)
    size = power_of_two(count + bandwidth)
    spectrum = np.fft.rfft(returns, size, axis=0) * np.fft.rfft(weights, size)[:, None]
    one_sided = products(returns, np.fft.irfft(spectrum, size, axis=0)[:count])
    return (one_sided + one_sided.T) / 2


@takes_pandas
def pre_averaged_covariance(returns: Floats, theta: float = 0.8, *, psd: bool = False) -> Floats:
    """Estimate one day's covariance matrix from noisy returns, by averaging neighbouring ones first.

    It is the matrix form of `measures.pre_averaged_variance`, with the window k = ⌊θ√N⌋, and need not be positive
    semi-definite (Christensen, Kinnebrock and Podolskij 2010).

    Args:
        returns: N × n decimal log returns of n symbols at the same times, without NaN.
        theta: θ, which sets the window.
        psd: Make it positive semi-definite: the window is ⌊θ N^0.6⌋, and no bias of the noise is subtracted.

    Returns:
        The n × n daily covariances, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import pre_averaged_covariance
        >>> rng = np.random.default_rng(1)  # simulated, with a correlation of 0.5 and noise
        >>> returns = rng.multivariate_normal([0, 0], [[1e-8, 5e-9], [5e-9, 1e-8]], 10_000)
        >>> returns += np.diff(rng.normal(0, 1e-4, (10_001, 2)), axis=0)
        >>> (pre_averaged_covariance(returns, theta=0.2) / 1e-4).round(1).tolist()
        [[1.0, 0.5], [0.5, 1.0]]
    """
    if theta <= 0:
        raise ValueError("theta must be above 0")
    window = max(math.floor(theta * len(returns) ** (0.5 + PSD_DELTA * psd)), 3)
    count, half = require_returns(returns, window), window // 2
    share, psi2 = pre_averaging_constants(window)
    # A triangle is one moving sum after another.
    sums = returns
    for width in (half, window - half):
        sums = changes(np.cumulative_sum(sums, axis=0, include_initial=True), width)
    smooth = count / (count - window + 2) * products(sums, sums) / (window**3 * psi2)
    return smooth if psd else (smooth - share * products(returns, returns)) / (1 - share)
