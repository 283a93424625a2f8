"""A series' autocorrelations, with Bartlett's band around zero."""

from dataclasses import dataclass

import numpy as np

from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.schema import Floats

# Values that differ by less than this share of their size differ by rounding, as a symbol's betas on itself do.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Correlogram:
    """Position k - 1 is lag k."""

    autocorrelations: Floats
    band: Floats
    """An autocorrelation beyond ± this is significant."""


def correlogram(series: Floats, lags: int, significance: float = 0.05) -> Correlogram:
    """The sample autocorrelations at lags 1 to `lags` of T values without NaN, and their Bartlett band.

    The band at lag k is z √((1 + 2 Σ_{j<k} ρ_j²) / T). It holds ρ_k with probability 1 - `significance` if the
    series has no autocorrelation from lag k on. Raises `Unavailable` if the series is too short or constant.
    """
    if lags < 1 or not 0 < significance < 1:
        raise ValueError("lags must be at least 1, and significance between 0 and 1")
    if not np.isfinite(series).all():
        raise ValueError("the series has NaN or infinite values. Drop them first.")
    if len(series) < lags + 2:
        raise Unavailable(f"fewer than {lags + 2} values")
    if np.ptp(series) <= ROUNDING * np.abs(series).max():
        raise Unavailable("the series is constant")
    from statsmodels.tsa.stattools import acf

    found = acf(series, nlags=lags, alpha=significance, bartlett_confint=True, result_object=True)
    return Correlogram(found.acf[1:], (found.confint[:, 1] - found.acf)[1:])
