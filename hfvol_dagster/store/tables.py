"""Every table: its columns, their comments, and how it is kept."""

from collections.abc import Sequence
from dataclasses import dataclass

from hfvol_dagster.cleaning import CLEAN_COLUMNS, REMOVED_COLUMNS
from hfvol_dagster.evaluation import SCORE_COLUMNS
from hfvol_dagster.measures import MeasureOptions, measure_columns
from hfvol_dagster.models import FORECAST_COLUMNS, PARAMETER_COLUMNS
from hfvol_dagster.risk import BACKTEST_COLUMNS, RISK_COLUMNS
from hfvol_dagster.schema import Column

SYMBOL = Column("symbol", "The symbol's name in hfvol.toml.", "VARCHAR")
DATE = Column("date", "The trading day.", "DATE")
MODEL = Column("model", "The model's name.", "VARCHAR")
FILE = Column("file", "The source file, relative to the home where it lies inside.", "VARCHAR")
LINE = Column("line", "The row's line in that file, from 1.", "BIGINT")


@dataclass(frozen=True)
class Table:
    name: str
    comment: str
    columns: Sequence[Column]
    key: str | None = None
    """The date column by which rows go stale. Without one, a symbol's rows are replaced together."""
    copied: bool = True
    """Whether the warehouse holds a copy. Tables too large for that are views of the store's files."""


SOURCE_FILES = Table(
    "source_files",
    "Each file read for a symbol. rows_read = rows_kept + rows_rejected + rows_ignored.",
    (
        SYMBOL,
        FILE,
        Column("format", "The format that it was read as.", "VARCHAR"),
        Column("clock", "The zone that its stamps were read in.", "VARCHAR"),
        Column("layout", "What detection found.", "VARCHAR"),
        Column("rows_read", "Rows in the file.", "BIGINT"),
        Column("rows_kept", "Rows that gave this symbol a record.", "BIGINT"),
        Column("rows_rejected", "Rows that could not be read; they are in rejected_rows.", "BIGINT"),
        Column("rows_ignored", "Rows that are no records of this symbol, such as titles or other symbols.", "BIGINT"),
        Column("ignored_reasons", "The ignored rows, counted by reason.", "VARCHAR"),
        Column("first_ts", "The earliest stamp kept, UTC.", "TIMESTAMP"),
        Column("last_ts", "The latest stamp kept, UTC.", "TIMESTAMP"),
    ),
)
REJECTED_ROWS = Table(
    "rejected_rows",
    "Rows of the source files that could not be read.",
    (
        SYMBOL,
        FILE,
        LINE,
        Column("reason", "Why it was rejected.", "VARCHAR"),
        Column("text", "The row as it stands in the file.", "VARCHAR"),
    ),
    copied=False,
)
RAW_TS = Column("ts", "The stamp, UTC. A bar is stamped at its start.", "TIMESTAMP")
RAW_PRICE = Column("price", "The trade price, the quote's mid, or the bar's close.")
RAW_TICKS = Table(
    "raw_ticks",
    "Trades, quotes and bars as read, on the UTC clock and dated by the calendar. Overlapping files count once.",
    (
        SYMBOL,
        DATE,
        RAW_TS,
        RAW_PRICE,
        Column("bid", "The quote's bid."),
        Column("ask", "The quote's ask."),
        Column("size", "The trade's size, or the bar's volume."),
        Column("open", "The bar's open."),
        Column("high", "The bar's high."),
        Column("low", "The bar's low."),
        Column("kind", "trade, quote or bar.", "VARCHAR"),
        Column("bar_seconds", "The bar's length.", "INTEGER"),
        Column("venue", "The venue's code, as in the file.", "VARCHAR"),
        Column("condition", "The sale condition, in TAQ letters.", "VARCHAR"),
        Column("corrected", "Whether the vendor marks the row as corrected, cancelled or suspicious.", "BOOLEAN"),
        Column("seq", "The row's position among the day's raw ticks, from 0.", "INTEGER"),
        FILE,
        LINE,
    ),
    key="date",
    copied=False,
)
OVERLAP_ROWS = Table(
    "overlap_rows",
    "Rows left out of raw_ticks because another file covers them.",
    (
        SYMBOL,
        DATE,
        RAW_TS,
        RAW_PRICE,
        FILE,
        LINE,
        Column(
            "reason",
            "repeated: another file has the same row. superseded: a later file has other values at that stamp. "
            "other_source: a later source covers that time.",
            "VARCHAR",
        ),
    ),
    key="date",
    copied=False,
)
CLEAN_PRICES = Table(
    "clean_prices",
    "The prices that the measures are computed from.",
    (SYMBOL, DATE, *CLEAN_COLUMNS),
    key="date",
    copied=False,
)
REMOVED_TICKS = Table(
    "removed_ticks",
    "Each raw tick that cleaning removed, with the rule. removed_rows adds the file and line.",
    (SYMBOL, DATE, *REMOVED_COLUMNS),
    key="date",
    copied=False,
)
CLEANING_LOG = Table(
    "cleaning_log",
    "Rows removed by each rule. Raw rows = clean rows + rows removed, not counting the clean row marked is_bar_open.",
    (
        SYMBOL,
        DATE,
        Column("rule", "The cleaning rule.", "VARCHAR"),
        Column("rows_removed", "The number of rows that it removed.", "BIGINT"),
        Column("skipped", "Why the rule was not applied; NULL where it was.", "VARCHAR"),
    ),
    key="date",
)


def realized_measures_table(options: MeasureOptions) -> Table:
    return Table(
        "realized_measures",
        "One row for each trading day from a symbol's first to its last. Variances are daily and decimal.",
        (SYMBOL, DATE, *measure_columns(options)),
        key="date",
    )


REALIZED_MEASURES = realized_measures_table(MeasureOptions())
FORECASTS = Table(
    "forecasts",
    "Out-of-sample forecasts of one day's variance.",
    (
        SYMBOL,
        MODEL,
        *FORECAST_COLUMNS[:2],
        Column("target", "The day forecast: `horizon` trading days after the origin, by the calendar.", "DATE"),
        *FORECAST_COLUMNS[2:],
        Column("measure", "The column of realized_measures that is forecast.", "VARCHAR"),
    ),
    key="origin",
    copied=False,
)
MODEL_PARAMETERS = Table(
    "model_parameters",
    "Each fit's parameters. They hold until the model's next origin in this table.",
    (SYMBOL, MODEL, *PARAMETER_COLUMNS),
    key="origin",
    copied=False,
)
FORECAST_SCORES = Table("forecast_scores", "Mean losses of the forecasts.", (SYMBOL, *SCORE_COLUMNS))
RISK_FORECASTS = Table(
    "risk_forecasts",
    "One-day value at risk and expected shortfall, as log returns.",
    (SYMBOL, MODEL, *RISK_COLUMNS),
    key="origin",
)
RISK_BACKTESTS = Table(
    "risk_backtests",
    "Tests of each model's VaR and ES against the close-to-close returns of ok days.",
    (SYMBOL, MODEL, *RISK_COLUMNS[:2], *BACKTEST_COLUMNS),
)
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

TABLES = (
    SOURCE_FILES,
    REJECTED_ROWS,
    RAW_TICKS,
    OVERLAP_ROWS,
    CLEAN_PRICES,
    REMOVED_TICKS,
    CLEANING_LOG,
    REALIZED_MEASURES,
    FORECASTS,
    MODEL_PARAMETERS,
    FORECAST_SCORES,
    RISK_FORECASTS,
    RISK_BACKTESTS,
    REPORTS,
)
