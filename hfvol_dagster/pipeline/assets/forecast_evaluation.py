"""From forecasts and outcomes to scores and tests."""

from typing import Any

import polars as pl

from hfvol_dagster.evaluation.tables import Candidate, columns_read, evaluate
from hfvol_dagster.pipeline.asset import Check, Input, SummaryAsset
from hfvol_dagster.pipeline.assets.forecasts import Forecasts
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.report import Results
from hfvol_dagster.report.choice import Choice, choose_stored
from hfvol_dagster.store.tables.evaluation import (
    CONTENT_AGAINST_RETURNS,
    CONTENT_HORIZONS,
    CORRECTED_SCORES,
    DIEBOLD_MARIANO,
    FORECAST_CONTENT,
    FORECAST_COVERAGE,
    FORECAST_SCORES,
    LATENT_VARIANCE_TESTS,
    MINCER_ZARNOWITZ,
)
from hfvol_dagster.store.tables.forecasts import FORECASTS, IN_SAMPLE_FORECASTS

PATH = ("origin", "horizon", "target", "variance")


def _on_different_dates(context: Context) -> list[str]:
    scores = context.store.read(FORECAST_SCORES).filter(pl.col("n").n_unique().over("measure", "horizon") > 1)
    return [f"{measure} horizon {at}" for measure, at in sorted(set(scores.select("measure", "horizon").rows()))]


def _listed(context: Context) -> dict[str, tuple[str, str]]:
    """Each model's kind and measure."""
    options = context.settings.forecast
    return {spec.name: (entry.model, spec.target) for entry, spec in zip(options.models, options.specs(), strict=True)}


def _days(context: Context) -> pl.DataFrame:
    return columns_read(context.measures, [measure for _, measure in context.once(_listed).values()])


def _paths(rows: pl.DataFrame) -> dict[tuple[str, str], pl.DataFrame]:
    """By model and measure. A model's rows are all of one measure, as another makes them all stale."""
    return {(own["model"][0], own["measure"][0]): own[PATH] for own in rows.partition_by("model")}


def _candidates(context: Context) -> dict[str, Candidate]:
    stored_forecasts = context.store.read(FORECASTS)
    forecasts, none = _paths(stored_forecasts), stored_forecasts[PATH].clear()
    in_sample = _paths(context.store.read(IN_SAMPLE_FORECASTS).with_columns(origin="start"))
    return {
        name: Candidate(measure, forecasts.get((name, measure), none), in_sample.get((name, measure), none), kind)
        for name, (kind, measure) in context.once(_listed).items()
    }


class ForecastEvaluation(SummaryAsset):
    name = "forecast_evaluation"
    description = "Which model forecasts best and how far ahead: losses and tests, on the days that the models share."
    inputs = (Input(RealizedMeasures), Input(Forecasts))
    tables = (
        FORECAST_SCORES,
        CORRECTED_SCORES,
        FORECAST_COVERAGE,
        DIEBOLD_MARIANO,
        LATENT_VARIANCE_TESTS,
        FORECAST_CONTENT,
        CONTENT_HORIZONS,
        MINCER_ZARNOWITZ,
        CONTENT_AGAINST_RETURNS,
    )
    version = 6
    checks = (
        Check(
            "models_share_dates",
            "At each horizon, all models of a measure are scored on as many days.",
            _on_different_dates,
        ),
    )

    def settings(self, context: Context) -> Any:
        return context.settings.evaluation, context.once(_listed)

    def input_digests(self, context: Context) -> Any:
        if not context.store.shards(FORECASTS):
            return None
        paths = [context.store.ledger_digest(table) for table in (FORECASTS, IN_SAMPLE_FORECASTS)]
        return paths, context.once(_days).write_csv(), context.returns_per_day

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        found = evaluate(
            _candidates(context), context.once(_days), context.settings.evaluation, context.returns_per_day
        )
        frames = (found.scores, found.corrected_scores, found.coverage, found.diebold_mariano, found.latent_tests)
        frames_in_order = (*frames, found.content, found.content_horizons, found.regressions, found.return_content)
        return {table.name: frame for table, frame in zip(self.tables, frames_in_order, strict=True)}


def headline_choice(context: Context) -> Choice:
    """The report's model and method. They rest on the scores, which are computed here if they are not stored yet."""
    evaluation = ForecastEvaluation()
    scored = evaluation.summarize(context) if any(plan.due for plan in evaluation.plan(context).values()) else {}
    return choose_stored(Results(context.store, context.settings, [], scored))
