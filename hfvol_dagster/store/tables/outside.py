"""The tables of outside series and event dates."""

from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import FILE, LINE, Table

_SERIES = Column("series", "The series' name in hfvol.toml.", "VARCHAR")
_EVENT = Column("event", "The events' name in hfvol.toml.", "VARCHAR")
_FILE_COLUMNS = (
    FILE,
    Column("layout", "The columns that were taken.", "VARCHAR"),
    Column("rows_read", "Rows in the file.", "BIGINT"),
    Column("rows_kept", "Those of them that count.", "BIGINT"),
    Column("left_out", "The others, counted by reason, with the first line of each.", "VARCHAR"),
    Column("status", "ok; or gone, growing or unreadable, and then the rows that it gave before stay.", "VARCHAR"),
    Column("error", "Why it is unreadable.", "VARCHAR"),
)
OUTSIDE_SERIES = Table(
    "outside_series",
    "The values of each [series].",
    (
        _SERIES,
        Column("date", "The value's date.", "DATE"),
        Column("value", "As the file has it."),
        Column("known_at", "From when a forecast may use it, UTC.", "TIMESTAMP"),
        FILE,
        LINE,
    ),
)
SERIES_FILES = Table("series_files", "Each file read for a [series].", (_SERIES, *_FILE_COLUMNS))
EVENT_DATES = Table(
    "event_dates",
    "The dates of each [events].",
    (
        _EVENT,
        Column("date", "The event's date.", "DATE"),
        Column("symbol", "Whose event it is, as the file names it. NULL for every symbol's.", "VARCHAR"),
        FILE,
        LINE,
    ),
)
EVENT_FILES = Table("event_files", "Each file read for an [events].", (_EVENT, *_FILE_COLUMNS))
