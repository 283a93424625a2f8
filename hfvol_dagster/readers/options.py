"""The settings that say how a source's files are read, and the names of formats and columns that they accept.

Every reader takes these options, so nothing here imports a reader.
"""

import re
from typing import Any, Literal, Self, get_args

import polars as pl
from pydantic import Field, PositiveInt, field_validator, model_validator

from hfvol_dagster.errors import suggestion
from hfvol_dagster.readers.notation.clock import parse_clock
from hfvol_dagster.readers.notation.names import DAILY_ROLES, is_daily_role
from hfvol_dagster.schema import Options

FormatName = Literal[
    "lobster",
    "databento",
    "dukascopy",
    "lean",
    "taq",
    "histdata",
    "ninjatrader",
    "metatrader",
    "gain",
    "binance",
    "bitcoincharts",
    "kraken",
    "tardis",
    "daily",
    "delimited",
]
FORMAT_NAMES: tuple[str, ...] = ("auto", *get_args(FormatName))
OHLC = ("open", "high", "low", "close")
PRICE_ROLES = ("price", "bid", "ask", *OHLC)
ROLES = (
    "time",
    "date",
    *PRICE_ROLES,
    "size",
    "symbol",
    "venue",
    "condition",
    "correction",
    "type",
    "millisecond",
    "am_pm",
)
WHITESPACE = "whitespace"
_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600}


def check_column(role: str, column: Any) -> None:
    """Raise ValueError unless a value of `columns` is a name or a position."""
    if isinstance(column, bool) or column == "" or (isinstance(column, int) and column < 1):
        raise ValueError(f"{role} needs a column's name, or its position counted from 1")


class TableOptions(Options):
    """How to find the table in a file and read its cells, whatever the rows hold."""

    ignore_columns: tuple[str | PositiveInt, ...] = ()
    """Names or positions of columns to pass over, whatever they seem to hold."""
    where: dict[str, str | int] = Field(default_factory=dict)
    """Read only the rows with these values, such as `{ expiry = "202403" }`. The others are counted."""
    separator: str | None = None
    """What stands between the cells: one character, "tab" or "whitespace". Detected if not given."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only when every number reads both ways, as 1.234 does."""
    encoding: str | None = None
    """The encoding of files without a byte-order mark, such as "cp1251". Otherwise UTF-8, UTF-16 or Windows-1252."""
    member: str | None = None
    """Which file to read in a zip archive that holds several: a name, or a pattern such as "*_trades.csv"."""
    sheet: str | int | None = None
    """Which sheet to read in a workbook that has several filled: a name, or a position from 1."""
    table: str | None = None
    """Which table to read in a DuckDB or SQLite file that has several. In a JSON file with several lists of rows, the
    keys that lead to one, such as "result.trades"."""
    query: str | None = None
    """A SELECT statement that gives the rows of a DuckDB or SQLite file, in place of `table`."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year. Needed only when every date reads both ways, as 01/02/2024 does."""

    @field_validator("ignore_columns", mode="before")
    @classmethod
    def _one_or_many_columns(cls, columns: Any) -> Any:
        return [columns] if isinstance(columns, str | int) else columns

    @field_validator("sheet", mode="before")
    @classmethod
    def _name_or_position(cls, sheet: Any) -> Any:
        if isinstance(sheet, bool) or (isinstance(sheet, int) and sheet < 1):
            raise ValueError("it needs a sheet's name, or its position counted from 1")
        return sheet

    @field_validator("timezone", check_fields=False)
    @classmethod
    def _known_clock(cls, name: str | None) -> str | None:
        return None if name is None else parse_clock(name).name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        separator = {"tab": "\t", "\\t": "\t", " ": WHITESPACE}.get(separator or "", separator)
        if separator in (None, WHITESPACE) or re.fullmatch(r"[\t\x01\x1f!#-/:-@\\^_|~]", separator or ""):
            return separator
        raise ValueError('a separator is one punctuation mark, "tab" or "whitespace"')

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "ascii")
        except (LookupError, UnicodeError):
            hint = suggestion(encoding or "", ["utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "shift_jis", "gbk"])
            raise ValueError(f'"{encoding}" is not an encoding. {hint}') from None
        return encoding


class ReadOptions(TableOptions):
    """How to read a symbol's files."""

    format: str = "auto"
    """The files' format. "auto" finds it from each file."""
    timezone: str | None = None
    """The clock of timestamps without an offset: "America/New_York", "UTC-5", or shifted: "America/New_York+7h"."""
    columns: dict[str, str | int] = Field(default_factory=dict)
    """Where detection needs help: a column's name, or its position from 1, for any of the roles time, date, price,
    bid, ask, size, open, high, low, close, symbol, venue, condition, correction, type (words such as TRADE, BID and
    ASK), millisecond and am_pm. In daily files: date, symbol, open, close, return_oc, return_cc, n_ticks and the name
    of any measure."""
    kind: Literal["auto", "ticks", "bars"] = "auto"
    """What the rows are. "auto" goes by the columns, and by whether open, high and low are those of bars."""
    dates: Literal["auto", "calendar", "trading"] = "auto"
    """What the date of a night's row is. A "trading" date is that of the day which the night opens, as when Friday's
    21:00 is dated Monday. "auto" goes by the order of the rows."""
    time_format: str | None = None
    """A strftime pattern for timestamps that are not recognized, such as "%Y|%m|%d %Hh%M". It covers the date column,
    a space and the time column. For a time column of bare digits: "%H%M", "%H%M%S" or "%H%M%S%3f"."""
    epoch_unit: Literal["s", "ms", "us", "ns", "excel"] | None = None
    """The unit of numeric timestamps: since 1970 in UTC or, beside a date column, since midnight. "excel" is a
    spreadsheet's count of days."""
    epoch_clock: Literal["UTC", "timezone"] = "UTC"
    """The clock that numeric timestamps count on. Some brokers count from 1970 on their own, which `timezone` names."""
    price_notation: Literal["decimal", "32nds", "8ths"] = "decimal"
    """How prices are written. In "32nds", as for Treasury futures, 110'165 is 110 and 16.5/32. In "8ths", as for
    grains, 450'2 is 450 and 2/8."""
    bar_length: int | None = Field(default=None, gt=0, lt=86_400)
    """The length of a bar, in seconds or as "30s", "5min", "1h". Detected if not given. With it, a table with one price
    column is read as the closes of bars."""
    bar_stamp: Literal["auto", "start", "end"] = "auto"
    """Which end of a bar its timestamp marks. "auto" takes the start, unless the first and last bars of the days
    show the end."""
    filled_bars: Literal["auto", "keep"] = "auto"
    """Unless "keep", it leaves out the bars that the vendor only filled in with the last price."""
    price_scale: float = Field(default=1.0, gt=0)
    """What the file's prices are multiplied by: 0.0001 for prices written in ten-thousandths."""
    units: Literal["decimal", "percent"] | None = None
    """Of a daily file. "percent": returns in %, variances in %², quarticities in %⁴. Unset, they must look decimal."""

    @model_validator(mode="after")
    def _settings_fit_the_format(self) -> Self:
        for role in self.columns:
            if self.format == "daily" and role != "time" and not is_daily_role(role):
                raise ValueError(f'"{role}" is not a column of a daily file. {suggestion(role, DAILY_ROLES)}')
            if self.format not in ("auto", "daily") and role not in ROLES:
                raise ValueError(f'"{role}" is a column of daily files only. Set `format = "daily"`')
        if self.units and self.format not in ("auto", "daily"):
            raise ValueError('`units` is for `format = "daily"` only. Prices are scaled as in `price_scale = 0.01`')
        return self

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str) -> str:
        if name not in FORMAT_NAMES:
            raise ValueError(f'"{name}" is not a format. {suggestion(name, FORMAT_NAMES)}')
        return name

    @field_validator("columns", mode="before")
    @classmethod
    def _known_roles(cls, columns: Any) -> Any:
        for role, column in columns.items() if isinstance(columns, dict) else ():
            if role not in ROLES and not is_daily_role(str(role)):
                hint = suggestion(str(role), (*ROLES, *DAILY_ROLES)) or suggestion("", ROLES)
                raise ValueError(f'"{role}" is not a role of a column. {hint}')
            check_column(role, column)
        return columns

    @field_validator("time_format")
    @classmethod
    def _usable_pattern(cls, pattern: str | None) -> str | None:
        if pattern is None:
            return None
        # Python's ".%f" is a fraction; to polars it is a count of nanoseconds, which would misread ".5".
        pattern = pattern.replace(".%f", "%.f")
        if "%Z" in pattern or "%f" in pattern or not re.search("%-?[MTRXcr+]", pattern):
            raise ValueError('it needs hours and minutes, "%.f" for a fraction and "%z" for an offset')
        try:
            pl.Series(["0"]).str.to_datetime(pattern, strict=False)
        except pl.exceptions.PolarsError:
            raise ValueError(f'"{pattern}" is not a pattern such as "%Y-%m-%d %H:%M:%S%.f"') from None
        return pattern

    @field_validator("bar_length", mode="before")
    @classmethod
    def _in_seconds(cls, length: Any) -> Any:
        if not isinstance(length, str):
            return length
        match = re.fullmatch(r"(\d+) ?(s|sec|m|min|h)?", length.strip().lower())
        if not match:
            raise ValueError(f'"{length}" is not a length such as 60, "30s", "5min" or "1h"')
        return int(match[1]) * _SECONDS[match[2] or "s"]
