"""Rows that are not whole records: titles, empty rows, notes, and a last line that was cut off."""

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import REJECTED_SCHEMA
from hfvol_dagster.readers.notation.names import daily_role_of, plain, roles_named
from hfvol_dagster.readers.notation.numbers import rough_number
from hfvol_dagster.readers.options import PRICE_ROLES
from hfvol_dagster.readers.roles import Shape
from hfvol_dagster.readers.table import Cells, PlainCells

CUT_OFF = "the last line is cut off"
MAYBE_CUT_OFF = "Line {} has no line end. If the file was cut off, its last number is too short."
MAX_REJECTED_TEXT = 300


def ignored_rows(cells: Cells, wall: pl.Series, shape: Shape) -> pl.Series | None:
    """Why each row is no record, or NULL if it is one, whole or damaged. None if all are records.
    `wall` is NULL for a row without a time."""
    line = cells.frame["line"]
    if not wall.has_nulls() and line[0] >= shape.first_line:
        return None
    reasons = pl.Series("ignore", dtype=pl.String).clear(wall.len())
    untimed = (wall.is_null() | (line < shape.first_line)).arg_true()
    if untimed.len() == 1 and shape.header and line[untimed[0]] == shape.header.line:
        return reasons.scatter(untimed, "header")  # the usual case, at a fraction of the cost
    return reasons.scatter(untimed, _reasons_to_ignore(cells.written(untimed), shape))


def with_unwanted(
    reasons: pl.Series | None, cells: Cells, wanted: dict[int, str], faults: pl.Series | None
) -> pl.Series | None:
    """Add to the `reasons` to ignore rows that a row lacks a value which the setting `where` asks for."""
    for index, value in wanted.items():
        is_other = cells.column(index).str.to_lowercase() != value.lower()
        # The cells of a damaged row may have moved.
        is_other &= True if faults is None else faults.is_null()
        reasons = pl.select(pl.coalesce(reasons, pl.when(is_other).then(pl.lit("left out by where")))).to_series()
    return reasons


def cell_faults(cells: Cells, shape: Shape) -> pl.Series | None:
    """What is wrong with each row's number of cells. None if nothing is."""
    if isinstance(cells, PlainCells):
        return None
    too_many, too_few = cells.frame["overflow"], cells.frame["fields"] < shape.least_fields
    if not (too_many.any() or too_few.any()):
        return None
    fault = pl.when(too_many).then(pl.lit("too many cells")).when(too_few).then(pl.lit("too few cells"))
    return pl.select(fault=pl.coalesce(cells.frame.get_column("fault", default=None), fault)).to_series()


def without_ignored(frame: pl.DataFrame, reasons: pl.Series | None) -> tuple[pl.DataFrame, dict[str, int]]:
    """The records, and how many other rows there are for each reason."""
    if reasons is None or not reasons.count():
        return frame, {}
    if reasons.count() == 1 and reasons[0]:
        return frame.slice(1), {reasons[0]: 1}
    return frame.filter(reasons.is_null()), dict(sorted(reasons.drop_nulls().value_counts().rows()))


def with_text(rejected: pl.DataFrame, cells: Cells) -> pl.DataFrame:
    """`line` and `reason` of some rows of `cells`, with their `text`."""
    if rejected.is_empty():
        return pl.DataFrame(schema=REJECTED_SCHEMA)
    text = cells.written(cells.frame["line"].search_sorted(rejected["line"]))["text"]
    return rejected.select("line", "reason", text=text.str.head(MAX_REJECTED_TEXT))


def _reasons_to_ignore(untimed: pl.DataFrame, shape: Shape) -> pl.Series:
    """For rows without a time: why each is no record, or NULL if it is a damaged one."""
    cells = [pl.col(str(index)).fill_null("").str.strip_chars() for index in range(len(shape.names))]
    filled = pl.sum_horizontal(cell != "" for cell in cells) + pl.col("overflow")
    # One cell with digits and separators in it is a record in another dialect.
    is_note = (filled == 1) & ~pl.any_horizontal(
        cell.str.contains(r"^\d|\d[,;|\t]\S|\d:\d\d\S*\s+\d") for cell in cells
    )
    is_note |= pl.col("text").str.contains(r'(?i)^"?(total|sum|summe|average)\b')
    if shape.header and shape.header.line:  # a row of units
        is_note |= (pl.col("line") == shape.header.line + 1) & ~pl.col("text").str.contains("[0-9]")
    return untimed.select(
        pl.when(filled == 0)
        .then(pl.lit("empty row"))
        .when(pl.col("line") == (shape.header.line if shape.header else 0))
        .then(pl.lit("header"))
        .when(pl.col("line") < shape.first_line)
        .then(pl.lit("title"))
        .when(pl.col("line").is_in(_repeated_headers(untimed.filter(filled > 1), cells, shape)))
        .then(pl.lit("repeated header"))
        .when(is_note | pl.col("text").str.contains(r"^\s*(#|//)($|[^A-Z#])|^[-=+|,;\s]+$"))
        .then(pl.lit("note"))
    ).to_series()


def _repeated_headers(rows: pl.DataFrame, cells: list[pl.Expr], shape: Shape) -> list[int]:
    """Find the lines that repeat the header. Raises at one with other columns, which would misname the rows below."""
    wordy = rows.filter(
        pl.col("line") >= shape.first_line, ~pl.any_horizontal(c.str.contains(r"^\d+[-/.:]\d") for c in cells)
    )
    expected = [plain(name) for name in (shape.header.cells if shape.header else ())]
    texts = []
    for line, text, *row in (
        wordy.unique("text", keep="first", maintain_order=True).head(1000).select("line", "text", *cells).rows()
    ):
        roles = roles_named(tuple(row))
        if expected and [plain(cell) for cell in row][: len(expected)] == expected:
            texts.append(text)
        elif roles & {"time", "date"} and (
            roles & set(PRICE_ROLES) or any(map(daily_role_of, row)) or sorted(map(plain, row)) == sorted(expected)
        ):
            raise InputError(
                "a header with other columns starts here", "Split the file at this line.", place=f"line {line}"
            )
    return wordy.filter(pl.col("text").is_in(texts))["line"].to_list()


def judge_last_line(cells: Cells, watched: set[int]) -> str | None:
    """For a file that ends in a price or a timestamp with no line end: "cut", "maybe", or None if it looks whole."""
    if not cells.open_ended or isinstance(cells, PlainCells):
        return None
    column = cells.frame["fields"][-1] - 1
    if column not in watched:
        return None
    *earlier, last = cells.column(column).tail(200)
    earlier = [cell for cell in earlier if any(map(str.isdigit, cell))]
    lengths = set(map(len, earlier))
    if not last or (lengths and len(last) >= max(lengths)):
        return None
    if not lengths:
        return "maybe"
    value, before = rough_number(last), [rough_number(cell) for cell in earlier]
    far = value is None or not any(other and 0.5 < value / other < 2 for other in before)
    return "cut" if far or (len(lengths) == 1 and len(earlier) > 2) or last[-1] in ".," else "maybe"
