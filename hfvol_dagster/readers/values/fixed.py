"""The cells of a fixed layout, as expressions that type them."""

import re
from collections.abc import Iterator

import polars as pl

from hfvol_dagster.calendars import DAY
from hfvol_dagster.readers.table import HeadRow, Table
from hfvol_dagster.readers.values.strays import CUT_OFF, judge_last_line

NAN = float("nan")


def cell(index: int) -> pl.Expr:
    return pl.col(str(index)).fill_null("").str.strip_chars()


def whole(index: int) -> pl.Expr:
    return cell(index).str.strip_suffix(".0").cast(pl.Int64, strict=False)


def scaled_price(index: int) -> pl.Expr:
    """A price that is written as a count of points. NaN if it is unreadable."""
    return whole(index).cast(pl.Float64).fill_null(NAN)


def number(index: int, mark: str) -> pl.Expr:
    """Parse a cell as a number with this decimal mark. NaN if it is unreadable."""
    text = cell(index).str.replace_many([".", ","], ["?", "."]) if mark == "," else cell(index)
    return text.cast(pl.Float64, strict=False).fill_null(NAN)


def within_a_day(microseconds: pl.Expr) -> pl.Expr:
    return pl.when(microseconds.is_between(0, DAY)).then(microseconds).cast(pl.Int64, strict=False)


def fixed_rows(
    table: Table, top: HeadRow, width: int, least: int | None = None, last_is_price: bool = False
) -> Iterator[pl.DataFrame]:
    """The cells, with `ignore` for what is no record and `fault` for a row of fewer than `least` or too many cells.
    `top` is the header, or else the first record."""
    header_line = 0 if any(re.match(r"-?\d", text) for text in top.cells) else top.line
    line, text = pl.col("line"), pl.col("text")
    for cells in table.chunks(width):
        is_cut = last_is_price and judge_last_line(cells, {width - 1}) == "cut"
        rows = cells.frame if "text" in cells.frame else cells.written(pl.int_range(cells.frame.height, eager=True))
        header_text = rows.filter(line == header_line)["text"].to_list()
        yield rows.with_columns(
            ignore=pl.when(~text.str.contains(r'[^\s,;|"]'))
            .then(pl.lit("empty row"))
            .when(line == header_line)
            .then(pl.lit("header"))
            # Without a header, a damaged first record must not pass for a title.
            .when((line < top.line) & (pl.lit(header_line > 0) | ~text.str.contains(r'^[\s"]*[0-9]')))
            .then(pl.lit("title"))
            .when(text.is_in(pl.Series(header_text, dtype=pl.String).implode()))
            .then(pl.lit("repeated header")),
            fault=pl.when("overflow")
            .then(pl.lit("too many cells"))
            .when(pl.col("fields") < (least or width))
            .then(pl.lit("too few cells"))
            .when(pl.lit(is_cut) & (line == line.last()))
            .then(pl.lit(CUT_OFF)),
        )


def ignore_where(condition: pl.Expr, reason: str) -> pl.Expr:
    """Give the rows that meet the condition a reason to `ignore` them. A damaged row gets none, and is rejected."""
    return pl.coalesce("ignore", pl.when(condition & pl.col("fault").is_null()).then(pl.lit(reason))).alias("ignore")


def reject_where(condition: pl.Expr, reason: str) -> pl.Expr:
    return pl.coalesce("fault", pl.when(condition).then(pl.lit(reason))).alias("fault")
