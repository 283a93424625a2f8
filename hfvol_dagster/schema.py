"""What every layer declares its columns and settings with."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

SQL_TYPES: dict[str, pl.DataType] = {
    "DOUBLE": pl.Float64(),
    "BIGINT": pl.Int64(),
    "INTEGER": pl.Int32(),
    "BOOLEAN": pl.Boolean(),
    "VARCHAR": pl.String(),
    "DATE": pl.Date(),
    "TIMESTAMP": pl.Datetime("us"),
}


@dataclass(frozen=True)
class Column:
    name: str
    comment: str
    sql_type: str = "DOUBLE"


def polars_schema(columns: Iterable[Column]) -> pl.Schema:
    return pl.Schema({column.name: SQL_TYPES[column.sql_type] for column in columns})


def frame_of(rows: Iterable[Mapping[str, Any]], columns: Iterable[Column]) -> pl.DataFrame:
    """Rows as a typed frame. An absent key or a NaN becomes NULL."""
    schema, listed = polars_schema(columns), list(rows)
    return pl.DataFrame({name: [row.get(name) for row in listed] for name in schema}, schema=schema).fill_nan(None)


def conform(frame: pl.DataFrame, columns: Iterable[Column]) -> pl.DataFrame:
    """The frame with exactly these columns, absent ones as NULL."""
    schema = polars_schema(columns)
    if not frame.width:
        return pl.DataFrame(schema=schema)
    present = set(frame.columns)
    return frame.with_columns(
        (pl.col(name) if name in present else pl.lit(None)).cast(dtype).alias(name) for name, dtype in schema.items()
    ).select(schema.names())


class Options(BaseModel):
    """A section of the settings. The docstring under a field is its entry in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False)
