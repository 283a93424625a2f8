"""A series' autocorrelations, with Bartlett's band around zero."""

from dataclasses import dataclass

import numpy as np

from hfvol_dagster.frames import takes_pandas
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


@takes_pandas
def correlogram(series: Floats, lags: int, significance: float = 0.05) -> Correlogram:
    """Compute a series' autocorrelations, and the band within which they are not significant.

    Bartlett's (1946) band at lag k is z √((1 + 2 Σ_{j<k} ρ_j²) / T), for T values. It holds ρ_k with probability 1 -
    `significance` if the series has no autocorrelation from lag k on.

    Args:
        series: One value a day, in order and without NaN, such as log realized variance.
        lags: The longest lag.
        significance: The probability of a false alarm.

    Returns:
        A result with the arrays `autocorrelations` and `band`, for lags 1 to `lags`.

    Raises:
        Unavailable: If the series is too short or constant.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import correlogram
        >>> correlogram(np.array([1.0, -1.0] * 10), lags=2).autocorrelations.round(2).tolist()
        [-0.95, 0.9]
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
