"""Reads a file of dated weights or positions. An unreadable row is an error, as it would change the portfolio."""

import datetime as dt
from collections.abc import Collection
from pathlib import Path

import polars as pl

from hfvol_dagster.calendars import utc_date
from hfvol_dagster.errors import InputError, suggestion
from hfvol_dagster.readers.dated import all_chunks, errors_naming, head_without_percent, numbers_in
from hfvol_dagster.readers.notation.names import plain
from hfvol_dagster.readers.notation.timestamps import is_date, is_timestamp
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.roles import Shape, find_shape
from hfvol_dagster.readers.table import Cells, Table, open_table
from hfvol_dagster.readers.values import TimestampReader, cell_faults, ignored_rows

_AMOUNTS = ("weight", "weights", "position", "positions", "units", "quantity", "qty", "shares", "amount", "size")
_LAYOUTS = "Give it the columns date, symbol and weight or position; or a date and a column for each symbol."


def read_holdings(path: Path, symbols: Collection[str], options: ReadOptions) -> dict[dt.date, dict[str, float]]:
    """The amounts by symbol on each of the file's dates. It may name `symbols` in any case."""
    with errors_naming(path):
        return _read(open_table(path, options), symbols, options)


def _read(table: Table, symbols: Collection[str], options: ReadOptions) -> dict[dt.date, dict[str, float]]:
    shape = find_shape(head_without_percent(table), [*symbols, *_AMOUNTS])
    date, symbol, amounts = _columns(shape)
    chunks = all_chunks(table, shape)
    timestamps = TimestampReader({"time": date}, shape.filled(date), options, lambda: iter(chunks), dates_only=True)
    parts = [_rows(cells, shape, timestamps, symbol, amounts) for cells in chunks]
    rows = pl.concat(parts).sort("line", maintain_order=True)
    numbers = numbers_in(rows, "amount", table, options)
    known = {name.casefold(): name for name in symbols}
    held: dict[dt.date, dict[str, float]] = {}
    for (line, wall, name, text), number in zip(rows.rows(), numbers, strict=True):
        place, member = f"line {line}", known.get(name.casefold())
        if wall is None:
            raise InputError("its date cannot be read, or it has too few or too many cells", _LAYOUTS, place=place)
        own = held.setdefault(utc_date(wall), {})
        if symbol is None and not text:
            continue
        if member is None:
            raise InputError(
                f'"{name}" is not a symbol', f"{suggestion(name, symbols)} Add it first.".strip(), place=place
            )
        if number is None:
            raise InputError(f'the amount "{text}" of {name} is no number', "Write 0 for none.", place=place)
        if member in own:
            raise InputError(f"{name} has two rows on {utc_date(wall)}", "Add them up in one.", place=place)
        own[member] = number / 100 if text.endswith("%") else number
    return held


def _columns(shape: Shape) -> tuple[int, int | None, list[int]]:
    """Find the column of the dates, that of the symbols if there is one, and those of the amounts."""
    filled = [index for index in range(len(shape.names)) if shape.filled(index)]
    dates = [i for i in filled if is_date(shape.filled(i)[0]) or is_timestamp(shape.filled(i)[0])]
    dates = [i for i in dates if len(shape.filled(i)[0]) > 6][:1]
    rest = [i for i in filled if i not in dates and plain(shape.names[i]) not in ("index", "unnamed0")]
    rest = [i for i in rest if shape.names[i] or not shape.header]
    named = [i for i in rest if plain(shape.names[i]) in ("symbol", "ticker", "instrument", "asset", "name")]
    words = named or [i for i in rest if any(char.isalpha() and char not in "eE" for char in shape.filled(i)[0])]
    amounts = [i for i in rest if i not in words]
    if words:
        amounts = [i for i in amounts if plain(shape.names[i]) in _AMOUNTS] or amounts
    if not dates or not amounts or (words and amounts[1:]) or not (words or shape.header):
        raise InputError("it is not clear which columns hold the dates, the symbols and the amounts", _LAYOUTS)
    return dates[0], words[0] if words else None, amounts


def _rows(
    cells: Cells, shape: Shape, timestamps: TimestampReader, symbol: int | None, amounts: list[int]
) -> pl.DataFrame:
    """`line`, `wall`, `symbol` and `amount` as written. `wall` is NULL in a damaged row."""
    wall = timestamps.read(cells)["wall"]
    ignored, faults = ignored_rows(cells, wall, shape), cell_faults(cells, shape)
    if faults is not None:
        wall = wall.set((faults == "too many cells").fill_null(False), None)
    rows = pl.DataFrame([cells.frame["line"], wall])
    parts = (
        rows.with_columns(
            symbol=pl.lit(shape.names[index]) if symbol is None else cells.column(symbol), amount=cells.column(index)
        )
        for index in amounts
    )
    return pl.concat(part if ignored is None else part.filter(ignored.is_null()) for part in parts)
