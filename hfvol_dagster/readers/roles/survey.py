"""A sample of the whole table, for when the names of its columns do not settle their roles."""

from dataclasses import replace

import polars as pl

from hfvol_dagster.readers.notation.names import ROLE_OF, plain
from hfvol_dagster.readers.notation.timestamps import is_record
from hfvol_dagster.readers.options import PRICE_ROLES, ReadOptions
from hfvol_dagster.readers.roles.header import Shape
from hfvol_dagster.readers.table import HEAD_ROWS, Cells, Table

_ROWS_OF_A_CHUNK, _ROWS_IN_A_RUN, _MOST_ROWS = 1000, 25, 4000


def surveyed(shape: Shape, table: Table, options: ReadOptions) -> Shape:
    """The shape, with a sample drawn from all of the table if its first rows could mislead."""
    if len(table.head) < HEAD_ROWS or not _content_decides(shape, options):
        return shape
    blank = [index for index in range(len(shape.names)) if not shape.filled(index)]
    spread: list[tuple[str, ...]] = []
    late: list[tuple[str, ...]] = []
    for cells in table.chunks(len(shape.names)):
        # In runs, since the step from one row to the next tells prices from sizes.
        position = pl.int_range(cells.frame.height, eager=True)
        chosen = position // _ROWS_IN_A_RUN % max(position.len() // _ROWS_OF_A_CHUNK, 1) == 0
        spread += _records(shape, cells, chosen.arg_true())
        for index in list(blank):
            if found := _records(shape, cells, (cells.column(index) != "").arg_true().head(5)):
                late += found
                blank.remove(index)
    stride = max(len(spread) // _MOST_ROWS, 1)
    rows = [row for number, row in enumerate(spread) if number // _ROWS_IN_A_RUN % stride == 0] + late
    return replace(shape, sample=[list(column) for column in zip(*rows, strict=True)]) if rows else shape


def _content_decides(shape: Shape, options: ReadOptions) -> bool:
    named_prices = bool(options.columns.keys() & set(PRICE_ROLES))
    if not shape.header:
        return not named_prices
    names = [plain(name) for name in shape.names]
    known = [name for name in names if name in ROLE_OF]
    blank = {ROLE_OF.get(name) for index, name in enumerate(names) if name and not shape.filled(index)}
    has_prices = named_prices or any(ROLE_OF[name] in PRICE_ROLES for name in known)
    return len(set(known)) < len(known) or bool(blank & {"time", "date", *PRICE_ROLES}) or not has_prices


def _records(shape: Shape, cells: Cells, positions: pl.Series) -> list[tuple[str, ...]]:
    rows = cells.written(positions).filter(pl.col("line") >= shape.first_line, ~pl.col("overflow"))
    columns = pl.col([str(index) for index in range(len(shape.names))])
    return list(filter(is_record, rows.select(columns.fill_null("").str.strip_chars()).rows()))
