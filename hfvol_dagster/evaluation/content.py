"""Forecast content: how much of the unconditional variance's squared error a forecast removes, by horizon."""

from dataclasses import dataclass

import numpy as np

from hfvol_dagster.evaluation.inference import ROUNDING, TOO_FEW, enough, long_run_variance, low_frequencies, t_cdf
from hfvol_dagster.evaluation.losses import squared_error
from hfvol_dagster.evaluation.panel import Panel
from hfvol_dagster.evaluation.proxies import past_mean, past_ratio, proxies_of
from hfvol_dagster.evaluation.rows import NULL_REASON, Rows
from hfvol_dagster.models.rolling import HORIZON, MEASURE, MODEL
from hfvol_dagster.schema import Column, Floats

SIGNIFICANCE = 0.025
PROXY = Column("proxy", "What stands for the day's variance: the measure, an RV grid or squared_return.", "VARCHAR")
CONTENT_COLUMNS = (
    MEASURE,
    MODEL,
    PROXY,
    HORIZON,
    Column("n", "The shared target days that have the proxy.", "INTEGER"),
    Column("content", "1 - MSE(model) / MSE(the proxy's mean up to the origin). 0: no better than that mean."),
    Column("standard_error", "By the delta method, allowing for serial correlation."),
    Column("p_one_sided", "The p-value against content above zero."),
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


def forecast_content(realized: Floats, forecasts: Floats, yardstick: Floats, horizon: int = 1) -> Content:
    """C = 1 - A/B, for the mean squared errors A of each forecast and B of the yardstick (Galbraith and Kisinbay, 2).

    By the delta method (their note 5), C varies as the mean of (a_t - b_t A/B) / B, with a and b the days' squared
    errors. Its long-run variance takes the place of their plain one. Days are the last axis.
    """
    days, nothing = len(realized), np.full(forecasts.shape[:-1], np.nan)
    if not enough(days, horizon):
        return Content(nothing, nothing, nothing, TOO_FEW)
    errors, plain = squared_error(realized, forecasts), squared_error(realized, yardstick)
    plain_mean = plain.mean()
    if not plain_mean**0.5 > ROUNDING * realized.mean():
        return Content(nothing, nothing, nothing, "the proxy is constant")
    ratio, frequencies = np.asarray(errors.mean(axis=-1) / plain_mean), low_frequencies(days, horizon)
    error = np.sqrt(long_run_variance((errors - ratio[..., None] * plain) / plain_mean, frequencies) / days)
    # A forecast that is the yardstick has no content, whichever way the rounding falls.
    content = np.where(np.abs(1 - ratio) > ROUNDING, 1 - ratio, 0.0)
    return Content(content, error, t_cdf(-content / np.maximum(error, ROUNDING), 2 * frequencies))


def add_content(by_horizon: Rows, reach: Rows, panel: Panel) -> None:
    variance, count = panel.column(panel.measure), len(panel.models)
    proxies = {name: (rv, past_mean(rv), past_ratio(rv, variance)) for name, rv in proxies_of(panel).items()}
    found: dict[str, list[Content]] = {name: [] for name in proxies}
    names = {"measure": panel.measure, "model": panel.models}
    for horizon, origins, targets, forecasts in panel.slices:
        for name, (proxy, mean, level) in proxies.items():
            realized, yardstick = proxy[targets], mean[origins]
            # The yardstick has the proxy's level, so the forecast is brought to it too.
            scaled, known = forecasts * level[origins], ~np.isnan(realized + yardstick)
            if not known.all():
                realized, scaled, yardstick = realized[known], scaled.compress(known, axis=1), yardstick[known]
            result = forecast_content(realized, scaled, yardstick, horizon)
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
