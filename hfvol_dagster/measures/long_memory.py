"""Estimates of the long memory d of a daily series."""

from dataclasses import dataclass

import numpy as np

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.autocorrelation import FEWEST_DAYS, require_varying
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.measures.sums import changes, path_of
from hfvol_dagster.schema import Floats


@takes_pandas
def gph(series: Floats, exponent: float = 0.5) -> tuple[float, float]:
    """Estimate a series' long memory d by the log-periodogram regression.

    d is minus the slope of the log periodogram on log 4 sin²(λ/2), over the first ⌊T^exponent⌋ frequencies λ of T days
    (Geweke and Porter-Hudak 1983).

    Args:
        series: One value a day, in order and without NaN, such as log realized variance.
        exponent: It sets how many frequencies are used.

    Returns:
        d and its asymptotic standard error. d is 0 without memory, and about 0.4 for log volatility.

    Raises:
        Unavailable: With fewer than 30 days.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import gph
        >>> series = np.random.default_rng(1).normal(size=1000)  # no memory
        >>> [round(value, 2) for value in gph(series)]
        [0.03, 0.14]
    """
    require_varying(series, FEWEST_DAYS)
    steps = np.arange(1, min(int(len(series) ** exponent), len(series) // 2) + 1)
    periodogram = np.abs(np.fft.rfft(series - series.mean())[steps]) ** 2
    if not periodogram.all():
        raise Unavailable("the series repeats itself exactly")
    regressor = 2 * np.log(2 * np.sin(np.pi * steps / len(series)))
    regressor -= regressor.mean()
    squares = np.sum(regressor**2)
    return float(-np.sum(regressor * np.log(periodogram)) / squares), float(np.pi / np.sqrt(6 * squares))


@dataclass(frozen=True)
class ScalingLaw:
    """Position h - 1 is for sums of h days."""

    variances: Floats
    fitted: Floats
    """c h^(2d+1)."""
    d: float


@takes_pandas
def scaling_law(series: Floats, longest: int = 30) -> ScalingLaw:
    """Find how the variance of a series' sums grows with the number of days summed.

    The line c h^(2d+1) is fitted in logs to the variance of all overlapping sums of h days (Härdle, Hautsch and
    Pigorsch 2008, 13.15).

    Args:
        series: One value a day, in order and without NaN, such as log realized variance.
        longest: The most days in a sum.

    Returns:
        A result with the `variances` and the `fitted` line for h from 1 to `longest`, and the memory `d`.

    Raises:
        Unavailable: With fewer than 5 · `longest` days.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import scaling_law
        >>> series = np.random.default_rng(1).normal(size=1000)  # no memory
        >>> scaling_law(series, longest=3).variances.round().tolist()
        [1.0, 2.0, 3.0]
    """
    require_varying(series, 5 * longest)
    totals, spans = path_of(series - series.mean()), np.arange(1, longest + 1)
    variances = np.array([changes(totals, span).var() for span in spans.tolist()])
    if not variances.all():
        raise Unavailable("the series repeats itself exactly")
    slope, intercept = np.polyfit(np.log(spans), np.log(variances), 1)
    return ScalingLaw(variances, np.exp(intercept) * spans**slope, float((slope - 1) / 2))


@takes_pandas
def scaling_d(series: Floats, longest: int = 30) -> float:
    """Estimate a series' long memory d from its `scaling_law`.

    The variance of sums of h days grows as h^(2d+1) (Härdle, Hautsch and Pigorsch 2008, 13.15).

    Args:
        series: One value a day, in order and without NaN, such as log realized variance.
        longest: The most days in a sum.

    Returns:
        d, which is 0 without memory.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import scaling_d
        >>> series = np.random.default_rng(1).normal(size=1000)  # no memory
        >>> round(scaling_d(series), 2)
        0.01
    """
    return scaling_law(series, longest).d
