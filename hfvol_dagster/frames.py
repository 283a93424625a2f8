"""Lets the public functions take pandas objects. It never imports pandas: whoever has such an object has done that."""

import inspect
import sys
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

DATE_COLUMNS = ("date", "origin", "target", "start", "forecast_origin")
DATE_ARGUMENTS = ("dates", "days", "events")
NATIVE = frozenset({np.ndarray, np.float64, pl.DataFrame, int, float, bool, str, type(None)})


def takes_pandas(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Convert pandas objects and polars series among the arguments to what the function's annotations ask for.

    That is a polars frame, a list of dates, or else a numpy array. Rows are matched by position, never by index.
    """

    @wraps(function)
    def converting(*arguments: Parameters.args, **named: Parameters.kwargs) -> Result:
        given = (*arguments, *named.values()) if named else arguments
        if NATIVE.issuperset(map(type, given)) or not _is_foreign(given):
            return function(*arguments, **named)
        call = inspect.signature(function).bind(*arguments, **named)
        _match_weights(call.arguments)
        for name, value in call.arguments.items():
            call.arguments[name] = _converted(value, name, str(call.signature.parameters[name].annotation))
        return function(*call.args, **call.kwargs)

    return converting


def fields_take_pandas(dataclass: type[Result]) -> type[Result]:
    """`takes_pandas` for the fields of a dataclass."""
    dataclass.__init__ = takes_pandas(dataclass.__init__)  # type: ignore[method-assign]
    return dataclass


def is_pandas(value: Any, kind: str = "DataFrame") -> bool:
    """Whether it is of this class of pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def as_polars(frame: Any, index_name: str = "date", dates: tuple[str, ...] = ()) -> pl.DataFrame:
    """A polars or pandas frame as an eager polars one, with NULL for pandas' NaN.

    An index becomes the first columns if it has names or holds times. One of times without a name gets `index_name`.
    Those of a pandas frame's columns that `dates` names become dates, as do midnights with a zone.
    """
    if not is_pandas(frame):
        return frame.collect() if isinstance(frame, pl.LazyFrame) else frame
    columns = [(str(name), values) for name, values in frame.items()]
    for place, name in reversed(list(enumerate(frame.index.names))):
        level, label = frame.index.get_level_values(place), index_name if name is None else str(name)
        if (name is not None or _column(level[:1]).dtype.is_temporal()) and label not in dict(columns):
            columns.insert(0, (label, level))
    dates += tuple(name for name, values in columns if name != "ts" and _are_local_midnights(values))
    return pl.DataFrame([(_dates if name in dates else _column)(values).alias(name) for name, values in columns])


def as_table(frame: Any, index_name: str = "date") -> pl.DataFrame:
    """`as_polars` for a frame with the columns of one of hfvol's tables, where days are dates and `ts` is in UTC."""
    table = as_polars(frame, index_name, DATE_COLUMNS)
    return table.with_columns(_in_utc(table["ts"])) if is_pandas(frame) and "ts" in table else table


def _is_foreign(value: Any) -> bool:
    if isinstance(value, (dict, list, tuple)):
        return any(map(_is_foreign, value.values() if isinstance(value, dict) else value))
    kind: type = type(value)
    return _is_foreign_type(kind)


@cache
def _is_foreign_type(kind: type) -> bool:
    libraries = {base.__module__.partition(".")[0] for base in kind.__mro__}
    return "pandas" in libraries or issubclass(kind, pl.Series | pl.LazyFrame)


def _match_weights(arguments: dict[str, Any]) -> None:
    """Put weights that name their symbols in the order of the returns' columns."""
    weights, returns = arguments.get("weights", ()), arguments.get("returns", ())
    if is_pandas(returns) and (is_pandas(weights) or is_pandas(weights, "Series")):
        names = weights.axes[-1]
        if set(names) == set(returns.columns):
            arguments["weights"] = weights.reindex(returns.columns, axis=weights.ndim - 1)
        elif names.inferred_type == returns.columns.inferred_type == "string":
            raise ValueError(f"The weights are of {list(names)}, and the returns of {list(returns.columns)}.")


def _converted(value: Any, name: str, annotation: str) -> Any:
    if not _is_foreign(value):
        return value
    if isinstance(value, dict):
        return {key: _converted(item, name, annotation) for key, item in value.items()}
    if "DataFrame" in annotation:
        return as_table(value)
    if "datetime.date" in annotation:
        return _dates(value).to_list()
    if is_pandas(value):
        return np.column_stack([_converted(values, name, annotation) for _, values in value.items()])
    if name in DATE_ARGUMENTS:
        return _dates(value).to_numpy()
    if isinstance(value, list | tuple):
        return tuple(_converted(item, name, annotation) for item in value)
    return value.value // 1000 if is_pandas(value, "Timestamp") else _array(value)


def _zone(values: Any) -> Any:
    """The zone of pandas' times, if they have one."""
    return getattr(getattr(values, "dtype", None), "tz", None)


def _column(values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    values = sys.modules["pandas"].Series(values)
    if is_pandas(values.dtype, "PeriodDtype"):
        values = values.dt.to_timestamp()
    # polars knows zones by name, and none for an offset such as +05:30.
    if _zone(values) and not isinstance(_zone(values), ZoneInfo):
        values = values.dt.tz_convert("UTC")
    column = pl.Series("", values, nan_to_null=True)
    if column.dtype in (pl.Categorical, pl.Enum):
        return column.cast(pl.String)
    return column.fill_nan(None) if column.dtype.is_float() else column


def _are_local_midnights(values: Any) -> bool:
    """Whether all are midnights in their zone. Such times stand for dates, which may be others in UTC."""
    if not _zone(values) or len(values) < 2:
        return False
    return bool(sys.modules["pandas"].DatetimeIndex(values).is_normalized)


def _dates(values: Any) -> pl.Series:
    """The dates on the values' own clock. Numbers stay, as a book's origins are rows."""
    if not isinstance(values, pl.Series):
        values = sys.modules["pandas"].Series(values)
    column = _column(values.dt.tz_localize(None) if _zone(values) else values)
    if column.dtype == pl.String:
        return column.str.to_date("%Y-%m-%d")
    return column.dt.date() if column.dtype == pl.Datetime else column


def _in_utc(column: pl.Series) -> pl.Series:
    if column.dtype != pl.Datetime:
        return column
    return column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).dt.cast_time_unit("us")


def _array(values: Any) -> np.ndarray:
    """A numpy array with NaN for NULL, and times as microseconds since the epoch."""
    column = _in_utc(_column(values))
    return (column.to_physical() if column.dtype == pl.Datetime else column).to_numpy()
