"""Builds a DuckDB file from the store: copies of the results, and views and macros over what is too large to copy."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

import duckdb
import polars as pl

from hfvol_dagster import __version__
from hfvol_dagster.home import Home
from hfvol_dagster.schema import Column, frame_of
from hfvol_dagster.store.connection import OBJECTS, literal
from hfvol_dagster.store.format import FORMAT_VERSION
from hfvol_dagster.store.shards import SymbolStore, checked, read_shards
from hfvol_dagster.store.tables.base import SYMBOL, Table
from hfvol_dagster.store.warehouse import Contents
from hfvol_dagster.threads import ahead

OLDEST_CLIENT = "v1.0.0"
FILES_AT_ONCE, BYTES_AT_ONCE = 250, 16 * 2**20
STORE_INFO = Table(
    "store_info",
    "What published this file: format_version, hfvol_version, home, and the stamp and objects that it compares.",
    (Column("key", "The fact's name.", "VARCHAR"), Column("value", "The fact.", "VARCHAR")),
)
SYMBOLS = Table(
    "symbols",
    "The symbols in hfvol.toml.",
    (
        SYMBOL,
        Column("calendar", "Its trading calendar.", "VARCHAR"),
        Column("days_per_year", "The trading days by which its variances are annualized.", "INTEGER"),
    ),
)


class Catalog:
    """A new file. It is begun while some tables may still change, and finished when none does."""

    def __init__(self, file: Path, contents: Contents) -> None:
        self._connection = duckdb.connect(file, config={"storage_compatibility_version": OLDEST_CLIENT})
        self.contents, self._log = contents, file.with_name(f"{file.name}.wal")
        self.filled: set[str] = set()
        self._holders: dict[str, list[SymbolStore]] = {}
        # Without a transaction, each statement would wait for the disk.
        self._connection.begin()

    @property
    def empty(self) -> list[Table]:
        """The tables that are yet to be copied."""
        return [table for table in self.contents.tables if table.copied and table.name not in self.filled]

    def declare(self) -> None:
        connection, contents = self._connection, self.contents
        for table in self.empty:
            _create(connection, table)
        self._update_views()
        _fill(connection, SYMBOLS, contents.symbols)
        for script in contents.scripts:
            connection.execute(script)
        _inherit_comments(connection, [*contents.tables, SYMBOLS])

    def copy_early(self, tables: list[Table]) -> None:
        self._copy(tables)
        self._save()
        self._connection.begin()

    def finish(self, home: Home, stamp: str) -> None:
        self._update_views()
        self._copy(self.empty)
        _record(self._connection, home, self.contents, stamp)
        self._save()

    def close(self) -> None:
        try:
            self._connection.close()
        finally:
            # Only a file that was not finished has one.
            self._log.unlink(missing_ok=True)

    def _save(self) -> None:
        self._connection.commit()
        # Closing would do it too, but says nothing if the disk is full.
        self._connection.execute("checkpoint")

    def _update_views(self) -> None:
        for table in (table for table in self.contents.tables if not table.copied):
            holders = [store for store in self.contents.stores if store.shards(table)]
            if holders != self._holders.get(table.name):
                _view(self._connection, table, holders)
                self._holders[table.name] = holders

    def _copy(self, tables: list[Table]) -> None:
        for table, rows in ahead(_read, _batches(tables, self.contents.stores), threads=1):
            _insert(self._connection, table, rows)
        self.filled.update(table.name for table in tables)


def build_catalog(file: Path, home: Home, contents: Contents, stamp: str) -> None:
    with closing(Catalog(file, contents)) as catalog:
        catalog.declare()
        catalog.finish(home, stamp)


def _create(connection: duckdb.DuckDBPyConnection, table: Table) -> None:
    columns = ", ".join(f'"{column.name}" {column.sql_type}' for column in table.columns)
    connection.execute(f"create table {table.name} ({columns})")
    _comment(connection, table, "table")


def _fill(connection: duckdb.DuckDBPyConnection, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
    _create(connection, table)
    names = [column.name for column in table.columns]
    _insert(connection, table, frame_of((dict(zip(names, row, strict=True)) for row in rows), table.columns))


def _insert(connection: duckdb.DuckDBPyConnection, table: Table, rows: pl.DataFrame) -> None:
    if rows.height:
        connection.from_arrow(rows.__arrow_c_stream__()).insert_into(table.name)


def _batches(tables: list[Table], stores: list[SymbolStore]) -> Iterator[tuple[Table, list[Path]]]:
    """The tables' files, as many at a time as are soon read and fit in memory."""
    for table in tables:
        batch, size = list[Path](), 0
        for path in (path for store in stores for path in store.paths(table)):
            batch.append(path)
            with suppress(FileNotFoundError):
                size += path.stat().st_size
            if len(batch) == FILES_AT_ONCE or size >= BYTES_AT_ONCE:
                yield table, batch
                batch, size = [], 0
        if batch:
            yield table, batch


def _read(batch: tuple[Table, list[Path]]) -> tuple[Table, pl.DataFrame]:
    table, paths = batch
    return table, read_shards(paths, table)


def _view(connection: duckdb.DuckDBPyConnection, table: Table, holders: list[SymbolStore]) -> None:
    """The view opens every symbol's files, so a macro beside it opens only one's."""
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
    connection.execute(f"create or replace view {table.name} as {of_all}")
    _comment(connection, table, "view")
    macro = f"{table.name}_of"
    connection.execute(
        f"create or replace macro {macro}(wanted) as table select * from ({of_one}) where symbol = wanted"
    )
    connection.execute(f"comment on macro table {macro} is 'The rows of {table.name} for one symbol.'")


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


def _record(connection: duckdb.DuckDBPyConnection, home: Home, contents: Contents, stamp: str) -> None:
    objects = [name for (name,) in connection.execute(OBJECTS).fetchall()] + [f"main.{STORE_INFO.name}"]
    objects += [f"main.{table.name}_of" for table in contents.tables if not table.copied]
    facts = {"format_version": str(FORMAT_VERSION), "hfvol_version": __version__, "home": str(home.path)}
    _fill(connection, STORE_INFO, list((facts | {"stamp": stamp, "objects": json.dumps(sorted(objects))}).items()))
