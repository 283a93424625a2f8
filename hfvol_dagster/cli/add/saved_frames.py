"""Saves a frame that is given to `Study.add` as a source file in the home."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import polars as pl

from hfvol_dagster.cli.add.summary import AddSummary
from hfvol_dagster.errors import InputError
from hfvol_dagster.frames import as_polars, is_pandas
from hfvol_dagster.home import Home, file_name
from hfvol_dagster.store.files import lock, names_in, replacing


@contextmanager
def as_path(home: Home, symbol: str | None, source: Any, summary: AddSummary) -> Iterator[str]:
    """A path as it is, or that of a frame's file. A new file is removed again if nothing gets added."""
    if isinstance(source, str | os.PathLike):
        yield os.fspath(source)
        return
    content = _parquet(source)
    # Without a symbol the rows must name their instruments, so the path has only words that name none.
    folder = home.path / "frames" / file_name(symbol or "ticks")
    with lock(home.store, "frames"):
        numbers = (name.removeprefix("part").removesuffix(".parquet") for name in names_in(folder))
        last = max((int(number) for number in numbers if number.isdecimal()), default=0)
        file = folder / f"part{last:03}.parquet"
        # A notebook's cell is often run again.
        is_new = not file.exists() or file.read_bytes() != content
        if is_new:
            with replacing(file := folder / f"part{last + 1:03}.parquet") as temporary:
                temporary.write_bytes(content)
    try:
        yield str(file)
    finally:
        if is_new and not summary.symbols:
            file.unlink()
            with suppress(OSError):
                folder.rmdir()


def _parquet(frame: Any) -> bytes:
    if is_pandas(frame, "Series"):
        frame = frame.to_frame(frame.name or "price")
    if not (is_pandas(frame) or isinstance(frame, pl.DataFrame | pl.LazyFrame)):
        raise InputError(f"a {type(frame).__name__} cannot be added", "Give a path, or a polars or pandas DataFrame.")
    content = io.BytesIO()
    try:
        as_polars(frame, index_name="time").write_parquet(content)
    except (pl.exceptions.PolarsError, TypeError, ValueError) as error:
        remedy = "Give each column its own name, and values of one type."
        raise InputError(f"the frame cannot be saved ({error})", remedy) from None
    return content.getvalue()
