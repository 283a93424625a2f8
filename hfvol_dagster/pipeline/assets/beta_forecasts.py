"""From realized betas to beta forecasts and their comparison."""

import datetime as dt
from typing import Any

import polars as pl

from hfvol_dagster.models.betas import forecast_betas, score_betas
from hfvol_dagster.pipeline.asset import Check, Input, SummaryAsset
from hfvol_dagster.pipeline.assets.realized_betas import RealizedBetas
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.tables import BETA_FORECASTS, BETA_SCORES, REALIZED_BETAS


def _looking_ahead(context: Context) -> list[str]:
    faulty = context.store.read(BETA_FORECASTS).filter(pl.col("target") <= pl.col("origin"))
    return [str(origin) for origin in faulty["origin"]]


def _running_month(context: Context) -> dt.date | None:
    """The date of the last monthly beta, if its month has trading days left."""
    last = dt.date.fromisoformat(max(context.store.entries(REALIZED_BETAS)))
    following = context.calendar.following([last], 1).item()
    return last if following and following.month == last.month else None


class BetaForecasts(SummaryAsset):
    name = "beta_forecasts"
    description = "The next day's and month's beta by autoregression, rolling regression and Kalman filter, compared."
    inputs = (Input(RealizedBetas),)
    tables = (BETA_FORECASTS, BETA_SCORES)
    version = 2
    checks = (Check("targets_lie_ahead", "Every forecast is for a period after its origin.", _looking_ahead),)

    def settings(self, context: Context) -> Any:
        return context.settings.betas

    def input_digests(self, context: Context) -> Any:
        return (
            (context.store.ledger_digest(REALIZED_BETAS), _running_month(context))
            if context.store.entries(REALIZED_BETAS)
            else None
        )

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        realized = context.store.read(REALIZED_BETAS)
        running = (pl.col("period") == "month") & pl.col("date").eq_missing(_running_month(context))
        forecasts = forecast_betas(realized.filter(~running), context.settings.betas)
        frames = {BETA_FORECASTS.name: forecasts, BETA_SCORES.name: score_betas(forecasts)}
        return {name: rows.with_columns(market=pl.lit(realized["market"][0])) for name, rows in frames.items()}
