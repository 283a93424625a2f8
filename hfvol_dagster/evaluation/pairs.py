"""Tests of each model against each other one. A pair is computed once, and stored both ways round."""

from itertools import combinations
from typing import Any

import numpy as np

from hfvol_dagster.evaluation.inference import (
    diebold_mariano,
    latent_variance_test,
    loss_difference,
    low_frequencies,
    periodogram_test,
    t_cdf,
)
from hfvol_dagster.evaluation.losses import qlike, squared_error
from hfvol_dagster.evaluation.panel import Panel
from hfvol_dagster.evaluation.proxies import past_ratio, return_name
from hfvol_dagster.evaluation.rows import DAYS, NULL_REASON, Rows
from hfvol_dagster.models.columns import HORIZON, MEASURE, MODEL
from hfvol_dagster.schema import Column, Floats

LOSSES = {"qlike": qlike, "squared_error": squared_error}
PAIR = (MEASURE, MODEL, Column("benchmark", "The model that it is tested against.", "VARCHAR"))
RESULT = (
    Column("mean_difference", "The model's mean loss less the benchmark's. Negative: the model is better."),
    Column("statistic", "That mean over its standard error."),
    Column("p_two_sided", "The p-value against unequal accuracy."),
    Column("p_one_sided", "The p-value against the model being better than the benchmark."),
)
DIEBOLD_MARIANO_COLUMNS = (
    *PAIR,
    HORIZON,
    Column("loss", "qlike or squared_error, of the variance.", "VARCHAR"),
    DAYS,
    *RESULT,
    Column("p_robust", "Two-sided, allowing for serial correlation beyond horizon - 1 days too."),
    Column("bartlett", "Whether Bartlett weights were needed to make the statistic's variance positive.", "BOOLEAN"),
    NULL_REASON,
)
LATENT_COLUMNS = (
    *PAIR,
    Column(
        "returns",
        "The return whose square the one-day forecasts are held against. return_cc_scaled: close to close, brought "
        "to the measure's level by their ratio up to the origin.",
        "VARCHAR",
    ),
    Column("n", "The shared target days that have that return.", "INTEGER"),
    *RESULT,
    NULL_REASON,
)


def add_diebold_mariano(rows: Rows, panel: Panel) -> None:
    first, second = np.triu_indices(len(panel.models), 1)
    variance = panel.column(panel.measure)
    for horizon, _, targets, forecasts in panel.slices:
        for name, loss in LOSSES.items():
            losses, days = loss(variance[targets], forecasts), len(targets)
            difference = loss_difference(losses[first], losses[second])
            test, bartlett = diebold_mariano(difference, horizon)
            robust = periodogram_test(difference, low_frequencies(days, horizon), horizon)
            reasons = np.where(test.null_reason.astype(bool), test.null_reason, robust.null_reason)
            shared = {"horizon": horizon, "loss": name, "n": days, "p_robust": robust.p_two_sided, "bartlett": bartlett}
            _add_both_ways(
                rows, panel, test.mean, test.statistic, test.degrees_of_freedom, null_reason=reasons, **shared
            )


def add_latent_tests(rows: Rows, panel: Panel) -> None:
    if not panel.slices:
        return
    one_day = panel.slices[0]
    first, second = np.triu_indices(len(panel.models), 1)
    name, same_hours = return_name(panel)
    if name is None:
        nothing = np.full(len(first), np.nan)
        _add_both_ways(rows, panel, nothing, nothing, 1, n=0, null_reason="needs daily returns")
        return
    squares = panel.column(name) ** 2
    outcomes = squares[one_day.targets]
    if not same_hours:
        # With the overnight move left in, the test would favour whichever forecast is higher.
        level = past_ratio(squares, panel.column(panel.measure))[one_day.origins]
        name, outcomes = f"{name}_scaled", outcomes / np.where(level > 0, level, np.nan)
    known = ~np.isnan(outcomes)
    forecasts = one_day.forecasts.compress(known, axis=1)
    test = latent_variance_test(outcomes[known], forecasts[first], forecasts[second])
    shared = {"returns": name, "n": known.sum(), "null_reason": test.null_reason}
    _add_both_ways(rows, panel, test.mean, test.statistic, test.degrees_of_freedom, **shared)


def _add_both_ways(rows: Rows, panel: Panel, mean: Floats, statistic: Floats, freedom: int, **shared: Any) -> None:
    pairs, tail = list(combinations(panel.models, 2)), t_cdf(-np.abs(statistic), freedom)
    first, second = [one for one, _ in pairs], [other for _, other in pairs]
    for sign, model, benchmark in ((1, first, second), (-1, second, first)):
        rows.add(
            len(mean),
            measure=panel.measure,
            model=model,
            benchmark=benchmark,
            mean_difference=sign * mean + 0.0,
            statistic=sign * statistic,
            p_two_sided=2 * tail,
            p_one_sided=np.where(sign * statistic > 0, 1 - tail, tail),
            **shared,
        )
