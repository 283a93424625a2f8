"""The tables of a portfolio's VaR and ES."""

from hfvol_dagster.portfolio.replay import WORST_DAYS as WORST_DAY_COUNT
from hfvol_dagster.portfolio.risk import BOOK_RISK_COLUMNS
from hfvol_dagster.portfolio.untested import UNTESTED_BOOK_COLUMNS
from hfvol_dagster.risk import BACKTEST_COLUMNS, RECENT_DAYS
from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import PORTFOLIO_NAME, Table

_MODEL = Column("model", "The model whose covariance forecast is used.", "VARCHAR")
_METHOD, _LEVEL = BOOK_RISK_COLUMNS[:2]
_ORIGIN = Column("origin", "The book's last day whose data the forecast uses. The weights are its close's.", "DATE")


def _in_money(*names: str) -> list[Column]:
    return [Column(f"{name}_money", f"{name} times the book's value; NULL without one.") for name in names]


PORTFOLIO_RISK = Table(
    "portfolio_risk",
    "A portfolio's one-day value at risk and expected shortfall, as returns and in money.",
    (
        PORTFOLIO_NAME,
        _MODEL,
        _METHOD,
        _LEVEL,
        _ORIGIN,
        Column("target", "The book's next day.", "DATE"),
        *BOOK_RISK_COLUMNS[3:6],
        *_in_money("value_at_risk", "expected_shortfall"),
        *BOOK_RISK_COLUMNS[6:],
    ),
    key="origin",
)
RISK_CONTRIBUTIONS = Table(
    "risk_contributions",
    "Each position's part of a portfolio's VaR and ES, by the headline model and method. The parts add up to them.",
    (
        PORTFOLIO_NAME,
        _LEVEL,
        _ORIGIN,
        Column("symbol", "The member.", "VARCHAR"),
        Column("weight", "Its share of the book's value; negative if short."),
        Column("value_at_risk", "Its part of the book's VaR, as a return on the book. Positive for a hedge."),
        Column("expected_shortfall", "Its part of the book's ES."),
        _MODEL,
        _METHOD,
        Column("standalone_value_at_risk", "The VaR of this position alone. NULL if the member has hardly moved."),
        *_in_money("value_at_risk", "expected_shortfall", "standalone_value_at_risk"),
    ),
    key="origin",
)
DIVERSIFICATION = Table(
    "diversification",
    "A portfolio's VaR against the sum of its positions' standalone VaRs, by the headline model and method.",
    (
        PORTFOLIO_NAME,
        _LEVEL,
        _ORIGIN,
        Column("value_at_risk", "The book's VaR, as a return."),
        Column("undiversified_value_at_risk", "The sum of its positions' standalone VaRs."),
        Column("gain", "The share that is saved: 1 - value_at_risk / undiversified_value_at_risk. NULL if flat."),
        *_in_money("value_at_risk", "undiversified_value_at_risk"),
    ),
    key="origin",
)
PORTFOLIO_BACKTESTS = Table(
    "portfolio_backtests",
    "Tests of each model's VaR and ES against the portfolio's returns.",
    (PORTFOLIO_NAME, _MODEL, _METHOD, _LEVEL, *BACKTEST_COLUMNS),
)
RECENT_PORTFOLIO_BACKTESTS = Table(
    "recent_portfolio_backtests",
    f"The tests of portfolio_backtests on the last {RECENT_DAYS} of its days, or on all where there are fewer.",
    PORTFOLIO_BACKTESTS.columns,
)
PORTFOLIO_UNTESTED_DAYS = Table(
    "portfolio_untested_days",
    "The days since a portfolio's first VaR whose move its backtest does not see in full, with the reason.",
    (PORTFOLIO_NAME, *UNTESTED_BOOK_COLUMNS),
)
WORST_DAYS = Table(
    "worst_days",
    f"The {WORST_DAY_COUNT} past days on which a portfolio's latest weights would have lost most.",
    (
        PORTFOLIO_NAME,
        Column("rank", "1 is the worst.", "INTEGER"),
        Column("date", "The past day.", "DATE"),
        Column("return", "Its members' log returns times the latest weights."),
        Column("money", "That times the latest value; NULL without one."),
        Column("worst_symbol", "The position that would have lost most.", "VARCHAR"),
        Column("worst_symbol_return", "That position's part of the return."),
        Column("days_since_close", "The book's days that the return spans.", "INTEGER"),
    ),
)
