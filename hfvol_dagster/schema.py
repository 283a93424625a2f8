"""What every layer declares its columns and settings with."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict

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


def _one_or_many(value: Any) -> Any:
    """A setting as a list, where its only item was given without brackets."""
    return [value] if isinstance(value, str) else value


Texts = Annotated[tuple[str, ...], BeforeValidator(_one_or_many)]


@dataclass(frozen=True)
class Column:
    name: str
    comment: str
    sql_type: str = "DOUBLE"


def polars_schema(columns: Iterable[Column]) -> pl.Schema:
    return pl.Schema({column.name: SQL_TYPES[column.sql_type] for column in columns})


def frame_of(rows: Iterable[Mapping[str, Any]], columns: Iterable[Column]) -> pl.DataFrame:
    """Rows as a typed frame. An absent key or a NaN becomes NULL."""
    listed = list(rows)

    def series(column: Column) -> pl.Series:
        values = [row.get(column.name) for row in listed]
        return pl.Series(
            column.name, [value if value == value else None for value in values], SQL_TYPES[column.sql_type]
        )

    return pl.DataFrame([series(column) for column in columns])


def frame_of_arrays(columns: Mapping[str, Any]) -> pl.DataFrame:
    """Arrays as a frame, with NULL for NaN. Given the mapping itself, polars would start a pool of threads."""
    return pl.DataFrame([pl.Series(name, values, nan_to_null=True) for name, values in columns.items()])


def repeated(name: str, value: str | int | None, dtype: pl.DataType, height: int) -> pl.Series:
    """A column of one value. `pl.repeat` makes a query of it, which takes longer than a small file's rows."""
    return pl.Series(name, [value], dtype).new_from_index(0, height)


def conform(frame: Iterable[pl.Series], columns: Iterable[Column]) -> pl.DataFrame:
    """The frame with exactly these columns, absent ones as NULL. Of two with one name, the later counts."""
    present = {series.name: series for series in frame}
    height = max(map(len, present.values()), default=0)

    def series(name: str, dtype: pl.DataType) -> pl.Series:
        if name not in present:
            return repeated(name, None, dtype, height)
        return present[name] if present[name].dtype == dtype else present[name].cast(dtype)

    return pl.DataFrame([series(column.name, SQL_TYPES[column.sql_type]) for column in columns])


class Options(BaseModel):
    """A section of the settings. The docstring under a field is its entry in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
