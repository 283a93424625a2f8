"""What the evaluation tables share: some columns, and a quick way to gather rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.schema import SQL_TYPES, Column

DAYS = Column("n", "Target days scored: the ok days that all of the measure's compared models forecast.", "INTEGER")
NULL_REASON = Column("null_reason", "Why values in this row are NULL.", "VARCHAR")


class Rows:
    """Gathers a table block by block, without a polars call for each."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns = columns
        self._values: dict[str, list[Any]] = {column.name: [] for column in columns}

    def add(self, count: int, **block: Any) -> None:
        """`count` rows. A column is one value for all rows or one for each; absent or NaN, it is NULL."""
        for name, values in self._values.items():
            given = block.pop(name, None)
            given = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
            values.extend(given if isinstance(given, list) else [given] * count)
        if block:
            raise KeyError(f"undeclared columns: {', '.join(block)}")

    def frame(self) -> pl.DataFrame:
        columns = {}
        for column in self._columns:
            values, dtype = self._values[column.name], SQL_TYPES[column.sql_type]
            typed = np.array(values, dtype=np.float64) if dtype.is_float() else values
            columns[column.name] = pl.Series(typed, dtype=dtype, nan_to_null=True)
        return pl.DataFrame(columns)
