"""Writes the answers of queries as an Excel workbook. Each cell gets its type from its value, never from its looks."""

import datetime as dt
import decimal
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError, XlsxWriterException

from hfvol_dagster.errors import HfvolError

MOST_ROWS = 1_048_575
"""Below the header."""
MOST_COLUMNS, MOST_CHARACTERS, LONGEST_NAME, MOST_DIGITS = 16_384, 32_767, 31, 15
# Excel has no earlier year, and counts a 29 February in this one.
DATES = dt.date(1900, 3, 1), dt.date(9999, 12, 30)
NUMBER_FORMATS = {str: "@", dt.date: "yyyy-mm-dd", dt.datetime: "yyyy-mm-dd hh:mm:ss.000", dt.time: "hh:mm:ss.000"}
WIDTH, TIMESTAMP_WIDTH = 12, 23
REMEDY = "Nothing was written. Select less, or export to .csv or .parquet."


def cell_value(value: Any) -> Any:
    """The value as Excel can hold it. What it would round or misread becomes text."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int | decimal.Decimal):
        digits = "".join(map(str, decimal.Decimal(value).as_tuple().digits)).rstrip("0")
        return float(value) if len(digits) <= MOST_DIGITS else str(value)
    if isinstance(value, dt.datetime):
        value = value.astimezone(dt.UTC).replace(tzinfo=None) if value.tzinfo else value
        return value if DATES[0] <= value.date() <= DATES[1] else str(value)
    if isinstance(value, dt.date):
        return value if DATES[0] <= value <= DATES[1] else str(value)
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return value if isinstance(value, dt.time) and not value.tzinfo else str(value)


class Workbook:
    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self._book, self._bold = book, book.add_format({"bold": True, "num_format": "@"})
        self._formats = {kind: book.add_format({"num_format": form}) for kind, form in NUMBER_FORMATS.items()}

    def add_sheet(self, name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Write a header and rows. Raises where Excel could not hold them all."""
        if len(name) > LONGEST_NAME:
            raise HfvolError(f'"{name}" is longer than the {LONGEST_NAME} characters of a sheet\'s name', REMEDY)
        if len(columns) > MOST_COLUMNS:
            raise HfvolError(f"{len(columns):,} columns are more than the {MOST_COLUMNS:,} of a sheet", REMEDY)
        sheet, row = self._book.add_worksheet(name), 0
        for column, title in enumerate(columns):
            self._write_text(sheet, 0, column, title, self._bold, title)
        widths = [max(WIDTH, len(title) + 4) for title in columns]
        for row, values in enumerate(rows, 1):
            if row > MOST_ROWS:
                raise HfvolError(f"there are more rows than the {MOST_ROWS:,} of a sheet", REMEDY, place=name)
            for column, value in enumerate(map(cell_value, values)):
                if isinstance(value, float):
                    sheet.write_number(row, column, value)
                elif isinstance(value, str):
                    self._write_text(sheet, row, column, value, self._formats[str], columns[column])
                elif isinstance(value, bool):
                    sheet.write_boolean(row, column, value)
                elif value is not None:
                    sheet.write_datetime(row, column, value, self._formats[type(value)])
                    if isinstance(value, dt.datetime):
                        widths[column] = max(widths[column], TIMESTAMP_WIDTH)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, min(width, 50))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, row, len(columns) - 1)

    @staticmethod
    def _write_text(sheet: Any, row: int, column: int, text: str, form: Any, title: str) -> None:
        # Excel counts in UTF-16, where some characters take two places.
        if 2 * len(text) > MOST_CHARACTERS and (length := len(text.encode("utf-16-le")) // 2) > MOST_CHARACTERS:
            problem = f"a text of {length:,} characters is longer than the {MOST_CHARACTERS:,} of a cell"
            raise HfvolError(problem, REMEDY, place=f"{sheet.name}, row {row:,}, column {title[:50]}")
        sheet.write_string(row, column, text, form)


@contextmanager
def writing_workbook(file: Path) -> Iterator[Workbook]:
    """Yields a workbook, which is in `file` on leaving. Rows wait on disk, and not in memory."""
    with TemporaryDirectory(prefix="hfvol-") as folder:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        try:
            yield Workbook(book)
        except BaseException:
            # Only this closes its temporary files.
            with suppress(XlsxWriterException, OSError):
                book.close()
            raise
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
