"""The two types that all formats share: `Source`, a file with its reading options, and `Format`, which reads one."""

import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path, PurePosixPath

import polars as pl

from hfvol_dagster.calendars import DAY, EPOCH
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.notation.names import plain
from hfvol_dagster.readers.options import FormatName, ReadOptions
from hfvol_dagster.readers.roles import below_titles
from hfvol_dagster.readers.table import HeadRow, Table, open_table
from hfvol_dagster.readers.values import fixed_rows, group_marks, ungrouped, ungrouped_cells, with_bare_timestamps

NEW_YORK = "America/New_York"
NUMBER = r"-?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"
_POINT_ZERO = re.compile(r"[.,]00?(?![^\x1f])")
# A parse is stored under this many parts of its path, so nothing further up may decide how a file is read.
PATH_PARTS = 5


@dataclass(frozen=True)
class Source:
    path: Path
    options: ReadOptions
    calendar: str | None = None

    @cached_property
    def table(self) -> Table:
        """Open the file as a table. Raises InputError if it is none, so binary formats come first in the registry."""
        return with_bare_timestamps(self._as_saved, self._group_marks)

    @cached_property
    def _as_saved(self) -> Table:
        return open_table(self.path, self.options)

    @cached_property
    def _group_marks(self) -> str | None:
        marks = group_marks(self._as_saved.head)
        return None if marks == self.options.decimal else marks

    @cached_property
    def members(self) -> list[str]:
        """The names of the files in a zip archive that may be the one to read."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                names = archive.namelist()
        except (OSError, zipfile.BadZipFile, NotImplementedError, ValueError):
            return []  # no archive, or a fault that reading it will name
        pattern = f"*/{self.options.member or '*'}"
        return [PurePosixPath(name).name for name in names if fnmatchcase(f"/{name}", pattern)]

    @cached_property
    def folders(self) -> tuple[str, ...]:
        return self.path.absolute().parts[-PATH_PARTS:-1]

    @cached_property
    def head(self) -> list[HeadRow]:
        """The table's first rows, less what a spreadsheet may add: titles, thousands separators, empty last columns."""
        rows = below_titles(self.table.head)
        if marks := self._group_marks:
            rows = [HeadRow(row.line, tuple(ungrouped(cell, marks) for cell in row.cells)) for row in rows]
        if rows[0].cells[-1]:
            return rows
        width = max(position for row in rows for position, cell in enumerate(row.cells, 1) if cell)
        return [HeadRow(row.line, row.cells[:width]) for row in rows]

    @cached_property
    def snake_header(self) -> list[str]:
        """The cells of the first row of `head`, in lower case and with underscores for spaces."""
        return [cell.lower().replace(" ", "_") for cell in self.head[0].cells]

    @cached_property
    def header(self) -> list[str]:
        """The cells of the first row of `head` as plain names. They mean nothing if the file has no header."""
        return [plain(cell) for cell in self.head[0].cells]

    @cached_property
    def decimal_mark(self) -> str:
        """Vendors write a point; a spreadsheet may have made it a comma. 1,234 alone does not show that."""
        has_comma = any(re.fullmatch(r"\d+,(\d\d?|\d{4,})", text) for row in self.head for text in row.cells)
        return self.options.decimal or ("," if has_comma or self._group_marks == "." else ".")

    @cached_property
    def has_header(self) -> bool:
        return not any(re.match(r"-?\d", cell) for cell in self.head[0].cells)

    def by_name(self, **names: str) -> dict[str, int]:
        """`columns` from each role's plain name. Empty unless the header has them all."""
        if not set(names.values()) <= set(self.header):
            return {}
        return {role: self.header.index(name) + 1 for role, name in names.items()}

    def rows(self, width: int, least: int | None = None, last_is_price: bool = False) -> Iterator[pl.DataFrame]:
        """The cells of a layout with fixed columns, as `fixed_rows` gives them."""
        for rows in fixed_rows(self.table, self.head[0], width, least, last_is_price):
            if marks := self._group_marks:
                rows = rows.with_columns(ungrouped_cells(pl.col(str(index)), marks) for index in range(width))
            yield rows

    def named(self, pattern: str) -> re.Match[str] | None:
        """Matches the start of the name of the file in the archive, or else of the file's own."""
        matches = (re.match(pattern, name, re.IGNORECASE | re.ASCII) for name in [*self.members, self.path.name])
        return next(filter(None, matches), None)

    def fitting(self, *cells: str) -> list[tuple[str, ...]]:
        """The first rows that have these patterns as their cells. Empty unless most rows do, a header aside."""
        pattern = re.compile("\x1f".join(f"(?:{cell})" for cell in cells), re.ASCII)
        rows = [row for row, joined in self._first_rows if pattern.fullmatch(joined)]
        return rows if 2 * len(rows) >= len(self._first_rows) else []

    @cached_property
    def _first_rows(self) -> list[tuple[tuple[str, ...], str]]:
        # A program that held the numbers as floats wrote 0 as 0.0.
        texts = (_POINT_ZERO.sub("", "\x1f".join([cell[:40] for cell in row.cells[:40]])) for row in self.head[:60])
        return [(tuple(text.split("\x1f")), text) for text in texts]

    def price_scale(self, vendors: float | None) -> float | None:
        """The user's `price_scale` if it is set, and else the vendor's."""
        return self.options.price_scale if "price_scale" in self.options.model_fields_set else vendors

    def unlike(self, layout: str) -> InputError:
        problem = f"it does not have the layout of {layout}"
        return InputError(problem, 'Check `format`; "delimited" reads any table.', place=f"line {self.head[0].line}")


@dataclass(frozen=True)
class Format:
    name: FormatName
    description: str
    recognizes: Callable[[Source], bool]
    read: Callable[[Source], Iterator[Batch]]


def midnight(day: str) -> int:
    """The date in a file's name, in microseconds since 1970."""
    try:
        return (date.fromisoformat(day) - EPOCH).days * DAY
    except ValueError:
        raise InputError(f'"{day}" in its name is no date', "Give it the name that the vendor gave it.") from None
