"""The tables of intraday jumps."""

from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import DATE, SYMBOL, Table

_RETURN = (
    SYMBOL,
    DATE,
    Column("ts", "The end of the interval, UTC.", "TIMESTAMP"),
    Column("log_return", "From the last price before the interval to the last in it."),
)
_SPAN = Column("minutes", "The time between those two prices. It is longer than the grid after an empty interval.")

INTRADAY_RETURNS = Table(
    "intraday_returns",
    "The returns that intraday_jumps tests: of each ok day's intervals that have a price, but not across a break.",
    (*_RETURN, _SPAN),
    key="date",
    copied=False,
)
INTRADAY_JUMPS = Table(
    "intraday_jumps",
    "The returns that Lee and Mykland's test calls jumps. intraday_jump_tests says which days were tested.",
    (*_RETURN, Column("z", "The return over its local standard deviation, which allows for the time of day."), _SPAN),
    key="date",
)
INTRADAY_JUMP_TESTS = Table(
    "intraday_jump_tests",
    "One row for each trading day of intraday prices: how many jumps it has, or why it was not tested.",
    (
        SYMBOL,
        DATE,
        Column("n_jumps", "Its rows in intraday_jumps; NULL if it was not tested.", "INTEGER"),
        Column("n_tested", "The returns tested.", "INTEGER"),
        Column("n_untested", "The other intervals: empty, across a break, or at a time without history.", "INTEGER"),
        Column("max_abs_z", "The largest absolute z."),
        Column("threshold", "The absolute z above which a return is a jump."),
        Column("null_reason", "Why the day was not tested.", "VARCHAR"),
    ),
    key="date",
)
