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
        Column("origin", "The last trading day whose data the headline figures use.", "DATE"),
        Column(
            "verdict",
            "Of that model's and method's backtests at all levels: passes, passes with doubts, too few days, "
            "not tested or fails.",
            "VARCHAR",
        ),
        Column("notices", "The number of notices about the data and the models.", "INTEGER"),
        Column("serious_notices", "Those which mean that figures may be wrong.", "INTEGER"),
        Column("simulated", "Whether a source file lies under a folder named simulated.", "BOOLEAN"),
        Column("days_not_tested", "Days since the first VaR whose move is in no tested return.", "INTEGER"),
        Column("largest_untested_move", "The largest known move among them, up or down, as a log return."),
        Column("largest_untested_date", "Its day.", "DATE"),
        Column("verdict_text", "The reasons for the verdict, and what it did not see.", "VARCHAR"),
    ),
)

TABLES = (REPORTS,)
