"""One symbol's results.

A table is kept in shards: a Parquet file for each month, for each model, or one for all. A shard's footer holds its
ledger, which says for each key (a date, an origin) what the rows were computed from. Rows and ledger so change in one
atomic rename.
"""

import io
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import IO, Any

import polars as pl
from filelock import FileLock
from pydantic_core import from_json, to_json

from hfvol_dagster.errors import DamageError
from hfvol_dagster.home import Home, file_name
from hfvol_dagster.schema import polars_schema
from hfvol_dagster.store import parquet, seals
from hfvol_dagster.store.dates import Span, as_dates, month_of
from hfvol_dagster.store.files import Listing, listing, lock, names_in
from hfvol_dagster.store.tables import Table

Entry = dict[str, Any]
Ledger = dict[str, Entry]

LEDGER_FIELD = "hfvol.ledger"
WHOLE = "all"


def _version(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_ctime_ns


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


@dataclass(frozen=True)
class SymbolStore:
    """The folder of one symbol, or of one group of symbols. It remembers what it has read while the files stay."""

    home: Home
    symbol: str
    kind: str = "symbol"
    """What `symbol` names, and so the first column of the tables here."""
    _ledgers: dict[tuple[str, str], tuple[Any, Ledger]] = field(default_factory=dict, repr=False, compare=False)
    _tables: dict[str, tuple[Any, pl.DataFrame]] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def folder(self) -> Path:
        return self.home.store / f"{self.kind}s" / file_name(self.symbol)

    def lock(self) -> FileLock:
        return lock(self.home.store, f"{self.kind}-{file_name(self.symbol)}")

    def path(self, table: Table, shard: str) -> Path:
        return self.folder.joinpath(table.name, f"{shard}.parquet")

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
        return listing(self.home.store, (f"{self.kind}s/{self.folder.name}/{name}" for name in names), (".parquet",))

    def ledger(self, table: Table, shard: str) -> Ledger:
        """The shard's entries by key. The result is shared: do not change it."""
        path, key = self.path(table, shard), (table.name, shard)
        try:
            if (version := _version(path)) != self._ledgers.get(key, (None,))[0]:
                self._ledgers[key] = version, _read_ledger(path)
        except FileNotFoundError:
            return {}
        return self._ledgers[key][1]

    def months(self, table: Table, span: Span) -> list[str]:
        """The shards of a table that is kept by month that may hold these dates."""
        first, last = month_of(span.first.isoformat()), month_of(span.last.isoformat())
        return [month for month in self.shards(table) if first <= month <= last]

    def entries(self, table: Table, span: Span | None = None) -> Ledger:
        """The entries of a table that is kept by month, for all dates or some."""
        ledgers = (self.ledger(table, month) for month in self.months(table, span or Span()))
        return {key: entry for ledger in ledgers for key, entry in ledger.items() if span is None or key in span}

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

        Assets, checks and the report ask for the same tables, so a whole one is decoded again only if a file changed.
        """
        if shards is not None:
            return read_shards([self.path(table, shard) for shard in shards], table)
        paths, known = self.paths(table), self._tables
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
            return {LEDGER_FIELD: to_json(dict(sorted(ledger.items()))).decode()}

        with parquet.writing(
            self.path(table, shard), polars_schema(table.columns), durable=False, footer=footer
        ) as write:
            yield partial(write, **{self.kind: self.symbol})

    def columns(self, table: Table, shard: str) -> list[str]:
        import pyarrow.parquet as pq

        with checked(self.path(table, shard)).open("rb") as file:
            return list(pq.read_metadata(file).schema.names)

    def remove(self, table: Table, shard: str) -> None:
        self.path(table, shard).unlink(missing_ok=True)
