"""A JSON document or JSON Lines to a table of cells."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count, islice
from pathlib import Path
from statistics import mode
from typing import Any

import polars as pl

from hfvol_dagster.errors import InputError, suggestion
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.table import json_text
from hfvol_dagster.readers.table.cells import HEAD_ROWS, Cells
from hfvol_dagster.readers.table.json_columns import ABOUT_ROWS, BLOCK_BYTES, BLOCK_ROWS, MAX_TEXT, Columns
from hfvol_dagster.readers.table.json_layouts import (
    NESTED,
    Rows,
    find_rows,
    has_price,
)
from hfvol_dagster.readers.table.spool import Spool
from hfvol_dagster.readers.table.typed import TypedTable

_ERROR_KEY = re.compile(r"(?i)err|msg$|message$")


class JsonTable(TypedTable):
    """A row's `line` is its line in JSON Lines, and its number in a document."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        start = json_text.opening(path, options)
        self._wanted, self._quote = options.table, " ".join(start[: 10 * MAX_TEXT].split())[:MAX_TEXT]
        self._columns = Columns()
        self._passed_over: dict[str, int] = {}
        is_lines = json_text.has_a_value_a_line(start)
        frames = self._of_lines(path, options) if is_lines else self._of_document(path, options)
        self._spool = Spool(frames, path.stat().st_size)
        self._used, names = self._columns.used()
        details = {"container": "JSON Lines" if is_lines else "JSON"} | ({"table": self._name} if self._name else {})
        super().__init__(names, self._spool.n_rows, details, tuple(self._warnings_about_keys(is_lines)))

    def _of_document(self, path: Path, options: ReadOptions) -> Iterator[pl.DataFrame]:
        values = json_text.document_values(path, options)
        found = [find_rows(value) for value in values]
        if len(values) == 1 and _is_a_message(values[0], found[0]):
            raise self._no_rows()
        self._choose([rows for some in found for rows in some])
        lines = count(1)
        for value, some in zip(values, found, strict=True):
            chosen = self._chosen(some, self._columns.n_added + 1)
            for rows in chosen:
                around = self._columns.around(rows)
                for row in rows.rows:
                    if self._columns.add(next(lines), row, around):
                        yield self._columns.frame()
            if not chosen:
                self._add_other(next(lines), json.dumps(value), value)
        yield self._columns.frame()

    def _of_lines(self, path: Path, options: ReadOptions) -> Iterator[pl.DataFrame]:
        columns, lines = self._columns, json_text.line_values(path, options)
        self._choose(self._first_rows(lines))
        # What was worked out for each envelope that held one flat record.
        arounds: dict[Any, dict[Any, Any]] = {}
        for line, text, value in json_text.line_values(path, options):
            n_brackets, envelope = text.count("{") + text.count("["), None
            if n_brackets == 2 and type(value) is dict and type(value.get(self._name)) is dict:
                envelope = tuple((value | {self._name: None}).items())
            # The first two cases are most files, at a fraction of the cost.
            if n_brackets == 1 and not self._name and type(value) in NESTED and columns.fits(value):
                columns.add(line, value, {})
            elif envelope in arounds and columns.fits(value[self._name]):
                columns.add(line, value[self._name], arounds[envelope])
            elif chosen := self._chosen(_rows_of_line(value), line):
                for rows in chosen:
                    around = columns.around(rows)
                    if envelope and len(arounds) < 10_000:
                        arounds[envelope] = around
                    for row in rows.rows:
                        if columns.add(line, row, around):
                            yield columns.frame()
            else:
                self._add_other(line, text, value)
            if columns.is_full(len(text)):
                yield columns.frame()
        yield columns.frame()

    def _first_rows(self, lines: Iterable[tuple[int, str, Any]]) -> list[Rows]:
        """What the first lines hold, and the first that `table` names. It is only enough to choose by."""
        found: list[Rows] = []
        n_bytes, is_met = 0, self._wanted is None
        for line, text, value in lines:
            some = [rows._replace(rows=rows.first, envelope={}) for rows in _rows_of_line(value)]
            n_bytes += len(text)
            is_wanted = any(map(self._is_wanted, some))
            has_enough = len(found) >= HEAD_ROWS or (found and n_bytes > BLOCK_BYTES)
            if is_wanted or not has_enough:
                found += some
            is_met = is_met or is_wanted
            if (has_enough and is_met) or (not found and line > BLOCK_ROWS):
                break
        return found

    def _is_wanted(self, rows: Rows) -> bool:
        return self._wanted in (rows.name, ".".join(rows.path))

    def _choose(self, found: list[Rows]) -> None:
        """Settles which list is read, and how long its arrays are."""
        if not found:
            raise self._no_rows()
        self._name = _only_name(found) if self._wanted is None else self._wanted_name(found, self._wanted)
        first = (row for rows in found if rows.name == self._name for row in rows.first)
        self._columns.array_length = mode([len(row) for row in first if isinstance(row, list)] or [0])

    def _wanted_name(self, found: list[Rows], wanted: str) -> str:
        for rows in filter(self._is_wanted, found):
            return rows.name
        names = dict.fromkeys(".".join(rows.path) for rows in found if rows.path)
        remedy = suggestion(wanted, names) if names else "It has one list only. Remove `table`."
        raise InputError(f'it has no list of rows "{wanted}"', remedy or "Check `table`.")

    def _chosen(self, found: list[Rows], line: int) -> list[Rows]:
        if self._wanted is not None:
            return list(filter(self._is_wanted, found))
        for rows in found:
            if rows.has_time and rows.name != self._name and len(self._passed_over) < 10:
                self._passed_over.setdefault(rows.name, line)
        return [rows for rows in found if rows.name == self._name]

    def _add_other(self, line: int, text: str, value: Any) -> None:
        """A line or a page without rows is rejected if it is damaged or an error, and else counted as a note."""
        fault = value if isinstance(value, json_text.Damaged) else "an error reply" if _is_error(value) else None
        if not fault and type(value) not in NESTED:
            fault = "no record"
        self._columns.add_other(line, text, fault and str(fault))

    def _no_rows(self) -> InputError:
        return InputError(f"it holds no rows, only: {self._quote}", "If that is an error, download it again.")

    def _warnings_about_keys(self, is_lines: bool) -> Iterator[str]:
        place = "line" if is_lines else "row"
        for name, line in self._passed_over.items():
            yield f'The records under "{name}", from {place} {line}, were passed over. `table = "{name}"` reads them.'
        for key, line in islice(self._columns.late.items(), 5):
            yield f'The key "{key}" first appears in {place} {line}. The rows before it have no such value.'

    def _frames(self) -> Iterator[pl.DataFrame]:
        for block in self._spool:
            for frame in block.iter_slices(self._chunk_rows):
                # The general reader takes a row with one word for a note, and a row of words for a damaged record.
                first = pl.when(pl.col("text").is_not_null()).then(pl.lit("?"))
                other = pl.when(pl.col("fault").is_not_null()).then(pl.lit("?"))
                cells = (
                    pl.coalesce(pl.col(name) if name in frame.columns else None, other if index else first)
                    for index, name in enumerate(self._used)
                )
                yield frame.select(*(cell.alias(str(index)) for index, cell in enumerate(cells)), *ABOUT_ROWS)

    def _cells(self, frame: pl.DataFrame, first_line: int, width: int) -> Cells:
        cells = Cells.of(frame.drop(*ABOUT_ROWS), first_line, width).frame
        fields = pl.when(frame["fault"].is_null()).then(width).otherwise(0)
        return _JsonCells(cells.with_columns(frame["line"], frame["fault"], fields=fields, as_written=frame["text"]))


class _JsonCells(Cells):
    def written(self, rows: pl.Series) -> pl.DataFrame:
        return super().written(rows).with_columns(text=pl.coalesce("as_written", "text"))


def _only_name(found: list[Rows]) -> str:
    found = [rows for rows in found if rows.has_time] or found
    counts = Counter(rows.name for rows in found)
    # A feed's rare messages, such as the answer to a subscription, are no list of their own.
    rare = max(counts.values()) / 5
    names = list({rows.name: None for rows in found if counts[rows.name] > rare or not rows.is_single})
    if names[1:]:
        listed = ", ".join(f'"{name}"' for name in names[:10])
        remedy = f'Choose one, as in `table = "{names[0] or names[1]}"`.'
        raise InputError(f"it has {len(names):,} lists of rows ({listed})", remedy)
    return names[0]


def _rows_of_line(value: Any) -> list[Rows]:
    """Find the rows of one line. A record with a price counts even if its time is not recognized."""
    found = find_rows(value)
    if found or type(value) not in NESTED or len(value) < 2 or _is_error(value) or not has_price(value):
        return found
    return [Rows((), [value], is_single=True, has_time=False)]


def _is_a_message(value: Any, found: list[Rows]) -> bool:
    """Whether a document is an API's answer without rows, which may well have a time or a list of errors."""
    if _is_error(value):
        return not any(rows.has_time and not rows.is_single for rows in found)
    return len(found) == 1 and found[0].is_single and not has_price(found[0].first[0])


def _is_error(value: Any) -> bool:
    if isinstance(value, list):
        return value[:1] == ["error"]
    cells = value.items() if isinstance(value, dict) else ()
    return any(
        _ERROR_KEY.search(key) and cell and str(cell).lower() not in ("0", "ok", "success") for key, cell in cells
    )
