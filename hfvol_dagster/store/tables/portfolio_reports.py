"""The table of the portfolios' reports."""

from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import PORTFOLIO_NAME, Table
from hfvol_dagster.store.tables.portfolio_risk import PORTFOLIO_RISK
from hfvol_dagster.store.tables.reports import BREACHES, REPORTS

_OF_SYMBOLS = {column.name: column for column in REPORTS.columns}


def _as_for_symbols(*names: str) -> list[Column]:
    return [_OF_SYMBOLS[name] for name in names]


PORTFOLIO_REPORTS = Table(
    "portfolio_reports",
    "Each portfolio's HTML report, with its headline figures.",
    (
        PORTFOLIO_NAME,
        *_as_for_symbols("path"),
        Column("members", "The number of symbols that it ever holds.", "INTEGER"),
        Column("first_date", "The book's first day.", "DATE"),
        Column("last_date", "Its last day.", "DATE"),
        Column("days", "The book's days from the first to the last.", "INTEGER"),
        Column("incomplete_days", "Those on which a member has no price.", "INTEGER"),
        *_as_for_symbols("model", "origin", "target", "annualized_volatility", "method", "level"),
        Column("value_at_risk", "That day's value at risk, as a return on the book's value."),
        Column("expected_shortfall", "That day's expected shortfall, as such a return."),
        Column("value", "The money that the weights are shares of; NULL if none is given."),
        Column("currency", "Its currency, where that is known.", "VARCHAR"),
        Column("value_at_risk_money", "value_at_risk times the value."),
        Column("expected_shortfall_money", "expected_shortfall times the value."),
        Column("diversification_gain", "The share of the positions' standalone VaRs that the book saves."),
        *_as_for_symbols("binomial_p", "verdict", "verdict_text", "days_not_tested", "notices", "serious_notices"),
        Column("simulated", "Whether a source file of a member lies under a folder named simulated.", "BOOLEAN"),
        *_as_for_symbols("event", "event_scale", "next_event", "next_event_date", "events_text", "horizon"),
        *_as_for_symbols("horizon_value_at_risk", "horizon_expected_shortfall", "basel_expected_shortfall"),
        *_as_for_symbols("horizon_backtest_text", "volatility", "annualized_volatility_cc", "provisional", "full_from"),
        *_as_for_symbols("previous_value_at_risk", "last_return", "breached", "last_return_date", "verdict_sentence"),
        *_as_for_symbols("recent_value_at_risk"),
    ),
)
PORTFOLIO_PROVISIONAL_RISK = Table(
    "portfolio_provisional_risk",
    "A young portfolio's stand-in VaR and ES, from 40 shared closes on. Its rows leave when the full figures start.",
    [column for column in PORTFOLIO_RISK.columns if column.name != "model"],
)
_OF_A_BOOK = {
    "return_cc": Column("return_cc", "The book's return from its last complete day."),
    "return_money": Column("return_money", "The same in money, on what it held then; NULL without a value."),
}
PORTFOLIO_BREACHES = Table(
    "portfolio_breaches",
    "The days on which a portfolio's return fell below the VaR of its report.",
    (PORTFOLIO_NAME, *(_OF_A_BOOK.get(column.name, column) for column in BREACHES.columns[1:])),
)
