"""The settings that say how the files of an outside series or of event dates are read."""

from typing import Any, Literal

import polars as pl
from pydantic import Field, field_validator

from hfvol_dagster.errors import suggestion
from hfvol_dagster.readers.options import ReadOptions, TableOptions, check_column

_ROLES = ("date", "value", "symbol", "scheduled")


class OutsideReadOptions(TableOptions):
    columns: dict[str, str | int] = Field(default_factory=dict)
    """Where detection needs help: a column's name, or its position from 1, for the roles date and symbol, a series'
    value, and the events' scheduled (false for a date that was not known in advance)."""
    label: str | None = None
    """What a file of several series calls this one, in its header or its column of symbols, if not by its name."""
    time_format: str | None = None
    """A strftime pattern for dates that are not recognized, such as "%Y|%m|%d"."""
    epoch_unit: Literal["s", "ms", "us", "ns", "excel"] | None = None
    """The unit of numeric dates, counted from 1970 in UTC. "excel" is a spreadsheet's count of days."""
    timezone: str | None = None
    """The clock, such as "Asia/Tokyo", that gives the date of a numeric timestamp or of one with an offset. Without it,
    a date is taken as written."""

    def for_table(self) -> ReadOptions:
        """Convert to the `ReadOptions` that open the file and parse its dates and numbers."""
        shared = OutsideReadOptions.model_fields.keys() - {"columns", "label", "time_format"}
        return ReadOptions(**{name: getattr(self, name) for name in shared})

    @field_validator("columns", mode="before")
    @classmethod
    def _known_roles(cls, columns: Any) -> Any:
        for role, column in columns.items() if isinstance(columns, dict) else ():
            if role not in _ROLES:
                raise ValueError(f'"{role}" is not a role of a column. {suggestion(str(role), _ROLES)}')
            check_column(role, column)
        return columns

    @field_validator("time_format")
    @classmethod
    def _usable_pattern(cls, pattern: str | None) -> str | None:
        try:
            pl.Series(["0"]).str.to_date(pattern or "%F", strict=False)
        except pl.exceptions.PolarsError:
            raise ValueError(f'"{pattern}" is not a pattern such as "%Y-%m-%d"') from None
        return pattern
