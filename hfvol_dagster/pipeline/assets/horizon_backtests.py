"""From VaR and ES for several days to their backtests."""

from typing import Any

import polars as pl

from hfvol_dagster.pipeline.asset import Input, SummaryAsset
from hfvol_dagster.pipeline.assets.horizon_risk import NO_HORIZONS, HorizonRisk
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.risk.days import known_returns
from hfvol_dagster.risk.horizon_backtests import backtest_horizons, horizon_outcomes
from hfvol_dagster.store.tables.horizons import HORIZON_BACKTESTS, HORIZON_RISK


class HorizonBacktests(SummaryAsset):
    name = "horizon_backtests"
    description = "Whether each model's VaR and ES for several days held their level."
    inputs = (Input(RealizedMeasures), Input(HorizonRisk))
    tables = (HORIZON_BACKTESTS,)

    def not_wanted(self, context: Context) -> str | None:
        return None if context.settings.risk.horizons else NO_HORIZONS

    def input_digests(self, context: Context) -> Any:
        if self.not_wanted(context) or not context.store.shards(HORIZON_RISK):
            return None
        return context.store.ledger_digest(HORIZON_RISK), known_returns(context.measures).write_csv()

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        outcomes = horizon_outcomes(context.store.read(HORIZON_RISK), context.measures, context.calendar)
        return {HORIZON_BACKTESTS.name: backtest_horizons(outcomes)}
