"""One symbol's results.

A table is kept in shards: a Parquet file for each year, month or day, or model and year, or one for all. Its
footer holds its ledger, which says for each key (a date, an origin) what the rows were computed from. Rows and ledger
so change in one atomic rename.
"""

import io
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import polars as pl
import xxhash
from pydantic_core import from_json, to_json

from hfvol_dagster.errors import DamageError
from hfvol_dagster.home import Home, file_name, folder_of
from hfvol_dagster.schema import conform, repeated
from hfvol_dagster.store import parquet, seals
from hfvol_dagster.store.dates import Span, as_dates, dates_of_shard
from hfvol_dagster.store.files import Listing, listing, lock, names_in
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.table import Table

Entry = dict[str, Any]
Ledger = dict[str, Entry]
Value = TypeVar("Value")

MOST_ROWS_HELD = 50_000
LEDGER_FIELD = "hfvol.ledger"
WHOLE = "all"


class ShardFile(NamedTuple):
    """The parts of a name in a store's listing, such as symbols/IBM/forecasts/har@2024.parquet."""

    kind_folder: str
    folder: str
    table: str
    shard: str

    @classmethod
    def named(cls, name: str) -> "ShardFile":
        return cls._make(name.removesuffix(".parquet").split("/"))


def _version(path: Path) -> tuple[int, ...]:
    """What changes whenever the file does. Empty where the file is absent."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns  # on Windows, ctime is its birth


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


def _of_keys(rows: pl.LazyFrame, column: str, keys: Collection[str]) -> pl.LazyFrame:
    dates = as_dates(keys)
    first, last = min(dates), max(dates)
    within = rows.filter(pl.col(column).is_between(first, last))
    return within if (last - first).days < len(dates) else within.filter(pl.col(column).is_in(dates))


def rows_in(ledger: Ledger) -> int:
    return sum(entry.get("rows", 0) for entry in ledger.values())


def _content(path: Path) -> IO[bytes]:
    if not seals.is_intact(content := io.BytesIO(path.read_bytes())):
        raise damage_in(path)
    return content


def read_shards(paths: Sequence[Path], table: Table) -> pl.DataFrame:
    """The rows of these files, in their order. One that a concurrent run has just removed is passed over."""
    contents = []
    for path in paths:
        with suppress(FileNotFoundError):
            contents.append(_content(path))
    if not contents:
        return pl.DataFrame(schema=table.schema)
    rows = pl.scan_parquet(contents, schema=table.schema, missing_columns="insert", extra_columns="ignore")
    return rows.collect(engine="in-memory")


@dataclass(frozen=True)
class SymbolStore:
    """The folder of one symbol, or of one group of symbols. It remembers what it has read while the files stay."""

    home: Home
    symbol: str
    kind: str = "symbol"
    """What `symbol` names, and so the first column of the tables here."""
    summaries: dict[str, list[Any]] = field(default_factory=dict, repr=False, compare=False)
    """What `summary` has made, each after a digest of its files. A task keeps them for the next."""
    _paths: dict[tuple[str, str], Path] = field(default_factory=dict, repr=False, compare=False)
    _ledgers: dict[Path, tuple[Any, Ledger]] = field(default_factory=dict, repr=False, compare=False)
    _frames: dict[Path, tuple[Any, pl.DataFrame]] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def folder(self) -> Path:
        return self.home.store / folder_of(self.kind) / file_name(self.symbol)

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
        if (table.name, shard) not in self._paths:
            self._paths[table.name, shard] = self.folder.joinpath(table.name, f"{shard}.parquet")
        return self._paths[table.name, shard]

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
        """The size and times of the shards of these tables, by default of all."""
        names = [folder.name for folder in self.table_folders()] if tables is None else tables
        return listing(
            self.home.store, (f"{folder_of(self.kind)}/{self.folder.name}/{name}" for name in names), (".parquet",)
        )

    def ledger(self, table: Table, shard: str) -> Ledger:
        """The shard's entries by key. The result is shared: do not change it."""
        path = self.path(table, shard)
        if (version := _version(path)) != self._ledgers.get(path, (None,))[0]:
            self._ledgers[path] = version, _read_ledger(path)
        return self._ledgers[path][1]

    def entries(self, table: Table, span: Span | None = None, model: str | None = None) -> Ledger:
        """The entries of a table by date, or of one model in a table by origin, for all dates or some."""
        found: Ledger = {}
        for shard in self.shards(table, span, model):
            ledger = self.ledger(table, shard)
            found |= ledger if span is None else {key: ledger[key] for key in ledger if key in span}
        return found

    def summary(self, name: str, table: Table, shards: Sequence[str], make: Callable[[], Value]) -> Value:
        """`make()`, which may read only these shards and the settings. It is not called again while they stay.

        The result must be what JSON gives back, so lists and not tuples.
        """
        basis = digest([_version(self.path(table, shard)) for shard in shards])
        if self.summaries.get(key := f"{table.name} {name}", [None])[0] != basis:
            self.summaries[key] = [basis, make()]
        return self.summaries[key][1]

    def by_shard(self, table: Table, make: Callable[[Ledger], Value], model: str | None = None) -> list[Value]:
        """A `summary` of each shard's ledger, by a function with a name of its own."""

        def of(shard: str) -> Value:
            return self.summary(f"{shard} {make.__name__}", table, [shard], lambda: make(self.ledger(table, shard)))

        return [of(shard) for shard in self.shards(table, model=model)]

    def shard_digest(self, table: Table, shard: str) -> str:
        """A digest of what a shard's rows were computed from. It changes whenever they do."""
        return self.summary(shard, table, [shard], lambda: xxhash.xxh3_64_hexdigest(_footer(self.path(table, shard))))

    def ledger_digest(self, table: Table) -> str:
        """A digest of what a whole table was computed from."""
        return digest([(shard, self.shard_digest(table, shard)) for shard in self.shards(table)])

    def _held(self, path: Path) -> pl.DataFrame | None:
        version, rows = self._frames.get(path, (None, None))
        return rows if version is not None and version == _version(path) else None

    def scan(self, table: Table, shard: str, keys: Collection[str] | None = None) -> pl.LazyFrame:
        """A shard, or its rows for some of its keys. Hold the symbol's lock until it is collected."""
        path, ledger = self.path(table, shard), self.ledger(table, shard)
        if not ledger or (keys is not None and not keys):
            return pl.LazyFrame(schema=table.schema)
        held = self._held(path)
        rows = pl.scan_parquet(checked(path), glob=False, hive_partitioning=False) if held is None else held.lazy()
        return (
            rows if keys is None or table.key is None or ledger.keys() == set(keys) else _of_keys(rows, table.key, keys)
        )

    def read_days(self, table: Table, keys: Collection[str], columns: Sequence[str]) -> pl.DataFrame:
        """Some columns for some dates, in order of date. Safe without the lock, as each file is opened once."""
        parts = []
        for shard in self.shards(table, Span(*as_dates([min(keys), max(keys)]))):
            path, ledger = self.path(table, shard), self.ledger(table, shard)
            if own := ledger.keys() & keys:
                with checked(path).open("rb") as file:
                    rows = pl.scan_parquet(file)
                    rows = rows if len(own) == len(ledger) else _of_keys(rows, "date", own)
                    parts.append(rows.select(columns).collect(engine="in-memory"))
        found = pl.concat(parts or [pl.DataFrame(schema=table.schema)[list(columns)]])
        return found if len(parts) <= 1 or found["date"].is_sorted() else found.sort("date", maintain_order=True)

    def read(self, table: Table, shards: Collection[str] | None = None) -> pl.DataFrame:
        """Whole shards, by default all. Safe without the lock, as each file is taken in one read.

        Assets, checks and the report ask for the same rows, so they are held while their file stays.
        """
        parts = []
        for path in self.paths(table) if shards is None else [self.path(table, shard) for shard in shards]:
            # A concurrent run may just have removed it.
            with suppress(FileNotFoundError):
                if (rows := self._held(path)) is None:
                    version, rows = _version(path), pl.read_parquet(_content(path))
                    self._hold(path, version, rows)
                parts.append(conform(rows, table.columns) if rows.schema != table.schema else rows)
        return pl.concat(parts or [pl.DataFrame(schema=table.schema)]).rechunk()

    def _hold(self, path: Path, version: tuple[int, ...], rows: pl.DataFrame) -> None:
        # Ticks and a book's matrices are large, and are read whole only to be replaced.
        if "ts" not in rows and rows.height <= MOST_ROWS_HELD:
            self._frames[path] = version, rows

    @contextmanager
    def writing(self, table: Table, shard: str, ledger: Ledger) -> Iterator[Callable[[pl.DataFrame], None]]:
        """Yields a function that appends rows. On leaving, they and `ledger`, as it then is, replace the shard."""
        path, parts = self.path(table, shard), list[pl.DataFrame]()

        def footer() -> dict[str, str]:
            return {LEDGER_FIELD: to_json(dict(sorted(ledger.items()))).decode()}

        def append(rows: pl.DataFrame) -> None:
            if rows.height:
                subject = repeated(self.kind, self.symbol, pl.String(), rows.height)
                parts.append(conform([*rows, subject], table.columns))

        if "ts" in table.schema:
            with parquet.writing(path, table.schema, durable=False, footer=footer) as write:
                yield partial(write, **{self.kind: self.symbol})
        else:
            yield append
            rows = pl.concat(parts, rechunk=True) if parts else pl.DataFrame(schema=table.schema)
            parquet.write(path, rows, footer())
            self._hold(path, _version(path), rows)

    def count_rows(self, table: Table) -> int:
        """The number of rows in an asset's main table, as its ledgers count them."""
        return sum(self.by_shard(table, rows_in))

    def columns(self, table: Table, shard: str) -> list[str]:
        return list(pl.read_parquet_schema(_content(self.path(table, shard))))

    def remove(self, table: Table, shard: str) -> None:
        self.path(table, shard).unlink(missing_ok=True)
