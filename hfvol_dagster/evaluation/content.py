"""Forecast content: how much of the unconditional variance's squared error a forecast removes, by horizon.

The delta method, even with a long-run variance, gives too narrow a band: squared errors rest on a few turbulent
spells, and most samples lack the worst. So `standard_error` is that error times Student's quantile over 1.96, times
1 + 3 (1 + max(C, 0)) u. Here u is the relative standard error of the variance's level: twice that of the mean of √RV,
from at most 4 frequencies. The form and the 3 were set on simulations of the design in `benchmarks/content.py`, with
other seeds.

The table `forecast_content` is scored against the target, each RV grid and the squared return. The benchmark is that
proxy's mean up to the origin, so it needs no model in the list. The forecast is multiplied by the proxy's mean over the
target's, also up to the origin. So neither side wins by its level. For `rv5_overnight`, each grid has the squared
overnight return added.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from hfvol_dagster.evaluation.inference import (
    MISSING_VALUE,
    ROUNDING,
    TOO_FEW,
    enough,
    low_amplitudes,
    low_frequencies,
    padded_rows,
)
from hfvol_dagster.evaluation.panel import Panel
from hfvol_dagster.evaluation.proxies import past_mean, past_ratio, proxies_of
from hfvol_dagster.evaluation.rows import NULL_REASON, Rows
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.models.columns import HORIZON, MEASURE, MODEL
from hfvol_dagster.schema import Column, Floats

SIGNIFICANCE = 0.025
BAND = 1.96
"""Standard errors on each side of content that make its 95% band."""
LEVEL_FREQUENCIES = 4
WIDENING = 3
"""Set on simulated log-normal variances, so that the band holds. benchmarks/content.py measures it."""
STANDARD_ERROR = Column(
    "standard_error",
    "By the delta method, widened for serial correlation and heavy tails: content ± 1.96 of these is a 95% band. "
    "On a year or two of a very persistent variance it covers less.",
)
PROXY = Column("proxy", "What stands for the day's variance: the measure, an RV grid or squared_return.", "VARCHAR")
CONTENT_COLUMNS = (
    MEASURE,
    MODEL,
    PROXY,
    HORIZON,
    Column("n", "The shared target days that have the proxy.", "INTEGER"),
    Column("content", "1 - MSE(model) / MSE(the proxy's mean up to the origin). 0: no better than that mean."),
    STANDARD_ERROR,
    Column("p_one_sided", "The p-value against content above zero: below 0.025 where that band lies above zero."),
    NULL_REASON,
)
CONTENT_HORIZON_COLUMNS = (
    MEASURE,
    MODEL,
    PROXY,
    Column(
        "content_horizon",
        "The longest horizon up to which content is always significant (one-sided, 2.5%); 0 if not even at one day.",
        "INTEGER",
    ),
    Column("positive_horizon", "The longest horizon up to which the estimate of content is above zero.", "INTEGER"),
    Column("tested_horizon", "The longest horizon that could be tested. Content may reach beyond it.", "INTEGER"),
    NULL_REASON,
)


@dataclass(frozen=True)
class Content:
    content: Floats
    standard_error: Floats
    p_one_sided: Floats
    null_reason: str | None = None


@takes_pandas
def forecast_content(realized: Floats, forecasts: Floats, yardstick: Floats, horizon: int = 1) -> Content:
    """Measure the share of a benchmark's squared error that a forecast removes.

    C = 1 - A/B, for the mean squared errors A of each forecast and B of the benchmark (Galbraith and Kisinbay, 2).

    Days are the last axis. C ± 1.96 standard errors is a 95% band.

    By the delta method (their note 5), C varies as the mean of (a_t - b_t A/B) / B, with a and b the days' squared
    errors. Its long-run variance takes the place of their plain one. That is still too small, as A and B rest on a
    few turbulent spells and most samples lack the worst. So the error is multiplied by Student's quantile over the
    normal one, and by 1 + 3 (1 + max(C, 0)) u, where u is the relative standard error of the variance's own level.

    Args:
        realized: Each day's realized variance y, in decimals.
        forecasts: One for each day, or models × days.
        yardstick: The benchmark's forecasts, usually the mean variance up to each origin.
        horizon: How many days ahead the forecasts were made, and so how far their errors overlap.

    Returns:
        A result with `content` (1 is perfect, 0 no better than the benchmark), `standard_error`, `p_one_sided` and
        `null_reason`.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import forecast_content
        >>> rng = np.random.default_rng(1)
        >>> forecast = rng.lognormal(-9, 0.5, 500)  # simulated, and right on average
        >>> realized = forecast * rng.gamma(10, 0.1, 500)
        >>> round(float(forecast_content(realized, forecast, np.full(500, realized.mean())).content), 2)
        0.68
    """
    from scipy.special import ndtr

    days, shape = len(realized), forecasts.shape[:-1]
    if not enough(days, horizon):
        return _no_content(shape, TOO_FEW)
    # One array, so that one transform serves the forecasts' errors, the benchmark's and the volatility.
    padded = padded_rows((math.prod(shape) + 2,), days)
    series = padded[:, :days]
    np.subtract(forecasts.reshape(-1, days), realized, out=series[:-2])
    np.subtract(yardstick, realized, out=series[-2])
    np.square(padded[:-1], out=padded[:-1])
    np.sqrt(np.abs(realized), out=series[-1])
    sums, frequencies = series.sum(axis=1), low_frequencies(days, horizon)
    *_, plain, volatility = totals = sums.tolist()
    if math.isnan(sum(totals)):
        return _no_content(shape, MISSING_VALUE)
    if not math.sqrt(plain * days) > ROUNDING * realized.sum():
        return _no_content(shape, "the proxy is constant")
    ratio, amplitudes = sums[:-2] / plain, low_amplitudes(padded, days, frequencies)
    content = 1 - ratio
    # A forecast that is the benchmark has no content, whichever way the rounding falls.
    content[np.abs(content) <= ROUNDING] = 0
    # Twice that of the mean volatility, which a few days do not rule as they do the mean variance.
    lowest = amplitudes[-1, :LEVEL_FREQUENCIES]
    widening = WIDENING * 2 * math.sqrt(np.vdot(lowest, lowest).real / len(lowest)) / (volatility or 1)
    deviations = (amplitudes[:-2] - ratio[:, None] * amplitudes[-2]).view(np.float64)
    error = np.sqrt(np.vecdot(deviations, deviations)) * (_student_factor(frequencies) / frequencies**0.5 / plain)
    error *= 1 + widening + widening * np.maximum(content, 0)
    p_value = ndtr(-content / np.maximum(error, ROUNDING))
    return Content(content.reshape(shape), error.reshape(shape), p_value.reshape(shape))


@cache
def _student_factor(frequencies: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(2 * frequencies, 1 - SIGNIFICANCE)) / BAND


def _no_content(shape: tuple[int, ...], reason: str) -> Content:
    nothing = np.full(shape, np.nan)
    return Content(nothing, nothing, nothing, reason)


def add_content(by_horizon: Rows, reach: Rows, panel: Panel) -> None:
    variance, count = panel.column(panel.measure), len(panel.models)
    proxies = {name: (rv, past_mean(rv), past_ratio(rv, variance)) for name, rv in proxies_of(panel).items()}
    found: dict[str, list[Content]] = {name: [] for name in proxies}
    names = {"measure": panel.measure, "model": panel.models}
    for horizon, origins, targets, forecasts in panel.slices:
        for name, (proxy, mean, level) in proxies.items():
            realized, benchmark = proxy[targets], mean[origins]
            # The benchmark has the proxy's level, so the forecast is brought to it too.
            scaled, known = forecasts * level[origins], ~np.isnan(realized + benchmark)
            if not known.all():
                realized, scaled, benchmark = realized[known], scaled.compress(known, axis=1), benchmark[known]
            result = forecast_content(realized, scaled, benchmark, horizon)
            by_horizon.add(count, **names, proxy=name, horizon=horizon, n=len(realized), **vars(result))
            if not result.null_reason and len(found[name]) == horizon - 1:
                found[name].append(result)
    for name, results in found.items():
        if not results:
            reach.add(count, **names, proxy=name, null_reason=f"{TOO_FEW}, or a constant proxy")
            continue
        reach.add(
            count,
            **names,
            proxy=name,
            content_horizon=np.cumprod([r.p_one_sided < SIGNIFICANCE for r in results], axis=0).sum(axis=0),
            positive_horizon=np.cumprod([r.content > 0 for r in results], axis=0).sum(axis=0),
            tested_horizon=len(results),
        )
