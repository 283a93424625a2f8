"""Builds a DuckDB file from the store: copies of the results, and views and macros over what is too large to copy."""

import datetime as dt
import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import duckdb
import polars as pl

from hfvol_dagster.calendars import CalendarOptions
from hfvol_dagster.home import Home
from hfvol_dagster.measures.quality import STATUSES
from hfvol_dagster.schema import Column, frame_of
from hfvol_dagster.store.connection import OBJECTS, hide_progress_bar, literal
from hfvol_dagster.store.dates import Span, dates_of_shard
from hfvol_dagster.store.files import Listing
from hfvol_dagster.store.format import FORMAT_VERSION
from hfvol_dagster.store.reference import CALENDAR_DAYS, DAY_STATUSES, PORTFOLIOS, SYMBOLS, calendar_days
from hfvol_dagster.store.shards import ShardFile, SymbolStore, checked, read_shards
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES
from hfvol_dagster.version import __version__

OLDEST_CLIENT = "v1.0.0"
FILES_AT_ONCE, BYTES_AT_ONCE = 250, 16 * 2**20
VERSIONS = {"format_version": str(FORMAT_VERSION), "hfvol_version": __version__}
STORE_INFO = Table(
    "store_info",
    "What published this file: format_version, hfvol_version, home, its objects, and a fingerprint as stamp.",
    (Column("key", "The fact's name.", "VARCHAR"), Column("value", "The fact.", "VARCHAR")),
)


@dataclass(frozen=True)
class Contents:
    """What the warehouse is made from."""

    tables: list[Table]
    scripts: list[str]
    symbols: list[tuple[object, ...]]
    """The rows of the table `symbols`."""
    stores: list[SymbolStore]
    calendars: dict[CalendarOptions, list[str]]
    """The symbols of each calendar, in the order of `calendar_id`."""

    @cached_property
    def listings(self) -> list[Listing]:
        """The files of each store, listed before any row is read, so that what changes later shows next time."""
        return [store.listing() for store in self.stores]

    @cached_property
    def _shards(self) -> dict[tuple[SymbolStore, str], list[str]]:
        found = defaultdict(list)
        for store, files in zip(self.stores, self.listings, strict=True):
            for name in files:
                listed = ShardFile.named(name)
                found[store, listed.table].append(listed.shard)
        return found

    def paths(self, store: SymbolStore, table: Table, since: dt.date = dt.date.min) -> list[Path]:
        """The listed shards of a table, in order, that may hold dates from `since` on."""
        shards = sorted(self._shards.get((store, table.name), ()))
        return [store.path(table, shard) for shard in shards if dates_of_shard(shard).last >= since]

    @cached_property
    def measured_years(self) -> list[Span | None]:
        """The years that each calendar's symbols span. The shards' names tell, so that no file is opened."""
        shards = {
            own.symbol: self._shards.get((own, REALIZED_MEASURES.name), ())
            for own in self.stores
            if own.kind == "symbol"
        }
        spans = (
            {dates_of_shard(shard) for name in names for shard in shards[name]} for names in self.calendars.values()
        )
        return [Span.covering(own).whole_years() if own else None for own in spans]

    def fingerprint(self, home: Home) -> str:
        """A digest that changes whenever publishing again would give another warehouse."""
        return self._digest(home, (sorted(files.items()) for files in self.listings))

    def structure(self, home: Home) -> str:
        """A digest of all but the rows of the copied tables. While it stays, a refresh can replace those alone."""
        folders = (sorted({name.rpartition("/")[0] for name in files}) for files in self.listings)
        return self._digest(home, [*folders, self.measured_years])

    def _digest(self, home: Home, facts: Iterable[object]) -> str:
        digest = hashlib.sha256(
            repr((__version__, version("exchange_calendars"), version("tzdata"), home, self)).encode()
        )
        for fact in facts:
            digest.update(repr(fact).encode())
        return digest.hexdigest()[:32]


@contextmanager
def changing(file: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection to a file that nobody else uses. On leaving, all changes are in the file itself."""
    try:
        with duckdb.connect(file, config={"storage_compatibility_version": OLDEST_CLIENT}) as connection:
            hide_progress_bar(connection)
            # Without a transaction, each statement would wait for the disk.
            connection.begin()
            yield connection
            connection.commit()
            # Closing would do it too, but says nothing if the disk is full.
            connection.execute("checkpoint")
    finally:
        file.with_name(f"{file.name}.wal").unlink(missing_ok=True)


def build_catalog(file: Path, home: Home, contents: Contents, fingerprint: str) -> None:
    """Write a new DuckDB file with all tables, views and macros."""
    with changing(file) as connection:
        for table in contents.tables:
            if table.copied:
                create(connection, table)
                copy_shards(connection, table, (path for own in contents.stores for path in contents.paths(own, table)))
            else:
                _view(connection, table, [store for store in contents.stores if store.shards(table)])
        add_views(connection, contents)
        _record(connection, home, contents, fingerprint)


def add_views(connection: duckdb.DuckDBPyConnection, contents: Contents) -> None:
    """Run the scripts, after making the tables that they need beside the store's."""
    fill(connection, SYMBOLS, contents.symbols)
    fill(connection, PORTFOLIOS, [(store.symbol,) for store in contents.stores if store.kind == "portfolio"])
    fill(connection, DAY_STATUSES, list(STATUSES.items()))
    create(connection, CALENDAR_DAYS)
    for number, (options, years) in enumerate(zip(contents.calendars, contents.measured_years, strict=True)):
        if years:
            insert(connection, CALENDAR_DAYS, calendar_days(number, options, years))
    for script in contents.scripts:
        connection.execute(script)
    _inherit_comments(connection, [*contents.tables, SYMBOLS])


def create(connection: duckdb.DuckDBPyConnection, table: Table) -> None:
    columns = ", ".join(f'"{column.name}" {column.sql_type}' for column in table.columns)
    connection.execute(f"create table {table.name} ({columns})")
    _comment(connection, table, "table")


def fill(connection: duckdb.DuckDBPyConnection, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
    create(connection, table)
    names = [column.name for column in table.columns]
    insert(connection, table, frame_of((dict(zip(names, row, strict=True)) for row in rows), table.columns))


def insert(connection: duckdb.DuckDBPyConnection, table: Table, rows: pl.DataFrame) -> None:
    if rows.height:
        connection.from_arrow(rows.__arrow_c_stream__()).insert_into(table.name)


def copy_shards(connection: duckdb.DuckDBPyConnection, table: Table, paths: Iterable[Path]) -> None:
    for rows in batches_of(table, paths):
        insert(connection, table, rows)


def batches_of(table: Table, paths: Iterable[Path]) -> Iterator[pl.DataFrame]:
    """The rows of these files, as many at a time as fit in memory."""
    batch, size = list[Path](), 0
    for path in paths:
        batch.append(path)
        with suppress(FileNotFoundError):
            size += path.stat().st_size
        if len(batch) == FILES_AT_ONCE or size >= BYTES_AT_ONCE:
            yield read_shards(batch, table)
            batch, size = [], 0
    yield read_shards(batch, table)


def _view(connection: duckdb.DuckDBPyConnection, table: Table, holders: list[SymbolStore]) -> None:
    """Create a view of every symbol's files, and beside it a macro that opens only one symbol's."""
    if holders:
        # DuckDB takes the columns from the first file.
        checked(holders[0].paths(table)[0])
        globs = {
            literal(store.symbol): literal(
                re.sub(r"[*?\[]", r"[\g<0>]", (store.folder / table.name).as_posix()) + "/*.parquet"
            )
            for store in holders
        }
        columns = ", ".join(f'"{column.name}"' for column in table.columns)
        query = f"select {columns} from read_parquet(%s, hive_partitioning = false)"
        of_all = query % f"[{', '.join(globs.values())}]"
        cases = " ".join(f"when {symbol} then {glob}" for symbol, glob in globs.items())
        of_one = query % f"case wanted {cases} else {next(iter(globs.values()))} end"
    else:
        columns = ", ".join(f'null::{column.sql_type} as "{column.name}"' for column in table.columns)
        of_all = of_one = f"select {columns} limit 0"
    connection.execute(f"create view {table.name} as {of_all}")
    _comment(connection, table, "view")
    add_macro(connection, table, of_one)


def add_macro(connection: duckdb.DuckDBPyConnection, table: Table, query: str) -> None:
    """Create TABLE_of(wanted), which picks one subject's rows from those of the query."""
    macro = f"{table.name}_of"
    subject = table.columns[0].name
    connection.execute(f"create macro {macro}(wanted) as table select * from ({query}) where {subject} = wanted")
    connection.execute(f"comment on macro table {macro} is 'The rows of {table.name} for one {subject}.'")


def _comment(connection: duckdb.DuckDBPyConnection, table: Table, kind: str) -> None:
    statements = [f"comment on {kind} {table.name} is {literal(table.comment)}"]
    statements += [f'comment on column {table.name}."{c.name}" is {literal(c.comment)}' for c in table.columns]
    connection.execute(";".join(statements))


def _inherit_comments(connection: duckdb.DuckDBPyConnection, tables: list[Table]) -> None:
    """A view's column without a comment takes that of the first table column of its name."""
    comments = {column.name: column.comment for table in reversed(tables) for column in table.columns}
    bare = "select table_name, column_name from duckdb_columns() where not internal and comment is null"
    for view, column in connection.execute(bare).fetchall():
        if column in comments:
            connection.execute(f'comment on column {view}."{column}" is {literal(comments[column])}')


def _record(connection: duckdb.DuckDBPyConnection, home: Home, contents: Contents, fingerprint: str) -> None:
    objects = [name for (name,) in connection.execute(OBJECTS).fetchall()] + [f"main.{STORE_INFO.name}"]
    objects += [f"main.{table.name}_of" for table in contents.tables if not table.copied]
    objects += [f"main.{name}" for script in contents.scripts for name in re.findall(r"create macro (\w+)", script)]
    facts = VERSIONS | {"home": str(home.path), "stamp": fingerprint, "objects": json.dumps(sorted(objects))}
    fill(connection, STORE_INFO, list(facts.items()))
