"""From daily measures, VaR and ES to the diagnostics of their residuals."""

from typing import Any

import polars as pl

from hfvol_dagster.models import usable_days
from hfvol_dagster.models.smoothing import EsAr, SmoothedModel
from hfvol_dagster.models.trend import decompose
from hfvol_dagster.pipeline.asset import Input, SummaryAsset
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.assets.risk_forecasts import RiskForecasts
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.risk import residual_tests, risk_outcomes
from hfvol_dagster.risk.days import known_returns
from hfvol_dagster.store.tables.diagnostics import (
    RESIDUAL_TESTS,
    TREND_AUTOCORRELATIONS,
    TREND_DIAGNOSTICS,
    VOLATILITY_TREND,
)
from hfvol_dagster.store.tables.risk import RISK_FORECASTS


def _trends(context: Context) -> list[tuple[str, float]]:
    """The measure and alpha of each trend that a listed model takes out, or else of `es_ar`'s."""
    forecast = context.settings.forecast
    used = {(spec.target, spec.model.alpha) for spec in forecast.specs() if isinstance(spec.model, SmoothedModel)}
    return sorted(used) or [(forecast.target, EsAr.model_fields["alpha"].default)]


class ResidualDiagnostics(SummaryAsset):
    name = "residual_diagnostics"
    description = (
        "Autocorrelation tests of the residuals of VaR and ES, and log volatility's trend with what it leaves."
    )
    inputs = (Input(RealizedMeasures), Input(RiskForecasts))
    tables = (RESIDUAL_TESTS, VOLATILITY_TREND, TREND_DIAGNOSTICS, TREND_AUTOCORRELATIONS)
    only_on_request = True

    def not_wanted(self, context: Context) -> str | None:
        return None if context.settings.risk.diagnostics else "[risk] diagnostics is off"

    def settings(self, context: Context) -> Any:
        return _trends(context)

    def input_digests(self, context: Context) -> Any:
        if self.not_wanted(context) or (days := context.measures).is_empty():
            return None
        smoothed = [usable_days(days, measure)["date", measure].write_csv() for measure, _ in _trends(context)]
        return context.store.ledger_digest(RISK_FORECASTS), known_returns(days).write_csv(), smoothed

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        parts = []
        for measure, alpha in _trends(context):
            found = decompose(context.measures, measure, alpha)
            names = {"measure": pl.lit(measure), "alpha": pl.lit(alpha)}
            parts.append(
                [rows.with_columns(**names) for rows in (found.days, found.diagnostics, found.autocorrelations)]
            )
        tests = residual_tests(risk_outcomes(context.store.read(RISK_FORECASTS), context.measures))
        frames = tests, *map(pl.concat, zip(*parts, strict=True))
        return {table.name: rows for table, rows in zip(self.tables, frames, strict=True)}
