"""The reports."""

from hfvol_dagster.schema import Column
from hfvol_dagster.store.tables.base import SYMBOL, Table

REPORTS = Table(
    "reports",
    "Each symbol's HTML report, with its headline figures.",
    (
        SYMBOL,
        Column("path", "The page, relative to the home.", "VARCHAR"),
        Column("first_date", "The first trading day stored.", "DATE"),
        Column("last_date", "The last trading day stored.", "DATE"),
        Column("days", "Trading days from the first to the last.", "INTEGER"),
        Column("days_not_ok", "Those whose status is not ok.", "INTEGER"),
        Column("model", "The model that the headline figures come from.", "VARCHAR"),
        Column("target", "The day that they are for.", "DATE"),
        Column("annualized_volatility", "The forecast volatility of that day, annualized, decimal."),
        Column("method", "The method of the VaR and ES.", "VARCHAR"),
        Column("level", "Their tail probability."),
        Column("value_at_risk", "That day's value at risk, as a log return."),
        Column("expected_shortfall", "That day's expected shortfall, as a log return."),
        Column("binomial_p", "p-value of that VaR's binomial backtest."),
    ),
)

TABLES = (REPORTS,)
