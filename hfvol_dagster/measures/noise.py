"""Estimators that take the noise out of one day's N tick returns r. RV is Σ r², and x are the log prices."""

import numpy as np

from hfvol_dagster.measures.power import path_of, realized_variance, require_returns
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.schema import Floats


def noise_variance(returns: Floats, integrated_variance: float = 0.0) -> float:
    """(RV - IV) / 2N, since noise of variance η² adds 2Nη² to RV (Härdle, Hautsch and Pigorsch 2008, 13.11).

    With IV left at 0 it is the usual upper bound. With an estimate of IV it can be negative.
    """
    return (realized_variance(returns) - integrated_variance) / (2 * len(returns))


def two_scale_variance(returns: Floats, scale: int) -> float:
    """[(1/K) Σ (x_{i+K} - x_i)² - c RV] / (1 - c), c = (N-K+1)/(KN) (Zhang, Mykland and Aït-Sahalia 2005).

    K is `scale`, at least 2. It can be negative.
    """
    if scale < 2:
        raise ValueError("the slow scale must be at least 2 ticks")
    count, path = require_returns(returns, scale + 1), path_of(returns)
    share = (count - scale + 1) / (scale * count)
    slow = realized_variance(path[scale:] - path[:-scale]) / scale
    return (slow - share * realized_variance(returns)) / (1 - share)


def pre_averaged_variance(returns: Floats, window: int) -> float:
    """[N/(N-k+2) · S/(k ψ2) - c RV] / (1 - c), c = ψ1/(2k²ψ2) (Jacod, Li, Mykland, Podolskij and Vetter 2009).

    k is `window`, at least 3, and often written ⌊θ√N⌋. With g(x) = min(x, 1-x), S is the sum of the squares of
    Σ_{j=1..k-1} g(j/k) r_{i+j}, ψ1 = k Σ (g(j/k) - g((j-1)/k))² and ψ2 = Σ g(j/k)²/k. It can be negative.
    """
    if window < 3:
        raise ValueError("the pre-averaging window must be at least 3 ticks")
    count, half = require_returns(returns, window), window // 2
    psi1, psi2 = 2 * half / window, (window**2 + (-1 if window % 2 else 2)) / (12 * window**2)
    # A triangle is one moving sum after another, so the cost does not grow with the window.
    averaged = _moving_sums(_moving_sums(returns, half), window - half) / window
    share = psi1 / (2 * window**2 * psi2)
    smooth = count / (count - window + 2) * realized_variance(averaged) / (window * psi2)
    return (smooth - share * realized_variance(returns)) / (1 - share)


def _moving_sums(values: Floats, width: int) -> Floats:
    sums = path_of(values)
    return sums[width:] - sums[:-width]


def ma1_variance(returns: Floats) -> float:
    """(1+θ)² Σ e², where r_i = e_i + θ e_{i-1} is fitted by exact Gaussian likelihood (Hansen, Large and Lunde 2008).

    Without the factor (1+θ)², the filtered returns e would still hold the noise.
    """
    from scipy.fft import dst
    from scipy.optimize import brentq

    count = require_returns(returns, 3)
    if not np.any(returns):
        return 0.0
    # The sine transform makes an MA(1) independent, with variances in proportion to 1 + 2ρ cos; ρ = θ/(1+θ²).
    power = np.square(dst(returns, type=1, norm="ortho"))
    cosines = 2 * np.cos(np.pi * np.arange(1, count + 1) / (count + 1))

    def score(correlation: float) -> float:
        inverse = 1 / (1 + correlation * cosines)
        scaled, slopes = power * inverse, cosines * inverse
        return float((scaled * slopes).sum() / scaled.sum() - slopes.sum() / count)

    # The likelihood can have a second peak at either end, so the search walks out from 0 to the first one.
    inner, side = 0.0, 1 if score(0) > 0 else -1
    for outer in (side * size for size in (0.25, 0.45, 0.495, 0.4999, 0.5)):
        if side * score(outer) <= 0:
            correlation = brentq(score, inner, outer, xtol=1e-14)
            return float(np.sum(power / (1 + correlation * cosines)) * (1 + 2 * correlation))
        inner = outer
    raise Unavailable("the MA(1) fit has a unit root")
