"""From realized betas to beta forecasts and their comparison."""

import datetime as dt
from typing import Any, ClassVar

import polars as pl

from hfvol_dagster.models.betas import forecast_betas, score_betas
from hfvol_dagster.pipeline.stage import Check
from hfvol_dagster.pipeline.stages.by_symbol import SummaryStage, table_digest
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.store.tables.facts import BETA_FORECASTS, BETA_SCORES, REALIZED_BETAS


def _looking_ahead(work: Work) -> list[str]:
    faulty = work.store.read(BETA_FORECASTS).filter(pl.col("target") <= pl.col("origin"))
    return [str(origin) for origin in faulty["origin"]]


def _running_month(work: Work) -> dt.date | None:
    """The date of the last monthly beta, if its month has trading days left."""
    last = dt.date.fromisoformat(max(work.store.entries(REALIZED_BETAS)))
    following = work.calendar.following([last], 1).item()
    return last if following and following.month == last.month else None


class BetaForecasts(SummaryStage):
    name = "beta_forecasts"
    description = "The next day's and month's beta by autoregression, rolling regression and Kalman filter, compared."
    upstream = ("realized_betas",)
    tables = (BETA_FORECASTS, BETA_SCORES)
    version = 2
    checks: ClassVar[tuple[Check, ...]] = (
        Check("targets_lie_ahead", "Every forecast is for a period after its origin.", _looking_ahead),
    )

    def settings(self, work: Work) -> Any:
        return work.settings.betas

    def inputs(self, work: Work) -> Any:
        return (
            (table_digest(work, REALIZED_BETAS), _running_month(work)) if work.store.entries(REALIZED_BETAS) else None
        )

    def summarize(self, work: Work) -> dict[str, pl.DataFrame]:
        realized = work.store.read(REALIZED_BETAS)
        running = (pl.col("period") == "month") & pl.col("date").eq_missing(_running_month(work))
        forecasts = forecast_betas(realized.filter(~running), work.settings.betas)
        frames = {BETA_FORECASTS.name: forecasts, BETA_SCORES.name: score_betas(forecasts)}
        return {name: rows.with_columns(market=pl.lit(realized["market"][0])) for name, rows in frames.items()}
