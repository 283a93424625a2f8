"""Forecast content as Galbraith and Kisinbay measure it: against the unconditional variance of daily returns."""

import numpy as np
import polars as pl

from hfvol_dagster.evaluation.content import STANDARD_ERROR, forecast_content
from hfvol_dagster.evaluation.panel import Panel
from hfvol_dagster.evaluation.rows import NULL_REASON, Rows
from hfvol_dagster.models.columns import HORIZON, MEASURE, MODEL
from hfvol_dagster.models.days import WHOLE_DAY_TARGETS
from hfvol_dagster.models.presample import presample
from hfvol_dagster.schema import Column, Floats

NO_RETURNS = "most days have no daily return, or the returns are all zero"
RETURN_CONTENT_COLUMNS = (
    MEASURE,
    MODEL,
    HORIZON,
    Column("n", "The shared target days whose origin has a variance of returns.", "INTEGER"),
    Column(
        "content",
        "1 - MSE(model) / MSE(the sample variance of daily returns up to the origin), both against the measure. "
        "Nothing is rescaled, so a difference in level counts.",
    ),
    STANDARD_ERROR,
    NULL_REASON,
)


def past_variance(returns: Floats) -> Floats:
    """The sample variance of the known returns up to each day. NaN unless two are known, and most days so far."""
    counts = np.cumsum(~np.isnan(returns))
    counts = np.where((counts > 1) & (2 * counts > np.arange(1, len(returns) + 1)), counts, np.nan)
    return np.asarray((np.nancumsum(returns**2) - np.nancumsum(returns) ** 2 / counts) / (counts - 1))


def unconditional_variance(panel: Panel, days: pl.DataFrame) -> Floats:
    """The benchmark from each of the panel's days, on the returns that the model `unconditional` takes.

    `days` are all rows of `realized_measures`, in order, as a presample counts too.
    """
    earlier = presample(days, panel.measure)
    variance = np.full(panel.days.height, np.nan)
    for name in ("return_cc",) if panel.measure in WHOLE_DAY_TARGETS else ("return_oc", "return_cc"):
        if name in days:
            returns = np.append(earlier[name].cast(pl.Float64).to_numpy(), panel.column(name))
            variance = np.where(np.isnan(variance), past_variance(returns)[earlier.height :], variance)
    return np.where(variance > 0, variance, np.nan)


def add_return_content(rows: Rows, panel: Panel, realized: Floats, benchmark: Floats) -> None:
    """Add the content of each model at each horizon. `realized` and `benchmark` have a value for each day."""
    lacking = {"null_reason": NO_RETURNS} if np.isnan(benchmark).all() else {}
    for horizon, origins, targets, forecasts in panel.slices:
        outcomes, plain = realized[targets], benchmark[origins]
        if not (known := ~np.isnan(outcomes + plain)).all():
            outcomes, forecasts, plain = outcomes[known], forecasts.compress(known, axis=1), plain[known]
        found = forecast_content(outcomes, forecasts, plain, horizon)
        values = {name: getattr(found, name) for name in ("content", "standard_error", "null_reason")} | lacking
        rows.add(
            len(panel.models), measure=panel.measure, model=panel.models, horizon=horizon, n=len(outcomes), **values
        )
