"""From forecasts and outcomes to scores."""

from typing import Any, ClassVar

import polars as pl

from hfvol_dagster.evaluation import score_forecasts
from hfvol_dagster.models import usable_days
from hfvol_dagster.pipeline.stage import Check
from hfvol_dagster.pipeline.stages.by_symbol import SummaryStage, table_digest
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.store.tables.evaluation import FORECAST_SCORES
from hfvol_dagster.store.tables.forecasts import FORECASTS


def _on_different_dates(work: Work) -> list[str]:
    scores = work.store.read(FORECAST_SCORES).filter(pl.col("n").n_unique().over("horizon") > 1)
    return [f"horizon {horizon}" for horizon in scores["horizon"].unique().sort()]


class ForecastEvaluation(SummaryStage):
    name = "forecast_evaluation"
    description = "Each model's losses by horizon, on the days that all models forecast."
    upstream = ("realized_measures", "forecasts")
    tables = (FORECAST_SCORES,)
    checks: ClassVar[tuple[Check, ...]] = (
        Check("models_share_dates", "At each horizon, all models are scored on as many days.", _on_different_dates),
    )

    def inputs(self, work: Work) -> Any:
        if not work.store.shards(FORECASTS):
            return None
        return table_digest(work, FORECASTS), self._realized(work).write_csv()

    def _realized(self, work: Work) -> pl.DataFrame:
        target = work.settings.forecast.target
        return usable_days(work.measures, target).select(target="date", realized=target)

    def summarize(self, work: Work) -> dict[str, pl.DataFrame]:
        return {FORECAST_SCORES.name: score_forecasts(work.store.read(FORECASTS), self._realized(work))}
