"""A Feather file, or an Arrow IPC file or stream, to a table of cells."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.bytes import PlainFile, first_bytes
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.table.arrow_sizes import file_sizes, stream_sizes
from hfvol_dagster.readers.table.feather1 import read_feather_1
from hfvol_dagster.readers.table.limits import checked_bytes, refuse_outsized, refuse_too_many_rows
from hfvol_dagster.readers.table.typed import TypedTable, refusing_damage, regrouped

ARROW_STARTS = _FILE, _STREAM, _FEATHER_1 = b"ARROW1\0\0", b"\xff\xff\xff\xff", b"FEA1\0\0\0\0"
# A batch is held in memory, with all dictionaries.
MAX_BATCH_BYTES = 2**31
_END_OF_STREAM = _STREAM + bytes(4)
_NO_END = "The Arrow stream has no end marker. If it was cut off, its last rows are missing."


class ArrowTable(TypedTable):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._file, self._file_bytes = PlainFile(path, options.member), path.stat().st_size
        self._start = first_bytes(path, options.member)
        warnings: tuple[str, ...] = ()
        with refusing_damage("Arrow"):
            if self._start == _FEATHER_1:
                _refuse_large(self._file.path.stat().st_size)
                self._old = read_feather_1(self._file.path.read_bytes())
                n_rows = self._old.num_rows
            else:
                n_rows, warnings = self._checked_rows()
        refuse_too_many_rows(n_rows, self._file_bytes)
        with self._opened() as (schema, _):
            names = schema.names
        super().__init__(names, n_rows, {"container": "Arrow"}, warnings)

    def _checked_rows(self) -> tuple[int, tuple[str, ...]]:
        """The number of rows, and any warning. Raises where the batches would unpack to too much."""
        n_rows = total = dictionaries = largest = 0
        with self._file.path.open("rb") as file:
            for size in file_sizes(file) if self._start == _FILE else stream_sizes(file):
                total += size.n_bytes
                if size.is_dictionary:
                    dictionaries += size.n_bytes
                else:
                    n_rows, largest = n_rows + size.n_rows, max(largest, size.n_bytes)
            refuse_outsized(total, self._file_bytes)
            _refuse_large(largest + dictionaries)
            if self._start == _FILE:
                return n_rows, ()
            file.seek(file.tell() - len(_END_OF_STREAM))
            end, more = file.read(len(_END_OF_STREAM)), file.read(1)
        if more:
            raise InputError("more follows the end of the Arrow stream", "Write each stream to a file of its own.")
        return n_rows, () if end == _END_OF_STREAM else (_NO_END,)

    def _frames(self) -> Iterator[pl.DataFrame]:
        size = 0
        with self._opened() as (_, batches):
            for frame in regrouped(batches, self._chunk_rows):
                size = checked_bytes(frame, size, self._file_bytes)
                yield frame

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, Iterable[Any]]]:
        """The schema and the batches."""
        import pyarrow as pa  # slow to import

        options = pa.ipc.IpcReadOptions(use_threads=False)
        with refusing_damage("Arrow"), self._file.path.open("rb") as file:
            if self._start == _FEATHER_1:
                yield self._old.schema, self._old.to_batches()
            elif self._start == _FILE:
                reader = pa.ipc.open_file(file, options=options)
                yield reader.schema, map(reader.get_batch, range(reader.num_record_batches))
            else:
                reader = pa.ipc.open_stream(file, options=options)
                yield reader.schema, reader


def _refuse_large(size: int) -> None:
    if size > MAX_BATCH_BYTES:
        problem = f"a batch of its rows holds more than {MAX_BATCH_BYTES >> 30} GiB"
        raise InputError(problem, "Write it in smaller batches, or as Parquet.")
