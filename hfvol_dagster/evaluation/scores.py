"""Each model's mean losses, and its standing among the others."""

import numpy as np

from hfvol_dagster.evaluation.confidence_set import confidence_set_p_values, first_equal
from hfvol_dagster.evaluation.inference import MIN_DAYS_PER_HORIZON, TOO_FEW
from hfvol_dagster.evaluation.losses import percent_behind, qlike, squared_error
from hfvol_dagster.evaluation.options import EvaluationOptions
from hfvol_dagster.evaluation.panel import Panel
from hfvol_dagster.evaluation.rows import DAYS, NULL_REASON, Rows
from hfvol_dagster.models.columns import HORIZON, MEASURE, MODEL
from hfvol_dagster.schema import Column

NOT_ASKED = "the confidence set is computed only at mcs_horizons"
FEWEST_RANKED = 40
SCORE_COLUMNS = (
    MODEL,
    HORIZON,
    DAYS,
    Column("qlike", "Mean of y/f - log(y/f) - 1, for realized variance y and forecast f. Lower is better."),
    Column("mse", "Mean squared error of the variance. Lower is better."),
    MEASURE,
    Column(
        "rank",
        "The place by qlike within the measure and horizon; equal forecasts share one. "
        f"It needs {FEWEST_RANKED} days, and {MIN_DAYS_PER_HORIZON} for each day of the horizon.",
        "INTEGER",
    ),
    Column("qlike_percent_behind", "How far qlike lies above the best model's, in percent."),
    Column("rmse", "The root of mse."),
    Column("mae", "Mean absolute error of the variance."),
    Column("rss", "Sum of squared errors of the daily volatility, √y - √f."),
    Column("rss_percent_behind", "How far rss lies above the best model's, in percent."),
    Column("rsad", "Sum of absolute errors of the daily volatility."),
    Column("rsad_percent_behind", "How far rsad lies above the best model's, in percent."),
    Column("mcs_p", "The model confidence set's p-value on qlike. Small: another model is better."),
    Column("in_mcs", "Whether mcs_p is at least mcs_size: the data cannot tell it from the best.", "BOOLEAN"),
    NULL_REASON,
)


def days_to_rank(horizon: int) -> int:
    """The scored days that a ranking needs. On fewer, the order is mostly chance."""
    return max(FEWEST_RANKED, MIN_DAYS_PER_HORIZON * horizon)


def add_scores(rows: Rows, panel: Panel, options: EvaluationOptions) -> None:
    variance = panel.column(panel.measure)
    for horizon, _, targets, forecasts in panel.slices:
        realized = variance[targets]
        daily = qlike(realized, forecasts)
        means, mse = daily.mean(axis=1)[first_equal(daily)], squared_error(realized, forecasts).mean(axis=1)
        errors = np.abs(np.sqrt(realized) - np.sqrt(forecasts))
        totals = {"qlike": means, "rss": np.square(errors).sum(axis=1), "rsad": errors.sum(axis=1)}
        behind = {f"{name}_percent_behind": percent_behind(total) for name, total in totals.items()}
        ranked, p_values = len(targets) >= days_to_rank(horizon), np.full(len(means), np.nan)
        reason: str | None = NOT_ASKED if ranked else TOO_FEW
        if ranked and horizon in options.mcs_horizons:
            p_values, reason = confidence_set_p_values(daily, horizon, options.mcs_replications, options.seed)
        perfect = "the best loss is zero" if any(np.isnan(values).any() for values in behind.values()) else None
        rows.add(
            len(means),
            model=panel.models,
            measure=panel.measure,
            horizon=horizon,
            n=len(targets),
            mse=mse,
            rmse=np.sqrt(mse),
            mae=np.abs(realized - forecasts).mean(axis=1),
            rank=1 + (means[:, None] > means).sum(axis=1) if ranked else None,
            mcs_p=p_values,
            in_mcs=None if reason else p_values >= options.mcs_size,
            null_reason="; ".join(filter(None, (reason, perfect))) or None,
            **totals,
            **behind,
        )
