"""From a portfolio's VaR and ES for several days to their backtests."""

from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.pipeline.asset import PORTFOLIO, Input, SummaryAsset
from hfvol_dagster.pipeline.assets.horizon_risk import NO_HORIZONS
from hfvol_dagster.pipeline.assets.portfolios.portfolio_horizon_risk import PortfolioHorizonRisk
from hfvol_dagster.pipeline.assets.portfolios.portfolio_returns import PortfolioReturns
from hfvol_dagster.pipeline.book import book_days, holdings
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.portfolio.horizons import book_horizon_returns
from hfvol_dagster.risk.horizon_backtests import backtest_horizons
from hfvol_dagster.store.tables.horizons import PORTFOLIO_HORIZON_BACKTESTS, PORTFOLIO_HORIZON_RISK


def _outcomes(context: Context) -> pl.DataFrame:
    """The stored rows whose target has passed, with `return_cc` over the horizon; NULL where it cannot be tested."""
    days, weights = context.once(book_days), context.once(holdings).weights
    risk = context.store.read(PORTFOLIO_HORIZON_RISK).filter(pl.col("target") <= days.dates[-1].item())
    origins = np.searchsorted(days.dates, risk["origin"].to_numpy())
    returns = book_horizon_returns(days.returns, weights, days.spans, origins, risk["horizon"].to_numpy())
    # A book without risk cannot violate its VaR, and would make any look safe.
    return risk.with_columns(return_cc=pl.when(pl.col("volatility") > 0).then(pl.Series(returns, nan_to_null=True)))


class PortfolioHorizonBacktests(SummaryAsset):
    name = "portfolio_horizon_backtests"
    description = "Whether a portfolio's VaR and ES for several days held their level."
    scope = PORTFOLIO
    inputs = (Input(PortfolioReturns), Input(PortfolioHorizonRisk))
    tables = (PORTFOLIO_HORIZON_BACKTESTS,)
    unit = "portfolio"

    def not_wanted(self, context: Context) -> str | None:
        return None if context.portfolio.risk.horizons else NO_HORIZONS

    def input_digests(self, context: Context) -> Any:
        if self.not_wanted(context) or not context.store.shards(PORTFOLIO_HORIZON_RISK):
            return None
        return super().input_digests(context)

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        return {PORTFOLIO_HORIZON_BACKTESTS.name: backtest_horizons(_outcomes(context))}
