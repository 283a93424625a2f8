"""From a frame of raw rows to the arrays that the rules read. It is converted once, for any number of days."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from hfvol_dagster.calendars import SECOND
from hfvol_dagster.cleaning.conditions import auction_marks, is_irregular, is_listed
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.taq import spelling_of
from hfvol_dagster.errors import InputError
from hfvol_dagster.schema import Floats
from hfvol_dagster.texts import factorized

KINDS = ("trade", "quote", "bar")
TRADE, QUOTE, BAR = range(3)
NULL = -1

Columns = dict[str, np.ndarray]
"""A missing value is NaN among prices, and NULL among codes and flags. A column without any value may be left out."""


def to_columns(raw: pl.DataFrame, options: CleaningOptions) -> Columns:
    """Convert raw rows to the arrays that the rules need under these options."""
    if "ts" not in raw or raw["ts"].has_nulls() or not ("price" in raw or ("bid" in raw and "ask" in raw)):
        raise InputError(
            "the rows to clean lack timestamps or prices", "Give every row a ts, and a price or bid and ask."
        )
    present = {column.name: column for column in raw if column.null_count() < raw.height}

    def numbers(name: str) -> Floats:
        return present[name].cast(pl.Float64).to_numpy() if name in present else np.full(raw.height, np.nan)

    columns: Columns = {"ts": raw["ts"].cast(pl.Datetime("us")).to_numpy().view(np.int64), "price": numbers("price")}
    columns |= {name: numbers(name) for name in ("open", "high", "low") if name in present}
    if "bid" in present or "ask" in present:
        columns |= {"bid": numbers("bid"), "ask": numbers("ask")}
    if "bar_seconds" in present:
        columns["length"] = _filled(present["bar_seconds"].cast(pl.Int64), 0) * SECOND
    if "kind" in present:
        columns["kind"] = _kinds(present["kind"])
    else:
        columns["kind"] = np.full(raw.height, TRADE if "price" in raw else QUOTE, dtype=np.int8)
        if "length" in columns:
            columns["kind"][columns["length"] > 0] = BAR
    if "corrected" in present:
        marks = present["corrected"]
        flags = marks if marks.dtype == pl.Boolean else marks.cast(pl.Float64).fill_nan(None) == 1
        columns["corrected"] = _filled(flags.cast(pl.Int8), NULL)
    if "condition" in present and (options.sale_conditions or options.auctions):
        columns |= _conditions(present["condition"], options)
    if "size" in present and options.auctions:
        columns["size"] = present["size"].cast(pl.Float64, strict=False).to_numpy()
    if "venue" in present and options.venue:
        columns["other_venue"] = _coded(present["venue"], lambda names: [name != options.venue for name in names])
    if "venue" in present and (options.auctions or (columns["kind"] == QUOTE).any()):
        columns["venue"] = _coded(present["venue"], lambda names: np.argsort(np.argsort(names)).tolist())
    return columns


def _filled(numbers: pl.Series, value: int) -> np.ndarray:
    return (numbers.fill_null(value) if numbers.has_nulls() else numbers).to_numpy()


def _conditions(texts: pl.Series, options: CleaningOptions) -> Columns:
    """What each row's condition would mean as TAQ's and as another vendor's, since that is decided day by day."""
    meanings: dict[str, Callable[[str], int]] = {
        "spelling": lambda cell: spelling_of(cell, options.regular_conditions),
        "irregular": lambda cell: is_irregular(cell, options),
    }
    if options.remove_conditions:
        meanings["listed"] = lambda cell: is_listed(cell, options.remove_conditions)
    if options.auctions:
        meanings["auction"] = lambda cell: auction_marks(cell, options)
    codes, distinct = factorized(texts)
    cells = distinct.cast(pl.String).to_list()
    return {
        name: np.array([NULL if cell is None else meaning(cell) for cell in cells], dtype=np.int8).take(codes)
        for name, meaning in meanings.items()
    }


def _kinds(texts: pl.Series) -> np.ndarray:
    if texts[0] in KINDS and texts.eq_missing(texts[0]).all():
        return np.full(len(texts), KINDS.index(texts[0]), dtype=np.int8)
    return _coded(texts, lambda names: [KINDS.index(name) if name in KINDS else NULL for name in names])


def _coded(texts: pl.Series, encode: Callable[[list[str]], Sequence[int]]) -> np.ndarray:
    """A small number for each row, where `encode` gives those of the distinct texts."""
    codes, distinct = factorized(texts)
    table = np.full(len(distinct), NULL, dtype=np.min_scalar_type(-1 - len(distinct)))
    table[distinct.is_not_null().to_numpy()] = encode(distinct.drop_nulls().cast(pl.String).to_list())
    return table.take(codes)
