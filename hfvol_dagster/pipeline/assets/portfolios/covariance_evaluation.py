"""From a portfolio's covariance forecasts and their outcomes to each model's scores."""

from typing import Any

import polars as pl

from hfvol_dagster.pipeline.asset import PORTFOLIO, Input, SummaryAsset
from hfvol_dagster.pipeline.assets.portfolios.covariance_forecasts import (
    CovarianceForecasts,
    forecast_matrices,
    one_day_returns,
)
from hfvol_dagster.pipeline.assets.portfolios.member_returns import MemberReturns
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.portfolio.scores import compare_covariance_forecasts
from hfvol_dagster.store.tables.covariance_forecasts import COVARIANCE_FORECASTS, COVARIANCE_SCORES


class CovarianceEvaluation(SummaryAsset):
    name = "covariance_evaluation"
    description = "Each model's covariance forecasts, scored by QLIKE and by their minimum-variance portfolio."
    scope = PORTFOLIO
    inputs = (Input(MemberReturns), Input(CovarianceForecasts))
    tables = (COVARIANCE_SCORES,)
    unit = "portfolio"

    def settings(self, context: Context) -> Any:
        return context.portfolio.forecast.models

    def input_digests(self, context: Context) -> Any:
        return super().input_digests(context) if context.store.shards(COVARIANCE_FORECASTS) else None

    def figures(self, context: Context) -> dict[str, Any]:
        scores = context.store.read(COVARIANCE_SCORES).drop_nulls("qlike").sort("qlike", "model")
        return {"days": scores["n"][0], "best model": scores["model"][0]} if scores.height else {}

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        forecasts = ((model, forecast_matrices(context, model)[:-1]) for model in context.portfolio.forecast.models)
        return {COVARIANCE_SCORES.name: compare_covariance_forecasts(forecasts, context.once(one_day_returns)[1:])}
