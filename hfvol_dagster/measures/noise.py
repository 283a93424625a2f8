"""Estimators that take the noise out of one day's N tick returns r. RV is Σ r², and x are the log prices."""

from collections.abc import Callable

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.power import realized_variance, require_returns
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.measures.sums import SQUARES_AT_ONCE, changes, dot, path_of, squared_changes
from hfvol_dagster.schema import Floats

TOLERANCE = 1e-14
MA1_BRACKETS = (0.25, 0.45, 0.495, 0.4999, 0.5)
UNIT_ROOT = "the MA(1) fit has a unit root"


@takes_pandas
def noise_variance(returns: Floats, integrated_variance: float = 0.0) -> float:
    """Estimate the variance of the noise in one log price.

    (RV - IV) / 2N, since noise of variance η² adds 2Nη² to RV (Härdle, Hautsch and Pigorsch 2008, 13.11).

    With IV left at 0 it is the usual upper bound. With an estimate of IV it can be negative.

    Args:
        returns: One day's N decimal log returns from tick to tick, without NaN.
        integrated_variance: IV, an estimate of the day's true variance.

    Returns:
        The variance η², in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import noise_variance
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> round(noise_variance(returns, integrated_variance=1e-4), 9)
        1e-08
    """
    return (realized_variance(returns) - integrated_variance) / (2 * len(returns))


@takes_pandas
def two_scale_variance(returns: Floats, scale: int) -> float:
    """Estimate a day's variance from noisy ticks, by correcting sparse realized variance with that of all ticks.

    [(1/K) Σ (x_{i+K} - x_i)² - c RV] / (1 - c), with c = (N-K+1)/(KN) and the log prices x (Zhang, Mykland and
    Aït-Sahalia 2005).

    Args:
        returns: One day's N decimal log returns from tick to tick, without NaN.
        scale: K, the ticks in a sparse return, at least 2.

    Returns:
        The daily variance, in decimals. It can be negative.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import two_scale_variance
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> round(two_scale_variance(returns, scale=10), 5)
        0.0001
    """
    return two_scale_sum(path_of(returns), realized_variance(returns), scale)


def two_scale_sum(path: Floats, tick_variance: float, scale: int) -> float:
    """`two_scale_variance` from the log prices and RV."""
    if scale < 2:
        raise ValueError("the slow scale must be at least 2 ticks")
    count = require_returns(path[1:], scale + 1)
    share = (count - scale + 1) / (scale * count)
    return (squared_changes(path, scale) / scale - share * tick_variance) / (1 - share)


@takes_pandas
def pre_averaged_variance(returns: Floats, window: int) -> float:
    """Estimate a day's variance from noisy ticks, by averaging neighbouring returns first.

    [N/(N-k+2) · S/(k ψ2) - c RV] / (1 - c), c = ψ1/(2k²ψ2) (Jacod, Li, Mykland, Podolskij and Vetter 2009).

    k is `window`, at least 3, and often written ⌊θ√N⌋. With g(x) = min(x, 1-x), S is the sum of the squares of
    Σ_{j=1..k-1} g(j/k) r_{i+j}, ψ1 = k Σ (g(j/k) - g((j-1)/k))² and ψ2 = Σ g(j/k)²/k. It can be negative.

    Args:
        returns: One day's N decimal log returns from tick to tick, without NaN.
        window: k, in ticks.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import pre_averaged_variance
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> round(pre_averaged_variance(returns, window=20), 5)
        0.0001
    """
    return pre_averaged_sum(path_of(returns), realized_variance(returns), window)


def pre_averaged_sum(path: Floats, tick_variance: float, window: int) -> float:
    """`pre_averaged_variance` from the log prices and RV."""
    if window < 3:
        raise ValueError("the pre-averaging window must be at least 3 ticks")
    count, half = require_returns(path[1:], window), window // 2
    share, psi2 = pre_averaging_constants(window)
    # A triangle is one moving sum after another, so the cost does not grow with the window.
    step = max(SQUARES_AT_ONCE, 8 * window)
    pieces = (path[start : start + step + window - 1] for start in range(0, count - window + 2, step))
    squares = sum(squared_changes(path_of(changes(piece, half)), window - half) for piece in pieces)
    smooth = count / (count - window + 2) * squares / (window**3 * psi2)
    return (smooth - share * tick_variance) / (1 - share)


def pre_averaging_constants(window: int) -> tuple[float, float]:
    """c and ψ2 of `pre_averaged_variance`."""
    psi1, psi2 = 2 * (window // 2) / window, (window**2 + (-1 if window % 2 else 2)) / (12 * window**2)
    return psi1 / (2 * window**2 * psi2), psi2


@takes_pandas
def ma1_variance(returns: Floats) -> float:
    """Estimate a day's variance from noisy ticks, by filtering the returns with a moving average.

    (1+θ)² Σ e², where r_i = e_i + θ e_{i-1} is fitted by exact Gaussian likelihood (Hansen, Large and Lunde 2008).

    Without the factor (1+θ)², the filtered returns e would still hold the noise.

    Args:
        returns: One day's N decimal log returns from tick to tick, without NaN.

    Returns:
        The daily variance, in decimals.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import ma1_variance
        >>> rng = np.random.default_rng(2)  # a simulated day of variance 1e-4, seen through noise
        >>> returns = rng.normal(0, 1e-4, 10_000) + np.diff(rng.normal(0, 1e-4, 10_001))
        >>> round(ma1_variance(returns), 5)
        0.0001
    """
    require_returns(returns, 3)
    return ma1_fit(sine_power(np.asarray(returns)))[0] if np.count_nonzero(returns) else 0.0


def sine_power(returns: Floats) -> Floats:
    """The squares of the orthonormal type-1 sine transform, along the last axis."""
    count = returns.shape[-1]
    padded = np.concatenate((np.zeros((*returns.shape[:-1], 1)), returns), axis=-1)
    return np.square(np.fft.rfft(padded, 2 * count + 2).imag[..., 1:-1]) * (2 / (count + 1))


def ma1_fit(power: Floats) -> tuple[float, float]:
    """`ma1_variance` and the fitted autocorrelation ρ = θ/(1+θ²), from the returns' `sine_power`."""
    # The sine transform makes an MA(1) independent, with variances in proportion to 1 + 2ρ cos.
    count = len(power)
    cosines = 2 * np.cos(np.arange(1, count + 1) * (np.pi / (count + 1)))

    def score(correlation: float) -> tuple[float, float]:
        """The slope of the log likelihood in ρ, up to a factor, and its own slope."""
        variances = 1 + correlation * cosines
        scaled, slopes = power / variances, cosines / variances
        squares, total = slopes * slopes, float(scaled.sum())
        mean = dot(scaled, slopes) / total
        curvature = mean**2 - 2 * dot(scaled, squares) / total + dot(slopes, slopes) / count
        return mean - float(slopes.sum()) / count, curvature

    # The likelihood can have a second peak at either end, so the search walks out from 0 to the first one.
    inner, at_inner = 0.0, score(0)
    side = 1 if at_inner[0] > 0 else -1
    for outer in (side * size for size in MA1_BRACKETS):
        if side * (at_outer := score(outer))[0] <= 0:
            correlation = _falling_root(score, inner, outer, at_inner)
            return dot(power, 1 / (1 + correlation * cosines)) * (1 + 2 * correlation), correlation
        inner, at_inner = outer, at_outer
    raise Unavailable(UNIT_ROOT)


def _falling_root(
    function: Callable[[float], tuple[float, float]], start: float, end: float, at_start: tuple[float, float]
) -> float:
    """Where a function, given with its slope, falls through 0. Newton's method, or bisection where that does badly."""
    low, high = sorted((start, end))
    point, (value, slope), step = start, at_start, 2 * (high - low)
    while value and high - low > TOLERANCE:
        low, high = (point, high) if value > 0 else (low, point)
        newton = -value / slope if slope < 0 else np.inf
        if abs(newton) < TOLERANCE:
            return point + newton
        step = newton if low < point + newton < high and 2 * abs(newton) < abs(step) else (low + high) / 2 - point
        point += step
        value, slope = function(point)
    return point
