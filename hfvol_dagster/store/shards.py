"""One symbol's results.

A table is kept in shards: a Parquet file for each month, for each model, or one for all. A shard's footer holds its
ledger, which says for each key (a date, an origin) what the rows were computed from. Rows and ledger so change in one
atomic rename.
"""

import datetime as dt
import io
import json
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock

from hfvol_dagster.errors import StoreError
from hfvol_dagster.home import Home, file_name
from hfvol_dagster.schema import conform, polars_schema
from hfvol_dagster.store.files import TEMPORARY_SUFFIX, lock, replacing
from hfvol_dagster.store.tables.base import Table

Entry = dict[str, Any]
Ledger = dict[str, Entry]

LEDGER_FIELD = "hfvol.ledger"
WHOLE = "all"
ROW_GROUP_ROWS = 250_000
STEADILY_RISING = ("ts", "seq", "line")


def month_of(date: str) -> str:
    return date[:7]


def as_dates(keys: Collection[str]) -> list[dt.date]:
    return [dt.date.fromisoformat(key) for key in keys]


@lru_cache(maxsize=2048)
def _read_ledger(path: Path, version: tuple[int, ...]) -> Ledger:
    try:
        with path.open("rb") as file:
            return json.loads(pl.read_parquet_metadata(file)[LEDGER_FIELD])
    except (pl.exceptions.PolarsError, KeyError, ValueError):
        # A damaged shard vouches for nothing, so its keys are computed again.
        return {}


def _of_keys(rows: pl.LazyFrame, table: Table, keys: Collection[str] | None) -> pl.LazyFrame:
    if keys is None or table.key is None:
        return rows
    dates = as_dates(keys)
    return rows.filter(pl.col(table.key).is_between(min(dates), max(dates)), pl.col(table.key).is_in(dates))


@dataclass(frozen=True)
class SymbolStore:
    home: Home
    symbol: str

    @property
    def folder(self) -> Path:
        return self.home.store / "symbols" / file_name(self.symbol)

    def lock(self) -> FileLock:
        return lock(self.home.store, f"symbol-{file_name(self.symbol)}")

    def path(self, table: Table, shard: str) -> Path:
        return self.folder / table.name / f"{shard}.parquet"

    def shards(self, table: Table) -> list[str]:
        return sorted(path.stem for path in (self.folder / table.name).glob("*.parquet"))

    def ledger(self, table: Table, shard: str) -> Ledger:
        """The shard's entries by key. The result is shared: do not change it."""
        path = self.path(table, shard)
        try:
            status = path.stat()
            return _read_ledger(path, (status.st_ino, status.st_size, status.st_ctime_ns))
        except FileNotFoundError:
            return {}

    def entries(self, table: Table) -> Ledger:
        """The entries of all shards of a table that is kept by month."""
        return {key: entry for shard in self.shards(table) for key, entry in self.ledger(table, shard).items()}

    def scan(self, table: Table, shard: str, keys: Collection[str] | None = None) -> pl.LazyFrame:
        """A shard, or its rows for some keys. Hold the symbol's lock until it is collected."""
        if not self.ledger(table, shard) or (keys is not None and not keys):
            return pl.LazyFrame(schema=polars_schema(table.columns))
        return _of_keys(pl.scan_parquet(self.path(table, shard), glob=False, hive_partitioning=False), table, keys)

    def read_keys(self, table: Table, shard: str, keys: Collection[str], columns: Sequence[str]) -> pl.DataFrame:
        """Safe without the lock, as the file is opened once."""
        with self.path(table, shard).open("rb") as file:
            return _of_keys(pl.scan_parquet(file), table, keys).select(columns).collect()

    def read(self, table: Table, shards: Collection[str] | None = None) -> pl.DataFrame:
        """Whole shards, by default all. Safe without the lock, as each file is taken in one read."""
        frames = []
        for shard in self.shards(table) if shards is None else shards:
            try:
                if self.ledger(table, shard):
                    frames.append(pl.read_parquet(io.BytesIO(self.path(table, shard).read_bytes())))
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
                raise self.set_aside(table, shard) from None
        return conform(pl.concat(frames, how="diagonal") if frames else pl.DataFrame(), table.columns)

    @contextmanager
    def writing(self, table: Table, shard: str, ledger: Ledger) -> Iterator[Callable[[pl.DataFrame], None]]:
        """Yields a function that appends rows. On leaving, they and `ledger`, as it then is, replace the shard."""
        import pyarrow.parquet as pq

        schema = pl.DataFrame(schema=polars_schema(table.columns)).to_arrow().schema
        deltas = [name for name in schema.names if name in STEADILY_RISING]
        with replacing(self.path(table, shard)) as temporary:
            writer = pq.ParquetWriter(
                temporary,
                schema,
                compression="zstd",
                compression_level=1,
                use_dictionary=[name for name in schema.names if name not in deltas],
                column_encoding=dict.fromkeys(deltas, "DELTA_BINARY_PACKED"),
                write_statistics=[name for name in ("symbol", "model", "ts", table.key) if name in schema.names],
                store_schema=False,
            )

            def append(rows: pl.DataFrame) -> None:
                if rows.height:
                    named = conform(rows.with_columns(symbol=pl.lit(self.symbol)), table.columns)
                    writer.write_table(named.to_arrow(), row_group_size=ROW_GROUP_ROWS)

            with writer:
                yield append
                writer.add_key_value_metadata({LEDGER_FIELD: json.dumps(ledger, sort_keys=True)})

    def columns(self, table: Table, shard: str) -> set[str]:
        with self.path(table, shard).open("rb") as file:
            return set(pl.read_parquet_schema(file))

    def set_aside(self, table: Table, shard: str) -> StoreError:
        """Take a damaged shard out of use, so that its keys are computed again. Returns what to tell the user."""
        path = self.path(table, shard)
        path.replace(path.with_suffix(".damaged"))
        return StoreError("it was damaged, and has been set aside", "The next `hfvol run` computes it again.", path)

    def remove(self, table: Table, shard: str) -> None:
        self.path(table, shard).unlink(missing_ok=True)

    def sweep(self) -> None:
        """Delete what a killed writer left. Hold the symbol's lock."""
        for leftover in self.folder.glob(f"**/.*{TEMPORARY_SUFFIX}"):
            leftover.unlink(missing_ok=True)
