"""From forecasts and outcomes to scores and tests."""

from typing import Any, ClassVar

import polars as pl

from hfvol_dagster.evaluation.tables import Candidate, columns_read, evaluate
from hfvol_dagster.pipeline.stage import Check
from hfvol_dagster.pipeline.stages.by_symbol import SummaryStage, table_digest
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.store.tables import evaluation as stored
from hfvol_dagster.store.tables.forecasts import FORECASTS, IN_SAMPLE_FORECASTS

PATH = ("origin", "horizon", "target", "variance")


def _on_different_dates(work: Work) -> list[str]:
    scores = work.store.read(stored.FORECAST_SCORES).filter(pl.col("n").n_unique().over("measure", "horizon") > 1)
    return [f"{measure} horizon {at}" for measure, at in sorted(set(scores.select("measure", "horizon").rows()))]


def _listed(work: Work) -> dict[str, tuple[str, str]]:
    """Each model's kind and measure."""
    options = work.settings.forecast
    return {spec.name: (entry.model, spec.target) for entry, spec in zip(options.models, options.specs(), strict=True)}


def _days(work: Work) -> pl.DataFrame:
    return columns_read(work.measures, [measure for _, measure in work.once(_listed).values()])


def _paths(rows: pl.DataFrame) -> dict[tuple[str, str], pl.DataFrame]:
    """By model and measure. A model's rows are all of one measure, as another makes them all stale."""
    return {(own["model"][0], own["measure"][0]): own[PATH] for own in rows.partition_by("model")}


def _candidates(work: Work) -> dict[str, Candidate]:
    stored_forecasts = work.store.read(FORECASTS)
    forecasts, none = _paths(stored_forecasts), stored_forecasts[PATH].clear()
    in_sample = _paths(work.store.read(IN_SAMPLE_FORECASTS).with_columns(origin="start"))
    return {
        name: Candidate(measure, forecasts.get((name, measure), none), in_sample.get((name, measure), none), kind)
        for name, (kind, measure) in work.once(_listed).items()
    }


class ForecastEvaluation(SummaryStage):
    name = "forecast_evaluation"
    description = "Which model forecasts best and how far ahead: losses and tests, on the days that the models share."
    upstream = ("realized_measures", "forecasts")
    tables = stored.TABLES
    version = 3
    checks: ClassVar[tuple[Check, ...]] = (
        Check(
            "models_share_dates",
            "At each horizon, all models of a measure are scored on as many days.",
            _on_different_dates,
        ),
    )

    def settings(self, work: Work) -> Any:
        return work.settings.evaluation, work.once(_listed)

    def inputs(self, work: Work) -> Any:
        if not work.store.shards(FORECASTS):
            return None
        paths = [table_digest(work, table) for table in (FORECASTS, IN_SAMPLE_FORECASTS)]
        return paths, work.once(_days).write_csv(), work.returns_per_day

    def summarize(self, work: Work) -> dict[str, pl.DataFrame]:
        found = evaluate(_candidates(work), work.once(_days), work.settings.evaluation, work.returns_per_day)
        return {
            stored.FORECAST_SCORES.name: found.scores,
            stored.FORECAST_COVERAGE.name: found.coverage,
            stored.DIEBOLD_MARIANO.name: found.diebold_mariano,
            stored.LATENT_VARIANCE_TESTS.name: found.latent_tests,
            stored.FORECAST_CONTENT.name: found.content,
            stored.CONTENT_HORIZONS.name: found.content_horizons,
            stored.MINCER_ZARNOWITZ.name: found.regressions,
        }
