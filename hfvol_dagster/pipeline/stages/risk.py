"""From next-day forecasts to VaR and ES, and from those to backtests."""

import datetime as dt
from typing import Any, ClassVar

import polars as pl

from hfvol_dagster.home import file_name
from hfvol_dagster.pipeline.fingerprints import chain, digest, linked
from hfvol_dagster.pipeline.stage import Check, Computed, Stage, Wanted
from hfvol_dagster.pipeline.stages.by_symbol import SummaryStage, table_digest
from hfvol_dagster.pipeline.stages.evaluation import ForecastEvaluation
from hfvol_dagster.pipeline.stages.forecasts import specs_by_shard
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.report import Study
from hfvol_dagster.report.choice import choose
from hfvol_dagster.report.words import level_name
from hfvol_dagster.risk import (
    RECENT_DAYS,
    backtest_all,
    forecast_risk,
    forecasts_for_every_day,
    risk_outcomes,
    untested_days,
)
from hfvol_dagster.risk.days import known_returns
from hfvol_dagster.store.shards import as_dates
from hfvol_dagster.store.tables.forecasts import FORECASTS
from hfvol_dagster.store.tables.risk import RECENT_RISK_BACKTESTS, RISK_BACKTESTS, RISK_FORECASTS, UNTESTED_DAYS

VERSION = 3


def _out_of_order(work: Work) -> list[str]:
    in_order = (pl.col("expected_shortfall") <= pl.col("value_at_risk")) & pl.col("expected_shortfall").is_finite()
    faulty = work.store.read(RISK_FORECASTS).filter(~in_order.fill_null(False))
    return [f"{model} {origin}" for model, origin in faulty.select("model", "origin").iter_rows()]


def _rejected(work: Work) -> list[str]:
    failed = work.store.read(RISK_BACKTESTS).filter(pl.col("binomial_p") < 0.05)
    return [f"{row['model']} {row['method']} {row['level']:.1%}" for row in failed.iter_rows(named=True)]


def _breached(work: Work) -> list[str]:
    """The latest known return, if it fell below the VaR at the smallest level, by the report's model and method."""
    latest = known_returns(work.measures)["target"].max()
    breaches = risk_outcomes(work.store.read(RISK_FORECASTS), work.measures).filter(
        pl.col("target").eq_missing(latest),
        pl.col("level") == pl.col("level").min().over("model", "method"),
        pl.col("return_cc") < pl.col("value_at_risk"),
    )
    if breaches.is_empty():
        return []
    # The report's choice rests on the scores, which are not upstream of this stage and may not be stored yet.
    evaluation = ForecastEvaluation()
    scored = evaluation.summarize(work) if any(plan.due for plan in evaluation.plan(work).values()) else {}
    choice = choose(Study(work.store, work.settings, [], scored))
    return [
        f"{row['target']}: the return of {row['return_cc']:.2%} fell below the {level_name(row['level'])} VaR of "
        f"{row['value_at_risk']:.2%} by {row['model']} ({row['method']})"
        for row in breaches.iter_rows(named=True)
        if (row["model"], row["method"]) == (choice.model, choice.method)
    ]


def _wanted(work: Work) -> dict[str, dict[str, Wanted]]:
    recipe, days, wanted = digest(VERSION, work.settings.risk), work.measures, {}
    facts = days.join(
        known_returns(days).rename(lambda name: f"known_{name}"), left_on="date", right_on="known_target", how="left"
    )
    for shard, spec in work.once(specs_by_shard).items():
        forecasts = work.store.ledger(FORECASTS, shard)
        if not forecasts or days.is_empty():
            continue
        origins = work.calendar.trading_days(dt.date.fromisoformat(min(forecasts)), days["date"][-1])
        by_date = facts["date", "status", "known_return_cc", "known_days_since_close", spec.target].rows_by_key("date")
        targets = work.calendar.following(origins, 1)[:, 0].tolist() if origins else []
        links = chain(
            (target, forecasts.get(str(origin), {}).get("fingerprint"), by_date.get(origin))
            for origin, target in zip(origins, targets, strict=True)
        )
        wanted[shard] = {str(origin): Wanted(linked(recipe, link)) for origin, link in zip(origins, links, strict=True)}
    return wanted


def _stored_shapes(work: Work) -> dict[str, dict[dt.date, float]]:
    """By shard, the degrees of freedom at the latest stored origin, if that is fresh."""
    fitted = work.store.read(RISK_FORECASTS)["model", "origin", "degrees_of_freedom"].drop_nulls()
    shapes = {}
    for model, origin, shape in fitted.unique("model", keep="last").rows():
        shard, key = file_name(model), str(origin)
        wanted = work.once(_wanted).get(shard, {}).get(key)
        if wanted and work.store.ledger(RISK_FORECASTS, shard).get(key, {}).get("fingerprint") == wanted.fingerprint:
            shapes[shard] = {origin: shape}
    return shapes


class RiskForecasts(Stage):
    name = "risk_forecasts"
    description = "One-day value at risk and expected shortfall from each model's forecast and its past residuals."
    upstream = ("realized_measures", "forecasts")
    tables = (RISK_FORECASTS,)
    unit = "origins"
    checks: ClassVar[tuple[Check, ...]] = (
        Check("shortfall_lies_beyond_var", "Every ES is finite and at or below its VaR.", _out_of_order),
        Check(
            "no_var_breach",
            "The latest known return stayed above its VaR in the report.",
            _breached,
            warns=True,
            of_the_present=True,
        ),
    )

    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        return work.once(_wanted)

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        forecasts = work.store.read(FORECASTS, [shard])
        if forecasts.is_empty():
            return Computed({})
        paired = forecasts_for_every_day(forecasts, work.measures, work.calendar, forecasts["measure"][0])
        risk = forecast_risk(paired, work.settings.risk, set(as_dates(keys)), work.once(_stored_shapes).get(shard))
        return Computed({RISK_FORECASTS.name: risk.with_columns(model=pl.lit(forecasts["model"][0]))})


class RiskBacktests(SummaryStage):
    name = "risk_backtests"
    description = "Whether each model's VaR and ES held their level, over the whole span and lately."
    upstream = ("realized_measures", "risk_forecasts")
    tables = (RISK_BACKTESTS, RECENT_RISK_BACKTESTS, UNTESTED_DAYS)
    version = 4
    checks: ClassVar[tuple[Check, ...]] = (
        Check("var_holds_its_level", "No binomial test rejects at 5%.", _rejected, warns=True),
    )

    def inputs(self, work: Work) -> Any:
        if not work.store.shards(RISK_FORECASTS):
            return None
        return (
            table_digest(work, RISK_FORECASTS),
            known_returns(work.measures).write_csv(),
            untested_days(work.measures).write_csv(),
        )

    def summarize(self, work: Work) -> dict[str, pl.DataFrame]:
        paired = risk_outcomes(work.store.read(RISK_FORECASTS), work.measures)
        whole = backtest_all(paired)
        recent = backtest_all(paired, RECENT_DAYS) if (whole["n"] > RECENT_DAYS).any() else whole
        return {
            RISK_BACKTESTS.name: whole,
            RECENT_RISK_BACKTESTS.name: recent,
            UNTESTED_DAYS.name: untested_days(work.measures),
        }
