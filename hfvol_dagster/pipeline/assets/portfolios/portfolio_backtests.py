"""From a portfolio's VaR and ES to their backtests, and its latest weights on the worst days of the past."""

from typing import Any

import polars as pl

from hfvol_dagster.pipeline.asset import PORTFOLIO, Check, Input, SummaryAsset
from hfvol_dagster.pipeline.assets.portfolios.portfolio_returns import PortfolioReturns
from hfvol_dagster.pipeline.assets.portfolios.portfolio_risk import PortfolioRisk, headline_risk
from hfvol_dagster.pipeline.book import book_days, holdings, member_rows
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.portfolio import worst_days
from hfvol_dagster.portfolio.untested import untested_book_days
from hfvol_dagster.report.record import Record
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.risk import RECENT_DAYS, backtest_all, risk_outcomes
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables.portfolio_returns import PORTFOLIO_RETURNS
from hfvol_dagster.store.tables.portfolio_risk import (
    PORTFOLIO_BACKTESTS,
    PORTFOLIO_RISK,
    PORTFOLIO_UNTESTED_DAYS,
    RECENT_PORTFOLIO_BACKTESTS,
    WORST_DAYS,
)


def _headline_tests(context: Context, table: Table) -> list[Row]:
    """The backtests of the headline model and method, in order of level."""
    headline = context.once(headline_risk)["model", "method"].head(1)
    return context.store.read(table).join(headline, on=["model", "method"]).sort("level").to_dicts()


def _rejected(context: Context) -> list[str]:
    tests = _headline_tests(context, PORTFOLIO_BACKTESTS)
    if not tests:
        return []
    risk = context.store.read(PORTFOLIO_RISK, context.store.shards(PORTFOLIO_RISK, model=tests[0]["model"]))
    recent = _headline_tests(context, RECENT_PORTFOLIO_BACKTESTS)
    verdict = Record(risk, context.store.read(PORTFOLIO_RETURNS), tests[0]["method"], tests, recent).verdict()
    if verdict.name != "fails":
        return []
    return [f"{tests[0]['model']} ({tests[0]['method']}) fails. {' '.join(verdict.sentences)}"]


def _worst_days(context: Context) -> pl.DataFrame:
    days, held = context.once(book_days), context.once(holdings)
    worst = worst_days(days.returns, held.weights[-1])
    rows = worst["day"].to_numpy()
    return worst.with_columns(
        date=days.dates[rows],
        money=(pl.col("return") * held.values[-1]).fill_nan(None),
        worst_symbol=pl.Series(days.members)[worst["worst_member"]],
        worst_symbol_return="worst_member_return",
        days_since_close=days.spans[rows],
    )


class PortfolioBacktests(SummaryAsset):
    name = "portfolio_backtests"
    description = "Whether a portfolio's VaR and ES held their level, and its latest weights on the worst past days."
    scope = PORTFOLIO
    inputs = (Input(PortfolioReturns), Input(PortfolioRisk))
    tables = (PORTFOLIO_BACKTESTS, RECENT_PORTFOLIO_BACKTESTS, PORTFOLIO_UNTESTED_DAYS, WORST_DAYS)
    unit = "portfolio"
    checks = (
        Check(
            "portfolio_var_holds_its_level",
            "The report's model and method do not fail their backtest.",
            _rejected,
            warns=True,
        ),
    )

    def input_digests(self, context: Context) -> Any:
        return super().input_digests(context) if context.once(member_rows).height else None

    def figures(self, context: Context) -> dict[str, Any]:
        names = "model", "method", "level", "n", "violations", "expected_violations", "binomial_p"
        return {name: test[name] for test in _headline_tests(context, PORTFOLIO_BACKTESTS)[:1] for name in names}

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        returns = context.store.read(PORTFOLIO_RETURNS)
        # A day without risk cannot be violated, and would make any VaR look safe.
        paired = risk_outcomes(context.store.read(PORTFOLIO_RISK), returns).filter(pl.col("volatility") > 0)
        whole = backtest_all(paired)
        recent = backtest_all(paired, RECENT_DAYS) if (whole["n"] > RECENT_DAYS).any() else whole
        series = headline_risk(context).filter(pl.col("level") == pl.col("level").min())
        return {
            PORTFOLIO_BACKTESTS.name: whole,
            RECENT_PORTFOLIO_BACKTESTS.name: recent,
            PORTFOLIO_UNTESTED_DAYS.name: untested_book_days(returns, series),
            WORST_DAYS.name: _worst_days(context),
        }
