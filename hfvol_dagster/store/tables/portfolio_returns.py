"""The tables of a portfolio's returns."""

from hfvol_dagster.portfolio.members import MEMBER_COLUMNS
from hfvol_dagster.portfolio.weights import BOOK_RETURN_COLUMNS
from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import PORTFOLIO_NAME, Table

MEMBER_RETURNS = Table(
    "member_returns", "The returns of a portfolio's members on its own days.", (PORTFOLIO_NAME, *MEMBER_COLUMNS)
)
PORTFOLIO_RETURNS = Table("portfolio_returns", "A portfolio's daily returns.", (PORTFOLIO_NAME, *BOOK_RETURN_COLUMNS))
PORTFOLIO_WEIGHTS = Table(
    "portfolio_weights",
    "What a portfolio holds from each close on.",
    (
        PORTFOLIO_NAME,
        *MEMBER_COLUMNS[:2],
        Column("weight", "The member's share of the value; negative if short."),
        Column("exposure", "The same in money."),
    ),
)
