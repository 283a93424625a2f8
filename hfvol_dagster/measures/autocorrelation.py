"""A series' autocorrelations, with Bartlett's band around zero and Ljung and Box's test."""

import math
from dataclasses import dataclass

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.measures.sums import dot
from hfvol_dagster.schema import Floats

# Values that differ by less than this share of their size differ by rounding, as a symbol's betas on itself do.
ROUNDING = 1e-12
MAX_LAG = 100
FEWEST_DAYS = 30


def require_varying(series: Floats, days: int) -> None:
    """Raise `Unavailable` unless the series has that many days and is not constant."""
    if len(series) < days:
        raise Unavailable(f"fewer than {days} days")
    if np.ptp(series) == 0:
        raise Unavailable("the series is constant")


@dataclass(frozen=True)
class Correlogram:
    """Position k - 1 is lag k."""

    autocorrelations: Floats
    band: Floats
    """An autocorrelation beyond ± this is significant."""


@takes_pandas
def correlogram(series: Floats, lags: int, significance: float = 0.05) -> Correlogram:
    """Compute a series' autocorrelations, and the band within which they are not significant.

    Bartlett's (1946) band at lag k is z √((1 + 2 Σ_{j<k} ρ_j²) / T), for T values. It holds ρ_k with probability
    1 - `significance` if the series has no autocorrelation from lag k on.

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


def usual_lags(count: int) -> int:
    """The most lags at which so many values give a useful autocorrelation."""
    return min(MAX_LAG, count // 4)


def autocorrelations(series: Floats, lags: int) -> Floats:
    """The sample autocorrelations ρ_1 to ρ_lags."""
    require_varying(series, lags + 2)
    centred = series - series.mean()
    return np.array([dot(centred[lag:], centred[:-lag]) for lag in range(1, lags + 1)]) / dot(centred, centred)


@takes_pandas
def ljung_box(series: Floats, lags: int = 40) -> tuple[float, float]:
    """Test a series for autocorrelation.

    Q = T (T+2) Σ ρ_k² / (T-k), and its p-value from χ² with `lags` degrees of freedom (Ljung and Box 1978).

    Args:
        series: One value a day, in order and without NaN, such as log realized variance.
        lags: The longest lag.

    Returns:
        Q and its p-value. A small p-value means autocorrelation.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import ljung_box
        >>> series = np.random.default_rng(1).normal(size=1000)  # no memory
        >>> [round(value, 2) for value in ljung_box(series, lags=10)]
        [6.81, 0.74]
    """
    days = len(series)
    statistic = days * (days + 2) * np.sum(autocorrelations(series, lags) ** 2 / (days - np.arange(1, lags + 1)))
    return float(statistic), chi_squared_tail(float(statistic), lags)


def chi_squared_tail(statistic: float, degrees: int) -> float:
    """The probability that a χ² variable exceeds the statistic. Importing scipy takes longer than all the facts.

    With x half the statistic, Σ x^a exp(-x) / Γ(a+1) over a = degrees/2 - 1, - 2, ... ≥ 0; plus erfc √x if odd.
    """
    if (half := statistic / 2) <= 0:
        return 1.0
    powers = (degrees / 2 - term for term in range(1, degrees // 2 + 1))
    tail = math.fsum(math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return min(tail + (math.erfc(math.sqrt(half)) if degrees % 2 else 0), 1.0)
