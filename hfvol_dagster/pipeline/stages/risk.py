"""From next-day forecasts to VaR and ES, and from those to backtests."""

from typing import Any, ClassVar

import polars as pl

from hfvol_dagster.pipeline.fingerprints import chain, digest, fingerprint
from hfvol_dagster.pipeline.stage import Check, Computed, Stage, Wanted
from hfvol_dagster.pipeline.stages.by_symbol import SummaryStage, table_digest
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.risk import RECENT_DAYS, backtest_all, forecast_risk
from hfvol_dagster.store.shards import as_dates
from hfvol_dagster.store.tables.forecasts import FORECASTS
from hfvol_dagster.store.tables.risk import RECENT_RISK_BACKTESTS, RISK_BACKTESTS, RISK_FORECASTS

VERSION = 2


def _out_of_order(work: Work) -> list[str]:
    in_order = (pl.col("expected_shortfall") <= pl.col("value_at_risk")) & pl.col("expected_shortfall").is_finite()
    faulty = work.store.read(RISK_FORECASTS).filter(~in_order.fill_null(False))
    return [f"{model} {origin}" for model, origin in faulty.select("model", "origin").iter_rows()]


def _rejected(work: Work) -> list[str]:
    failed = work.store.read(RISK_BACKTESTS).filter(pl.col("binomial_p") < 0.05)
    return [f"{row['model']} {row['method']} {row['level']:.1%}" for row in failed.iter_rows(named=True)]


def outcomes(work: Work) -> pl.DataFrame:
    """The returns that VaR is fitted on and tested against."""
    days = work.measures.filter(pl.col("status") == "ok").drop_nulls("return_cc")
    return days.select(target="date", return_cc="return_cc")


class RiskForecasts(Stage):
    name = "risk_forecasts"
    description = "One-day value at risk and expected shortfall from each model's forecast and its past residuals."
    upstream = ("realized_measures", "forecasts")
    tables = (RISK_FORECASTS,)
    unit = "origins"
    checks: ClassVar[tuple[Check, ...]] = (
        Check("shortfall_lies_beyond_var", "Every ES is finite and at or below its VaR.", _out_of_order),
    )

    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        recipe, returns = digest(VERSION, work.settings.risk), outcomes(work)
        links = ["", *chain((str(date), value) for date, value in returns.iter_rows())]
        wanted = {}
        for shard in work.store.shards(FORECASTS):
            origins = work.store.ledger(FORECASTS, shard)
            known = returns["target"].search_sorted(pl.Series(as_dates(origins), dtype=pl.Date), side="right")
            forecasts = chain(entry["fingerprint"] for entry in origins.values())
            wanted[shard] = {
                origin: Wanted(fingerprint(recipe, forecast, links[count]))
                for origin, forecast, count in zip(origins, forecasts, known, strict=True)
            }
        return wanted

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        forecasts = work.store.scan(FORECASTS, shard).filter(horizon=1).collect()
        paired = forecasts.join(outcomes(work), on="target", how="left", maintain_order="left")
        risk = forecast_risk(paired, work.settings.risk, set(as_dates(keys)))
        return Computed({RISK_FORECASTS.name: risk.with_columns(model=pl.lit(forecasts["model"].first()))})


class RiskBacktests(SummaryStage):
    name = "risk_backtests"
    description = "Whether each model's VaR and ES held their level, over the whole span and lately."
    upstream = ("realized_measures", "risk_forecasts")
    tables = (RISK_BACKTESTS, RECENT_RISK_BACKTESTS)
    version = 3
    checks: ClassVar[tuple[Check, ...]] = (
        Check("var_holds_its_level", "No binomial test rejects at 5%.", _rejected, warns=True),
    )

    def inputs(self, work: Work) -> Any:
        if not work.store.shards(RISK_FORECASTS):
            return None
        return table_digest(work, RISK_FORECASTS), outcomes(work).write_csv()

    def summarize(self, work: Work) -> dict[str, pl.DataFrame]:
        paired = work.store.read(RISK_FORECASTS).join(outcomes(work), on="target", maintain_order="left")
        return {
            RISK_BACKTESTS.name: backtest_all(paired),
            RECENT_RISK_BACKTESTS.name: backtest_all(paired, RECENT_DAYS),
        }
