"""Lets the public functions take pandas objects. It never imports pandas: whoever has such an object has done that."""

import sys
from typing import Any

import polars as pl


def is_pandas(value: Any, kind: str = "DataFrame") -> bool:
    """Whether it is of this class of pandas."""
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def as_polars(frame: Any, index_name: str = "date") -> pl.DataFrame:
    """A polars or pandas frame as an eager polars one, with NULL for pandas' NaN.

    An index becomes the first columns if it has names or holds dates. One of dates without a name gets `index_name`.
    """
    if not is_pandas(frame):
        return frame.collect() if isinstance(frame, pl.LazyFrame) else frame
    columns = [_column(str(name), values) for name, values in frame.items()]
    levels = []
    for place, name in enumerate(frame.index.names):
        level = _column(index_name if name is None else str(name), frame.index.get_level_values(place))
        if (name is not None or level.dtype.is_temporal()) and level.name not in map(str, frame.columns):
            levels.append(level)
    return pl.DataFrame([*levels, *columns])


def _column(name: str, values: Any) -> pl.Series:
    values = sys.modules["pandas"].Series(values.array)
    if is_pandas(values.dtype, "PeriodDtype"):
        values = values.dt.to_timestamp()
    column = pl.Series(name, values, nan_to_null=True)
    if column.dtype in (pl.Categorical, pl.Enum):
        return column.cast(pl.String)
    return column.fill_nan(None) if column.dtype.is_float() else column
