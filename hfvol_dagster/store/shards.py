"""One symbol's results.

A table is kept in shards: a Parquet file for each month, for each model, or one for all. A shard's footer holds its
ledger, which says for each key (a date, an origin) what the rows were computed from. Rows and ledger so change in one
atomic rename.
"""

import datetime as dt
import io
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl
from filelock import FileLock
from pydantic_core import from_json, to_json

from hfvol_dagster.errors import DamageError
from hfvol_dagster.home import Home, file_name
from hfvol_dagster.schema import polars_schema
from hfvol_dagster.store import parquet, seals
from hfvol_dagster.store.files import Listing, listing, lock, names_in, replacing
from hfvol_dagster.store.tables.base import Table

Entry = dict[str, Any]
Ledger = dict[str, Entry]

LEDGER_FIELD = "hfvol.ledger"
WHOLE = "all"
MOST_ENTRIES_KEPT = 100_000


def month_of(date: str) -> str:
    return date[:7]


def as_dates(keys: Collection[str]) -> list[dt.date]:
    return [dt.date.fromisoformat(key) for key in keys]


def date_bounds(dates: pl.Series, keys: list[str]) -> tuple[list[int], list[int]]:
    """Where each key's rows start and end among sorted dates."""
    days, wanted = dates.cast(pl.Int32).to_numpy(), np.array(keys, dtype="datetime64[D]").astype(np.int32)
    return np.searchsorted(days, wanted).tolist(), np.searchsorted(days, wanted, side="right").tolist()


@lru_cache(maxsize=4096)
def _shard_path(folder: Path, table: str, shard: str) -> Path:
    """A run asks a thousand times for each symbol, and pathlib is slow."""
    return folder.joinpath(table, f"{shard}.parquet")


def _version(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_ctime_ns


_ledgers: dict[Path, dict[Path, tuple[tuple[int, ...], Ledger]]] = {}


@lru_cache(maxsize=2)
def _ledgers_read(folder: Path) -> dict[Path, tuple[tuple[int, ...], Ledger]]:
    """Each with the version of its file. Those of the latest symbols stay in memory, as a run visits each again."""
    own = _ledgers.pop(folder, {})
    sizes = {other: sum(len(ledger) for _, ledger in list(known.values())) for other, known in list(_ledgers.items())}
    while sum(sizes.values()) > MOST_ENTRIES_KEPT:
        oldest = next(iter(sizes))
        del sizes[oldest]
        _ledgers.pop(oldest, None)
    return _ledgers.setdefault(folder, own)


def _read_ledger(path: Path) -> Ledger:
    try:
        with path.open("rb") as file:
            return from_json(pl.read_parquet_metadata(file)[LEDGER_FIELD])
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, KeyError, ValueError):
        # A damaged shard vouches for nothing, so its keys are computed again.
        return {}


@lru_cache(maxsize=4096)
def _is_intact(path: Path, version: tuple[int, ...]) -> bool:
    return seals.file_is_intact(path)


@lru_cache(maxsize=1)
def _tables_read(folder: Path) -> dict[str, tuple[Any, pl.DataFrame]]:
    """By name, each with the versions of the files that it came from. Only the latest symbol's stay in memory."""
    return {}


def damage_in(path: Path) -> DamageError:
    return DamageError("it is damaged", "`hfvol run` makes it again, and `hfvol verify` looks for more.", path)


def checked(path: Path) -> Path:
    """The path of a sealed file, which is read through once in a process before any of its rows is used."""
    if not _is_intact(path, _version(path)):
        raise damage_in(path)
    return path


def _of_keys(rows: pl.LazyFrame, table: Table, keys: Collection[str] | None) -> pl.LazyFrame:
    if keys is None or table.key is None:
        return rows
    dates = as_dates(keys)
    first, last = min(dates), max(dates)
    within = rows.filter(pl.col(table.key).is_between(first, last))
    return within if (last - first).days < len(dates) else within.filter(pl.col(table.key).is_in(dates))


def read_shards(paths: Sequence[Path], table: Table) -> pl.DataFrame:
    """The rows of these files, in their order. One that a concurrent run has just removed is passed over."""
    contents: list[IO[bytes]] = []
    for path in paths:
        with suppress(FileNotFoundError):
            contents.append(io.BytesIO(path.read_bytes()))
            if not seals.is_intact(contents[-1]):
                raise damage_in(path)
    schema = polars_schema(table.columns)
    if not contents:
        return pl.DataFrame(schema=schema)
    rows = pl.scan_parquet(contents, schema=schema, missing_columns="insert", extra_columns="ignore")
    return rows.collect(engine="in-memory")


def _footer_text(ledger: Ledger) -> str:
    return to_json(dict(sorted(ledger.items()))).decode()


@dataclass(frozen=True)
class SymbolStore:
    home: Home
    symbol: str

    @cached_property
    def folder(self) -> Path:
        return self.home.store / "symbols" / file_name(self.symbol)

    def lock(self) -> FileLock:
        return lock(self.home.store, f"symbol-{file_name(self.symbol)}")

    def path(self, table: Table, shard: str) -> Path:
        return _shard_path(self.folder, table.name, shard)

    def shards(self, table: Table) -> list[str]:
        names = names_in(self.folder / table.name)
        return sorted(name.removesuffix(".parquet") for name in names if name.endswith(".parquet") and name[0] != ".")

    def paths(self, table: Table) -> list[Path]:
        return [self.path(table, shard) for shard in self.shards(table)]

    def table_folders(self) -> list[Path]:
        return [self.folder / name for name in names_in(self.folder) if "." not in name]

    def listing(self, tables: Collection[str] | None = None) -> Listing:
        """Of the shards of these tables, by default all."""
        names = [folder.name for folder in self.table_folders()] if tables is None else tables
        return listing(self.home.store, (f"symbols/{self.folder.name}/{name}" for name in names), (".parquet",))

    def ledger(self, table: Table, shard: str) -> Ledger:
        """The shard's entries by key. The result is shared: do not change it."""
        path, known = self.path(table, shard), _ledgers_read(self.folder)
        try:
            if (version := _version(path)) != known.get(path, (None,))[0]:
                known[path] = version, _read_ledger(path)
        except FileNotFoundError:
            return {}
        return known[path][1]

    def entries(self, table: Table) -> Ledger:
        """The entries of all shards of a table that is kept by month."""
        return {key: entry for shard in self.shards(table) for key, entry in self.ledger(table, shard).items()}

    def scan(self, table: Table, shard: str, keys: Collection[str] | None = None) -> pl.LazyFrame:
        """A shard, or its rows for some keys. Hold the symbol's lock until it is collected."""
        if not self.ledger(table, shard) or (keys is not None and not keys):
            return pl.LazyFrame(schema=polars_schema(table.columns))
        rows = pl.scan_parquet(checked(self.path(table, shard)), glob=False, hive_partitioning=False)
        return _of_keys(rows, table, keys)

    def read_keys(self, table: Table, shard: str, keys: Collection[str], columns: Sequence[str]) -> pl.DataFrame:
        """Safe without the lock, as the file is opened once."""
        with checked(self.path(table, shard)).open("rb") as file:
            return _of_keys(pl.scan_parquet(file), table, keys).select(columns).collect()

    def read(self, table: Table, shards: Collection[str] | None = None) -> pl.DataFrame:
        """Whole shards, by default all. Safe without the lock, as each file is taken in one read.

        Stages, checks and the report ask for the same tables, so a whole one is decoded again only if a file changed.
        """
        if shards is not None:
            return read_shards([self.path(table, shard) for shard in shards], table)
        paths, known = self.paths(table), _tables_read(self.folder)
        try:
            source = table, [(path, _version(path)) for path in paths]
        except FileNotFoundError:
            return read_shards(paths, table)
        found = known.get(table.name)
        if found is None or found[0] != source:
            found = known[table.name] = source, read_shards(paths, table).rechunk()
        return found[1].clone()

    @contextmanager
    def writing(self, table: Table, shard: str, ledger: Ledger) -> Iterator[Callable[[pl.DataFrame], None]]:
        """Yields a function that appends rows. On leaving, they and `ledger`, as it then is, replace the shard."""

        def footer() -> dict[str, str]:
            return {LEDGER_FIELD: _footer_text(ledger)}

        with parquet.writing(
            self.path(table, shard), polars_schema(table.columns), durable=False, footer=footer
        ) as write:
            yield partial(write, symbol=self.symbol)

    @contextmanager
    def keeping_rows(self, table: Table, shard: str, ledger: Ledger) -> Iterator[None]:
        """On leaving, the shard is what `writing` would make of its rows and `ledger`, without decoding them."""
        yield
        path = self.path(table, shard)
        content = path.read_bytes()
        if not seals.is_intact(io.BytesIO(content)):
            raise damage_in(path)
        with replacing(path, durable=False) as temporary:
            temporary.write_bytes(parquet.with_entry(content, LEDGER_FIELD, _footer_text(ledger)))
            seals.seal(temporary)

    def columns(self, table: Table, shard: str) -> list[str]:
        import pyarrow.parquet as pq

        with checked(self.path(table, shard)).open("rb") as file:
            return list(pq.read_metadata(file).schema.names)

    def remove(self, table: Table, shard: str) -> None:
        self.path(table, shard).unlink(missing_ok=True)
