"""From VaR and ES to their backtests."""

from typing import Any

import polars as pl

from hfvol_dagster.pipeline.asset import Check, Input, SummaryAsset
from hfvol_dagster.pipeline.assets.forecast_evaluation import headline_choice
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.assets.risk_forecasts import RiskForecasts
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.risk import RECENT_DAYS, backtest_all, risk_outcomes, untested_days
from hfvol_dagster.risk.days import known_returns
from hfvol_dagster.store.tables.risk import RECENT_RISK_BACKTESTS, RISK_BACKTESTS, RISK_FORECASTS, UNTESTED_DAYS


def _rejected(context: Context) -> list[str]:
    choice = context.once(headline_choice)
    failed = choice.verdict.name == "fails"
    return [f"{choice.model} ({choice.method}) fails. {' '.join(choice.verdict.sentences)}"] if failed else []


class RiskBacktests(SummaryAsset):
    name = "risk_backtests"
    description = "Whether each model's VaR and ES held their level, over the whole span and lately."
    inputs = (Input(RealizedMeasures), Input(RiskForecasts))
    tables = (RISK_BACKTESTS, RECENT_RISK_BACKTESTS, UNTESTED_DAYS)
    version = 4
    checks = (
        Check(
            "var_holds_its_level", "The report's model and method do not fail their backtest.", _rejected, warns=True
        ),
    )

    def input_digests(self, context: Context) -> Any:
        if not context.store.shards(RISK_FORECASTS):
            return None
        return (
            context.store.ledger_digest(RISK_FORECASTS),
            known_returns(context.measures).write_csv(),
            untested_days(context.measures).write_csv(),
        )

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        paired = risk_outcomes(context.store.read(RISK_FORECASTS), context.measures)
        whole = backtest_all(paired)
        recent = backtest_all(paired, RECENT_DAYS) if (whole["n"] > RECENT_DAYS).any() else whole
        return {
            RISK_BACKTESTS.name: whole,
            RECENT_RISK_BACKTESTS.name: recent,
            UNTESTED_DAYS.name: untested_days(context.measures),
        }
