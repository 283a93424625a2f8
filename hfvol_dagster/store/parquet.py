"""Writes the store's Parquet files. For ticks pyarrow does it, as polars can neither append nor delta-encode."""

import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.store import seals
from hfvol_dagster.store.files import replacing, seal_and_write
from hfvol_dagster.texts import factorized

ROW_GROUP_ROWS = 125_000
STEADILY_RISING = ("ts", "seq", "line")
FILTERED_ON = ("symbol", "label", "ts", "date")
# Tables of ticks are large enough for it to pay to say what is never NULL.
NEVER_NULL = (*STEADILY_RISING, "symbol", "label", "kind", "file", "date", "is_bar_open")
WITHOUT_COPY = pl.CompatLevel.newest()

Append = Callable[..., None]


@lru_cache(maxsize=128)
def _arrow_schema(columns: tuple[tuple[str, pl.DataType], ...]) -> Any:
    import pyarrow as pa

    return pa.schema(
        pa.field(
            field.name,
            pa.dictionary(pa.int32(), pa.large_string()) if field.type == pa.string_view() else field.type,
            nullable=field.name not in NEVER_NULL,
        )
        for field in pl.DataFrame(schema=columns).to_arrow(compat_level=WITHOUT_COPY).schema
    )


def _array(values: pl.Series | str | None, dtype: pl.DataType, kind: Any, length: int) -> Any:
    import pyarrow as pa

    if values is None or (isinstance(values, pl.Series) and values.null_count() == length):
        return pa.nulls(length, kind)
    if isinstance(values, str):
        values = pl.Series([values]).new_from_index(0, 1 if pa.types.is_dictionary(kind) else length)
    values = values if values.dtype == dtype else values.cast(dtype)
    if pa.types.is_dictionary(kind):
        return _dictionary(values, length)
    return values.rechunk().to_arrow(compat_level=WITHOUT_COPY)


def _dictionary(texts: pl.Series, length: int) -> Any:
    """The texts as an Arrow dictionary of this length. A single text stands for all rows."""
    import pyarrow as pa

    alike = texts[0] == texts[-1] and texts.eq_missing(texts[0]).all()
    codes, distinct = (np.zeros(length, np.int32), texts[:1]) if alike else factorized(texts)
    indices = pl.Series(codes)
    if distinct.has_nulls():
        # Parquet has no NULL in a dictionary.
        gap = distinct.is_null().arg_true()[0]
        indices = pl.Series(codes - (codes > gap)).set(texts.is_null(), None)
    return pa.DictionaryArray.from_arrays(
        indices.rechunk().to_arrow(), distinct.drop_nulls().rechunk().to_arrow(), safe=False
    )


def write(path: Path, rows: pl.DataFrame, footer: dict[str, str]) -> None:
    """Replace `path` by these rows and entries of the footer, sealed. It does not wait for the disk."""
    content = io.BytesIO()
    rows.write_parquet(content, compression_level=1, metadata=footer | {seals.FIELD: seals.BLANK})
    seal_and_write(path, content, durable=False)


@contextmanager
def writing(
    path: Path, schema: Mapping[str, pl.DataType], durable: bool, footer: Callable[[], dict[str, str]] = dict
) -> Iterator[Append]:
    """Write ticks in batches. Yields `append(rows, **texts)`, where `texts` are columns of one value.

    Absent columns become NULL. On leaving, the rows and the footer's entries replace `path`, sealed.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrow_schema = _arrow_schema(tuple(schema.items()))
    deltas = [name for name in schema if name in STEADILY_RISING]

    def append(rows: pl.DataFrame, **texts: str) -> None:
        if not rows.height:
            return
        given = {name: rows[name] for name in rows.columns if name in schema} | texts
        arrays = [_array(given.get(f.name), schema[f.name], f.type, rows.height) for f in arrow_schema]
        writer.write_table(pa.Table.from_arrays(arrays, schema=arrow_schema), ROW_GROUP_ROWS)

    with replacing(path, durable) as temporary:
        writer = pq.ParquetWriter(
            sink := pa.OSFile(os.fsencode(temporary), "wb"),
            arrow_schema,
            compression="zstd",
            compression_level=1,
            use_dictionary=[name for name in schema if name not in deltas],
            column_encoding=dict.fromkeys(deltas, "DELTA_BINARY_PACKED"),
            write_statistics=[name for name in schema if name in FILTERED_ON],
            write_batch_size=25_000,
            max_rows_per_page=ROW_GROUP_ROWS,
            store_schema=False,
        )
        with sink, writer:
            yield append
            writer.add_key_value_metadata(footer() | {seals.FIELD: seals.BLANK})
        with temporary.open("rb+") as file:
            seals.seal(file)
