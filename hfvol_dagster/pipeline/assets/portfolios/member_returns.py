"""From the members' days to the portfolio's."""

from typing import Any

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.pipeline.asset import PORTFOLIO, Input, SummaryAsset
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.book import common_days, members
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.portfolio.members import align_members
from hfvol_dagster.store.tables.portfolio_returns import MEMBER_RETURNS


def _spans_in_words(days: dict[str, pl.DataFrame]) -> str:
    dates = {name: rows.drop_nulls("close")["date"] for name, rows in days.items()}
    if unpriced := [name for name, own in dates.items() if own.is_empty()]:
        return f"{unpriced[0]} has no closing price"
    latest, earliest = max(dates, key=lambda name: dates[name][0]), min(dates, key=lambda name: dates[name][-1])
    return f"{latest} starts on {dates[latest][0]}, and {earliest} ends on {dates[earliest][-1]}"


class MemberReturns(SummaryAsset):
    name = "member_returns"
    description = "The returns of a portfolio's members, on the days that they share. Weights do not enter here."
    scope = PORTFOLIO
    inputs = (Input(RealizedMeasures, of=members),)
    tables = (MEMBER_RETURNS,)
    unit = "portfolio"

    def settings(self, context: Context) -> Any:
        return [context.of(name).calendar.options for name in members(context)]

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        days = {name: context.of(name).measures for name in members(context)}
        dates: list[Any] = [date for rows in days.values() for date in rows["date"][[0, -1] if rows.height else []]]
        rows = align_members(days, common_days(context, min(dates), max(dates)) if dates else [])
        if rows.is_empty():
            remedy = "Add files for the same dates, or take that member out."
            if context.stale_inputs:
                remedy = f"It {context.stale_inputs}. Measure the members first, as `hfvol run` does."
            raise InputError(f"on no day do all members have a price: {_spans_in_words(days)}", remedy)
        return {MEMBER_RETURNS.name: rows}
