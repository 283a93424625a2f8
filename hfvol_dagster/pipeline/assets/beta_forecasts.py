"""From realized betas to beta forecasts and their comparison."""

import datetime as dt
from typing import Any

import polars as pl

from hfvol_dagster.calendars import Calendar
from hfvol_dagster.models.betas import BETA_AUTOCORRELATION_COLUMNS, beta_autocorrelations, forecast_betas, score_betas
from hfvol_dagster.pipeline.asset import Check, Input, SummaryAsset
from hfvol_dagster.pipeline.assets.realized_betas import RealizedBetas
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.tables.betas_and_facts import (
    BETA_AUTOCORRELATIONS,
    BETA_FORECASTS,
    BETA_SCORES,
    REALIZED_BETAS,
)


def _looking_ahead(context: Context) -> list[str]:
    faulty = context.store.read(BETA_FORECASTS).filter(pl.col("target") <= pl.col("origin"))
    return [str(origin) for origin in faulty["origin"]]


def _running_month(last: dt.date, calendar: Calendar) -> dt.date | None:
    """`last`, the date of the last beta, if its month has trading days left."""
    following = calendar.following([last], 1).item()
    return last if following and following.month == last.month else None


def finished_periods(realized: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Rows of `realized_betas`, in order, without a month that is still running."""
    running = _running_month(realized["date"][-1], calendar)
    return realized.filter(~((pl.col("period") == "month") & pl.col("date").eq_missing(running)))


class BetaForecasts(SummaryAsset):
    name = "beta_forecasts"
    description = "The next day's and month's beta by autoregression, rolling regression and Kalman filter, compared."
    inputs = (Input(RealizedBetas),)
    tables = (BETA_FORECASTS, BETA_SCORES, BETA_AUTOCORRELATIONS)
    version = 2
    checks = (Check("targets_lie_ahead", "Every forecast is for a period after its origin.", _looking_ahead),)

    def settings(self, context: Context) -> Any:
        return context.settings.betas

    def input_digests(self, context: Context) -> Any:
        if not (keys := context.store.entries(REALIZED_BETAS)):
            return None
        running = _running_month(dt.date.fromisoformat(max(keys)), context.calendar)
        return context.store.ledger_digest(REALIZED_BETAS), running

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        realized, options = context.store.read(REALIZED_BETAS), context.settings.betas
        finished = finished_periods(realized, context.calendar)
        forecasts = forecast_betas(finished, options)
        autocorrelations = (
            beta_autocorrelations(finished) if options.autocorrelations else frame_of([], BETA_AUTOCORRELATION_COLUMNS)
        )
        frames = zip(self.tables, (forecasts, score_betas(forecasts), autocorrelations), strict=True)
        return {table.name: rows.with_columns(market=pl.lit(realized["market"][0])) for table, rows in frames}
