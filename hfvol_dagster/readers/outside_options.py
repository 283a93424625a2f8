"""The settings that say how the files of an outside series or of event dates are read."""

from typing import Any, Literal

import polars as pl
from pydantic import Field, PositiveInt, ValidationError, ValidationInfo, field_validator

from hfvol_dagster.errors import suggestion
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.schema import Options

_ROLES = ("date", "value", "symbol", "scheduled")


class OutsideReadOptions(Options):
    columns: dict[str, str | int] = Field(default_factory=dict)
    """Where detection needs help: a column's name, or its position from 1, for the roles date and symbol, a series'
    value, and the events' scheduled (false for a date that was not known in advance)."""
    ignore_columns: tuple[str | PositiveInt, ...] = ()
    """Names or positions of columns that have no role, whatever they seem to."""
    where: dict[str, str | int] = Field(default_factory=dict)
    """Read only the rows with these values, such as `{ event = "CPI" }`. The others are counted."""
    label: str | None = None
    """What a file of several series calls this one, in its header or its column of symbols, if not by its name."""
    separator: str | None = None
    """What stands between the cells: one character, "tab" or "whitespace". Detected if not given."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only when every number reads both ways, as 1.234 does."""
    encoding: str | None = None
    """The encoding of files without a byte-order mark, such as "cp1251". Otherwise UTF-8, UTF-16 or Windows-1252."""
    member: str | None = None
    """Which file to read in a zip archive that holds several: a name, or a pattern such as "*_vix.csv"."""
    sheet: str | int | None = None
    """Which sheet to read in a workbook that has several filled: a name, or a position from 1."""
    table: str | None = None
    """Which table to read in a DuckDB or SQLite file that has several. In a JSON file with several lists of rows, the
    keys that lead to one, such as "quarterlyEarnings"."""
    query: str | None = None
    """A SELECT statement that gives the rows of a DuckDB or SQLite file, in place of `table`."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year. Needed only when every date reads both ways, as 01/02/2024 does."""
    time_format: str | None = None
    """A strftime pattern for dates that are not recognized, such as "%Y|%m|%d"."""
    epoch_unit: Literal["s", "ms", "us", "ns", "excel"] | None = None
    """The unit of numeric dates, counted from 1970 in UTC. "excel" is a spreadsheet's count of days."""
    timezone: str | None = None
    """The clock, such as "Asia/Tokyo", that gives the date of a numeric timestamp or of one with an offset. Without it,
    a date is taken as written."""

    def for_table(self) -> ReadOptions:
        """The same settings as the steps of the readers take them."""
        shared = OutsideReadOptions.model_fields.keys() - {"columns", "label", "time_format"}
        return ReadOptions(**{name: getattr(self, name) for name in shared})

    @field_validator("ignore_columns", "separator", "encoding", "sheet", "timezone", mode="before")
    @classmethod
    def _as_for_a_symbol(cls, value: Any, info: ValidationInfo) -> Any:
        name = str(info.field_name)
        try:
            return getattr(ReadOptions.model_validate({name: value}), name)
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None

    @field_validator("columns", mode="before")
    @classmethod
    def _known_roles(cls, columns: Any) -> Any:
        for role, column in columns.items() if isinstance(columns, dict) else ():
            if role not in _ROLES:
                raise ValueError(f'"{role}" is not a role of a column. {suggestion(str(role), _ROLES)}')
            if isinstance(column, bool) or column == "" or (isinstance(column, int) and column < 1):
                raise ValueError(f"{role} needs a column's name, or its position counted from 1")
        return columns

    @field_validator("time_format")
    @classmethod
    def _usable_pattern(cls, pattern: str | None) -> str | None:
        try:
            pl.Series(["0"]).str.to_date(pattern or "%F", strict=False)
        except pl.exceptions.PolarsError:
            raise ValueError(f'"{pattern}" is not a pattern such as "%Y-%m-%d"') from None
        return pattern
