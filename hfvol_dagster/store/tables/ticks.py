"""The tables from source files to clean prices."""

from hfvol_dagster.cleaning import CLEAN_COLUMNS, REMOVED_COLUMNS
from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import DATE, FILE, LINE, SYMBOL, Table

SOURCE_FILES = Table(
    "source_files",
    "Each file read for a symbol. rows_read = rows_kept + rows_rejected + rows_ignored.",
    (
        SYMBOL,
        FILE,
        Column("format", "The format that it was read as.", "VARCHAR"),
        Column("clock", "The zone that its timestamps were read in.", "VARCHAR"),
        Column("layout", "What detection found.", "VARCHAR"),
        Column("rows_read", "Rows in the file.", "BIGINT"),
        Column("rows_kept", "Rows that gave this symbol a record.", "BIGINT"),
        Column("rows_rejected", "Rows that could not be read; they are in rejected_rows.", "BIGINT"),
        Column("rows_ignored", "Rows that are no records of this symbol, such as titles or other symbols.", "BIGINT"),
        Column("ignored_reasons", "The ignored rows, counted by reason.", "VARCHAR"),
        Column("first_ts", "The earliest timestamp kept, UTC.", "TIMESTAMP"),
        Column("last_ts", "The latest timestamp kept, UTC.", "TIMESTAMP"),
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
RAW_TS = Column("ts", "The timestamp, UTC. A bar has that of its start.", "TIMESTAMP")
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
        Column("condition", "The sale condition: TAQ's letters, or the vendor's own codes as written.", "VARCHAR"),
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
            "repeated: another file has the same row. superseded: a later file has other values at that time. "
            "other_source: a later source covers that time.",
            "VARCHAR",
        ),
    ),
    key="date",
    copied=False,
)
CONTRACT_DAYS = Table(
    "contract_days",
    "For futures: each contract's trading on each day, and which one the day uses. Only its rows are in raw_ticks.",
    (
        SYMBOL,
        DATE,
        Column("contract", "The contract's name, in capitals.", "VARCHAR"),
        Column("used", "Whether the day's prices are this contract's.", "BOOLEAN"),
        Column("chosen_by", "On the first day that it is used: first_day, volume, no_rows or date.", "VARCHAR"),
        Column("n_rows", "Its rows in the files.", "BIGINT"),
        Column("n_distinct", "Those left when overlapping files count once.", "BIGINT"),
        Column("volume", "The sum of its trades' sizes or of its bars' volumes, whichever is larger."),
    ),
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
