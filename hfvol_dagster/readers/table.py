"""A table of cells: what a container of any kind hands to the general reader."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import polars as pl

HEAD_ROWS = 500
MAX_COLUMNS = 5_000


@dataclass(frozen=True)
class HeadRow:
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Cells:
    """Consecutive rows, titles and empty ones included."""

    frame: pl.DataFrame
    """`line`; `text`, the row as written; `fields`, its number of cells; and the cells as strings, in columns "0",
    "1", ... Where a row has more cells than were asked for, `overflow` says whether any of those is filled."""
    open_ended: bool = False
    """The last row ends the file without a line end, so it may be cut off."""
    warnings: tuple[str, ...] = ()

    def column(self, index: int) -> pl.Series:
        """Trimmed, with "" for an empty or absent cell."""
        return self.frame[str(index)].fill_null("").str.strip_chars()


class Table(Protocol):
    head: list[HeadRow]
    """The first `HEAD_ROWS` rows that are not empty, with trimmed cells."""
    details: dict[str, str]
    point_is_decimal: bool
    """Whether the container itself shows that 1.234 is not a thousand and more."""

    def chunks(self, width: int) -> Iterator[Cells]:
        """All rows from the top, `width` cells of each. It can be called again while an earlier call is running."""
        ...
