"""From the members' returns and the weights to the portfolio's returns."""

from typing import Any

import polars as pl

from hfvol_dagster.pipeline.asset import PORTFOLIO, Input, SummaryAsset
from hfvol_dagster.pipeline.assets.portfolios.member_returns import MemberReturns
from hfvol_dagster.pipeline.book import book_days, holdings, member_rows
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.portfolio.weights import book_returns
from hfvol_dagster.schema import frame_of_arrays
from hfvol_dagster.store.tables.portfolio_returns import PORTFOLIO_RETURNS, PORTFOLIO_WEIGHTS


class PortfolioReturns(SummaryAsset):
    name = "portfolio_returns"
    description = "A portfolio's weights at each close, and its daily returns."
    scope = PORTFOLIO
    inputs = (Input(MemberReturns),)
    tables = (PORTFOLIO_RETURNS, PORTFOLIO_WEIGHTS)
    unit = "portfolio"
    version = 2

    def settings(self, context: Context) -> Any:
        book = context.portfolio
        return book.holdings_digest, [
            context.of(name).settings.model_dump_json(include={"splits"}) for name in book.members
        ]

    def input_digests(self, context: Context) -> Any:
        return super().input_digests(context) if context.once(member_rows).height else None

    def figures(self, context: Context) -> dict[str, Any]:
        rows = context.store.read(PORTFOLIO_RETURNS)
        return {"days": rows.height, "incomplete days": (rows["status"] == "incomplete").sum()}

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        rows, held = context.once(member_rows), context.once(holdings)
        amounts = {"weight": held.weights.ravel(), "exposure": (held.weights * held.values[:, None]).ravel()}
        return {
            PORTFOLIO_RETURNS.name: book_returns(rows, context.once(book_days), held),
            PORTFOLIO_WEIGHTS.name: rows["date", "symbol"].hstack(frame_of_arrays(amounts)).drop_nulls("weight"),
        }
