"""One symbol's results.

A table is kept in shards: a Parquet file for each year, month, or model and year, or one for all. A shard's footer
holds its ledger, which says for each key (a date, an origin) what the rows were computed from. Rows and ledger so
change in one atomic rename.
"""

import io
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import IO, Any

import polars as pl
import xxhash
from pydantic_core import from_json, to_json

from hfvol_dagster.errors import DamageError
from hfvol_dagster.home import Home, file_name
from hfvol_dagster.schema import polars_schema
from hfvol_dagster.store import parquet, seals
from hfvol_dagster.store.dates import Span, as_dates, dates_of_shard
from hfvol_dagster.store.files import Listing, listing, lock, names_in
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.tables import Table

Entry = dict[str, Any]
Ledger = dict[str, Entry]

LEDGER_FIELD = "hfvol.ledger"
WHOLE = "all"


def _version(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_ctime_ns


def _footer(path: Path) -> bytes:
    """A shard's ledger, as text. A damaged shard vouches for nothing, so its keys are computed again."""
    try:
        with path.open("rb") as file:
            return pl.read_parquet_metadata(file)[LEDGER_FIELD].encode()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, KeyError, ValueError, FileNotFoundError):
        return b"{}"


def _read_ledger(path: Path) -> Ledger:
    with suppress(ValueError):
        return from_json(_footer(path))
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

    @contextmanager
    def lock(self, blocking: bool = True) -> Iterator[None]:
        """Keep every other writer out. Unless `blocking`, raises a TimeoutError where it would have to wait."""
        name = f"{self.kind}-{file_name(self.symbol)}"
        with lock(self.home.store, name).acquire(blocking=blocking):
            for year in names_in(self.home.store / "locks" / f"{name}.years"):
                lock(self.home.store, f"{name}.years/{year[:4]}").acquire(blocking=blocking).lock.release()
            yield

    def lock_year(self, year: int) -> AbstractContextManager[Any]:
        """Keep out every other writer but those of other years."""
        name = f"{self.kind}-{file_name(self.symbol)}"
        with lock(self.home.store, name):
            return lock(self.home.store, f"{name}.years/{year:04}").acquire()

    def path(self, table: Table, shard: str) -> Path:
        return self.folder.joinpath(table.name, f"{shard}.parquet")

    def shards(self, table: Table, span: Span | None = None, model: str | None = None) -> list[str]:
        """The names of a table's shards: all, or those that may hold these dates, or those of one model."""
        files, start = names_in(self.folder / table.name), "" if model is None else f"{file_name(model)}@"
        names = (file[:-8] for file in files if file.endswith(".parquet") and file[0] != "." and file.startswith(start))
        return sorted(name for name in names if span is None or span.meets(dates_of_shard(name)))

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

    def entries(self, table: Table, span: Span | None = None, model: str | None = None) -> Ledger:
        """The entries of a table by date, or of one model in a table by origin, for all dates or some."""
        found: Ledger = {}
        for shard in self.shards(table, span, model):
            ledger = self.ledger(table, shard)
            found |= ledger if span is None else {key: ledger[key] for key in ledger if key in span}
        return found

    def ledger_digest(self, table: Table) -> str:
        """A digest of what a table's rows were computed from. It changes whenever they do."""
        return digest(
            [(shard, xxhash.xxh3_64_hexdigest(_footer(self.path(table, shard)))) for shard in self.shards(table)]
        )

    def scan(self, table: Table, shard: str, keys: Collection[str] | None = None) -> pl.LazyFrame:
        """A shard, or its rows for some keys. Hold the symbol's lock until it is collected."""
        if not self.ledger(table, shard) or (keys is not None and not keys):
            return pl.LazyFrame(schema=polars_schema(table.columns))
        rows = pl.scan_parquet(checked(self.path(table, shard)), glob=False, hive_partitioning=False)
        return _of_keys(rows, table, keys)

    def read_days(self, table: Table, keys: Collection[str], columns: Sequence[str]) -> pl.DataFrame:
        """Some columns for some dates, in order of date. Safe without the lock, as each file is opened once."""
        parts = [pl.DataFrame(schema=polars_schema(table.columns))[list(columns)]]
        for shard in self.shards(table, Span(*as_dates([min(keys), max(keys)]))):
            if own := self.ledger(table, shard).keys() & keys:
                with checked(self.path(table, shard)).open("rb") as file:
                    whole = len(own) == len(self.ledger(table, shard))
                    parts.append(
                        _of_keys(pl.scan_parquet(file), table, None if whole else own).select(columns).collect()
                    )
        rows = parts[1] if len(parts) == 2 else pl.concat(parts)
        return rows if len(parts) <= 2 or rows["date"].is_sorted() else rows.sort("date", maintain_order=True)

    def read(self, table: Table, shards: Collection[str] | None = None) -> pl.DataFrame:
        """Whole shards, by default all. Safe without the lock, as each file is taken in one read.

        Assets, checks and the report ask for the same rows, so a table's last answer stands while its files do.
        """
        paths = self.paths(table) if shards is None else [self.path(table, shard) for shard in shards]
        try:
            source = table, [(path, _version(path)) for path in paths]
        except FileNotFoundError:
            return read_shards(paths, table)
        found = self._tables.get(table.name)
        if found is None or found[0] != source:
            found = self._tables[table.name] = source, read_shards(paths, table).rechunk()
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

    def count_rows(self, table: Table) -> int:
        """Safe without the lock."""
        import pyarrow.parquet as pq

        rows = 0
        for path in self.paths(table):
            with suppress(FileNotFoundError), path.open("rb") as file:
                rows += pq.read_metadata(file).num_rows
        return rows

    def columns(self, table: Table, shard: str) -> list[str]:
        import pyarrow.parquet as pq

        with checked(self.path(table, shard)).open("rb") as file:
            return list(pq.read_metadata(file).schema.names)

    def remove(self, table: Table, shard: str) -> None:
        self.path(table, shard).unlink(missing_ok=True)
