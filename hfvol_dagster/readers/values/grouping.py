"""Thousands separators that a spreadsheet gave to numbers which never have them: timestamps, ids, a vendor's cells."""

import re
from functools import partial

import polars as pl

from hfvol_dagster.readers.notation.timestamps import epoch_unit_of, is_date
from hfvol_dagster.readers.table import EditedTable, HeadRow, Table

_ROWS = 30
_SPACES = " \xa0\u202f"
_DECIMALS = {",": r"\.", ".": ",", _SPACES: "[.,]"}
# Between line ends. 1,234 alone is not among them.
_TELLING = {
    marks: re.compile(rf"\n[1-9]\d?\d?[{marks}]\d{{3}}(?:(?:[{marks}]\d{{3}})+(?:{point}\d+)?|{point}\d+)\n")
    for marks, point in _DECIMALS.items()
}


def group_marks(rows: list[HeadRow]) -> str | None:
    """The characters that separate thousands in the last of these rows, if a number there shows it."""
    text = "\n".join(["", *(cell[:40] for row in rows[-_ROWS:] for cell in row.cells[:40]), ""])
    return next((marks for marks, pattern in _TELLING.items() if pattern.search(text)), None)


def _grouped(marks: str) -> str:
    return rf"^-?[1-9][0-9]?[0-9]?(?:[{marks}][0-9]{{3}})+(?:{_DECIMALS[marks]}[0-9]+)?$"


def ungrouped(cell: str, marks: str) -> str:
    return re.sub(f"[{marks}]", "", cell) if re.match(_grouped(marks), cell) else cell


def ungrouped_cells(cells: pl.Expr, marks: str) -> pl.Expr:
    return pl.when(cells.str.contains(_grouped(marks))).then(cells.str.replace_all(f"[{marks}]", "")).otherwise(cells)


def with_bare_timestamps(table: Table, marks: str | None) -> Table:
    """The table with 1,710,768,600 and 20240318.0 as bare digits, in the columns that hold such times and dates."""
    last = table.head[-1].cells
    for index, cell in enumerate(last[:40]):
        bare = re.sub(r"^([0-9]{8})\.0$", r"\1", ungrouped(cell, marks) if marks else cell)
        if bare != cell and (epoch_unit_of(bare) or (len(bare) == 8 and is_date(bare))):
            table = EditedTable(table, index, partial(_bare, index, marks))
    return table


def _bare(index: int, marks: str | None, columns: list[pl.Expr]) -> pl.Expr:
    return (ungrouped_cells(columns[index], marks) if marks else columns[index]).str.strip_suffix(".0")
