"""The batches of rows that every reader yields, and their schema."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

# `line`, `kind` and `ts` are always there. A column that the file lacks is left out.
ROW_SCHEMA = pl.Schema(
    {
        "line": pl.Int64(),  # where the row stands in the file, from 1
        "label": pl.String(),  # the file's own name for the instrument
        "kind": pl.String(),  # "trade", "quote" or "bar"
        "ts": pl.Datetime("us"),  # UTC, without a zone; a bar's start
        "price": pl.Float64(),  # a trade's price, a quote's mid, a bar's close
        "bid": pl.Float64(),
        "ask": pl.Float64(),
        "size": pl.Float64(),
        "open": pl.Float64(),
        "high": pl.Float64(),
        "low": pl.Float64(),
        "bar_seconds": pl.Int32(),
        "venue": pl.String(),
        "condition": pl.String(),  # TAQ sale condition letters, "" for none
        "corrected": pl.Boolean(),  # the vendor marks the row as corrected, cancelled or suspicious
    }
)

# Daily measures computed elsewhere are rows of this kind. Their `ts` is the trading day's midnight, and their other
# columns are those of `realized_measures`, as decimal Float64.
DAILY = "daily"

# A layout's details have this before the name or position of each unused column that holds one word throughout.
CONSTANT = "always in column "

REJECTED_SCHEMA = pl.Schema({"line": pl.Int64(), "reason": pl.String(), "text": pl.String()})


class Decision(NamedTuple):
    """Something that the rows were found to mean, where no setting said so."""

    finding: str
    """Such as "the bars are stamped at their end". It is the same for all files that were read alike."""
    evidence: str
    override: str
    """The setting that says otherwise, such as `bar_stamp = "start"`."""


@dataclass(frozen=True)
class Layout:
    """How a file was understood."""

    format: str
    clock: str
    """The zone that its timestamps were read in, in words."""
    details: Mapping[str, str] = field(default_factory=dict)
    """What detection found, such as {"separator": ";"}."""
    decisions: tuple[Decision, ...] = ()


@dataclass(frozen=True)
class Batch:
    """Consecutive rows of a file, in the file's order. Rows read = `rows` + `rejected` + `ignored`."""

    layout: Layout
    rows: pl.DataFrame
    rejected: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=REJECTED_SCHEMA))
    ignored: Mapping[str, int] = field(default_factory=dict)
    """Counts, by reason, of lines that are no price records: titles, empty rows, repeated headers."""
    warnings: tuple[str, ...] = ()


def in_row_schema(columns: Iterable[pl.Series]) -> pl.DataFrame:
    """The columns that rows have, in their order and types. Of two with one name, the later counts."""
    named = {column.name: column for column in columns}
    return pl.DataFrame([named[name].cast(dtype) for name, dtype in ROW_SCHEMA.items() if name in named])


def scaled(frame: pl.DataFrame, prices: list[str], scale: float) -> pl.DataFrame:
    """Multiply these columns of prices by `scale`."""
    if scale == 1:
        return frame
    # Dividing by 10,000 gives the float that 223.82 is; multiplying by 0.0001 may miss it, and polars turns a
    # division by a constant into that.
    divisor = pl.Series(np.full(frame.height, float(f"{1 / scale:.15g}")))
    return frame.with_columns(frame[role].cast(pl.Float64) / divisor for role in prices)
