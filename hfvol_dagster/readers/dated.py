"""What the readers of small tables with a date in each row share: weights, outside series and events."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.numbers import NumberReader
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.roles import Shape
from hfvol_dagster.readers.table import Cells, HeadRow, Table

MAX_ROWS = 1_000_000


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Put the file's name into any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problem, error.remedy, path, error.place) from None


def head_without_percent(table: Table) -> list[HeadRow]:
    """The table's first rows, in which 17.5% then counts as a number."""
    return [HeadRow(row.line, tuple(cell.removesuffix("%").strip() for cell in row.cells)) for row in table.head]


def all_chunks(table: Table, shape: Shape) -> list[Cells]:
    chunks = []
    for cells in table.chunks(len(shape.names)):
        if cells.frame["line"][-1] > MAX_ROWS:
            raise InputError(f"it has more than {MAX_ROWS:,} rows", "Keep one row for each date and symbol.")
        chunks.append(cells)
    return chunks


def numbers_in(rows: pl.DataFrame, column: str, table: Table, options: ReadOptions) -> pl.Series:
    """A column of text as numbers, else NULL. A percent sign is dropped. `rows` must also have `line`."""
    written = rows.select("line", pl.col(column).str.strip_suffix("%").str.strip_chars())
    return NumberReader(options.decimal, table.point_is_decimal, lambda: iter([written])).read(written)[column]
