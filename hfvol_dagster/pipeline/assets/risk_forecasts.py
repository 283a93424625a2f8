"""From next-day forecasts to VaR and ES."""

import datetime as dt
from typing import Any

import polars as pl

from hfvol_dagster.home import file_name
from hfvol_dagster.pipeline.asset import (
    Asset,
    Check,
    Computed,
    Input,
    Wanted,
)
from hfvol_dagster.pipeline.assets.forecast_evaluation import headline_choice
from hfvol_dagster.pipeline.assets.forecasts import Forecasts, plotted_shard, specs_by_shard
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.report.choice import METHODS
from hfvol_dagster.report.words import level_name
from hfvol_dagster.risk import (
    forecast_risk,
    forecasts_for_every_day,
    risk_outcomes,
)
from hfvol_dagster.risk.days import known_returns
from hfvol_dagster.store.dates import as_dates
from hfvol_dagster.store.fingerprints import chain, digest, linked
from hfvol_dagster.store.tables import FORECASTS, RISK_FORECASTS


def _out_of_order(context: Context) -> list[str]:
    in_order = (pl.col("expected_shortfall") <= pl.col("value_at_risk")) & pl.col("expected_shortfall").is_finite()
    faulty = context.store.read(RISK_FORECASTS).filter(~in_order.fill_null(False))
    return [f"{model} {origin}" for model, origin in faulty.select("model", "origin").iter_rows()]


def _breached(context: Context) -> list[str]:
    """The latest known return, if it fell below the VaR at the smallest level, by the report's model and method."""
    latest = known_returns(context.measures)["target"].max()
    breaches = risk_outcomes(context.store.read(RISK_FORECASTS), context.measures).filter(
        pl.col("target").eq_missing(latest),
        pl.col("level") == pl.col("level").min().over("model", "method"),
        pl.col("return_cc") < pl.col("value_at_risk"),
    )
    if breaches.is_empty():
        return []
    choice = context.once(headline_choice)
    return [
        f"{row['target']}: the return of {row['return_cc']:.2%} fell below the {level_name(row['level'])} VaR of "
        f"{row['value_at_risk']:.2%} by {row['model']} ({row['method']})"
        for row in breaches.iter_rows(named=True)
        if (row["model"], row["method"]) == (choice.model, choice.method)
    ]


def _wanted(context: Context) -> dict[str, dict[str, Wanted]]:
    recipe, days, wanted = digest(RiskForecasts.version, context.settings.risk), context.measures, {}
    facts = days.join(
        known_returns(days).rename(lambda name: f"known_{name}"), left_on="date", right_on="known_target", how="left"
    )
    for shard, spec in context.once(specs_by_shard).items():
        forecasts = context.store.ledger(FORECASTS, shard)
        if not forecasts or days.is_empty():
            continue
        origins = context.calendar.trading_days(dt.date.fromisoformat(min(forecasts)), days["date"][-1])
        by_date = facts["date", "status", "known_return_cc", "known_days_since_close", spec.target].rows_by_key("date")
        targets = context.calendar.following(origins, 1)[:, 0].tolist() if origins else []
        links = chain(
            (target, forecasts.get(str(origin), {}).get("fingerprint"), by_date.get(origin))
            for origin, target in zip(origins, targets, strict=True)
        )
        wanted[shard] = {str(origin): Wanted(linked(recipe, link)) for origin, link in zip(origins, links, strict=True)}
    return wanted


def _stored_shapes(context: Context) -> dict[str, dict[dt.date, float]]:
    """By shard, the degrees of freedom at the latest stored origin, if that is fresh."""
    fitted = context.store.read(RISK_FORECASTS)["model", "origin", "degrees_of_freedom"].drop_nulls()
    shapes = {}
    for model, origin, shape in fitted.unique("model", keep="last").rows():
        shard, key = file_name(model), str(origin)
        wanted = context.once(_wanted).get(shard, {}).get(key)
        if wanted and context.store.ledger(RISK_FORECASTS, shard).get(key, {}).get("fingerprint") == wanted.fingerprint:
            shapes[shard] = {origin: shape}
    return shapes


class RiskForecasts(Asset):
    name = "risk_forecasts"
    description = "One-day value at risk and expected shortfall from each model's forecast and its past residuals."
    inputs = (Input(RealizedMeasures), Input(Forecasts))
    tables = (RISK_FORECASTS,)
    unit = "origin"
    version = 3
    checks = (
        Check("shortfall_lies_beyond_var", "Every ES is finite and at or below its VaR.", _out_of_order),
        Check("no_var_breach", "The latest known return stayed above its VaR in the report.", _breached, warns=True),
    )

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        return context.once(_wanted)

    def figures(self, context: Context) -> dict[str, Any]:
        rows = context.store.read(RISK_FORECASTS, [plotted_shard(context)])
        latest = rows.filter(pl.col("origin") == pl.col("origin").max())
        columns = "model", "method", "level", "target", "value_at_risk", "expected_shortfall"
        return min(latest[columns].to_dicts(), key=lambda row: (METHODS.index(row["method"]), row["level"]), default={})

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        forecasts = context.store.read(FORECASTS, [shard])
        if forecasts.is_empty():
            return Computed({})
        paired = forecasts_for_every_day(forecasts, context.measures, context.calendar, forecasts["measure"][0])
        risk = forecast_risk(
            paired, context.settings.risk, set(as_dates(keys)), context.once(_stored_shapes).get(shard)
        )
        return Computed({RISK_FORECASTS.name: risk.with_columns(model=pl.lit(forecasts["model"][0]))})
