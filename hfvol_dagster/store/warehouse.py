"""Publishes `hfvol.duckdb`: built beside the old one, then swapped in, so that an open reader blocks nothing."""

import datetime as dt
import json
import re
from collections.abc import Sequence
from pathlib import Path

import duckdb

from hfvol_dagster import __version__
from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.config import Settings
from hfvol_dagster.errors import StoreError
from hfvol_dagster.home import Home
from hfvol_dagster.measures import MeasureOptions
from hfvol_dagster.schema import Column
from hfvol_dagster.store.files import TEMPORARY_SUFFIX, lock, replacing
from hfvol_dagster.store.format import FORMAT_VERSION
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.stamp import connect, literal, published, store_stamp
from hfvol_dagster.store.tables import TABLES
from hfvol_dagster.store.tables.base import SYMBOL, Table
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES, realized_measures_table

OLDEST_CLIENT = "v1.0.0"
OBJECTS = """
select schema_name || '.' || table_name from duckdb_tables() where database_name = current_database()
union select schema_name || '.' || view_name from duckdb_views()
    where database_name = current_database() and not internal
union select schema_name || '.' || function_name from duckdb_functions()
    where database_name = current_database() and not internal
"""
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


def sql_folder() -> Path:
    """`sql/` lies inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "sql" if (package / "sql").is_dir() else package.parent / "sql"


def _contents(settings: Settings) -> tuple[list[Table], list[str], list[tuple[object, ...]]]:
    """The tables, the SQL scripts, and the rows of `symbols`."""
    grids = tuple(grid for symbol in settings.symbols.values() for grid in symbol.measures.extra_grids)
    measures = realized_measures_table(MeasureOptions(extra_grids=grids))
    tables = [measures if table is REALIZED_MEASURES else table for table in TABLES]
    scripts = [path.read_text(encoding="utf-8") for path in sorted((sql_folder() / "warehouse").glob("*.sql"))]
    symbols: list[tuple[object, ...]] = [
        (name, symbol.calendar, get_calendar(symbol).days_per_year) for name, symbol in settings.symbols.items()
    ]
    return tables, scripts, symbols + [(name, None, None) for name in settings.broken]


def is_current(home: Home, settings: Settings) -> bool:
    return published(home).get("stamp") == store_stamp(home, settings.names, repr(_contents(settings)))


def publish(home: Home, settings: Settings) -> list[str]:
    """Bring the warehouse up to date with the store, if it is not. Returns warnings."""
    tables, scripts, symbols = contents = _contents(settings)
    with lock(home.store, "publish"):
        stamp = store_stamp(home, settings.names, repr(contents))
        before = published(home)
        if before.get("stamp") == stamp:
            return []
        for leftover in home.path.glob(f".{'[0-9a-f]' * 32}{TEMPORARY_SUFFIX}*"):
            leftover.unlink()
        stores = [SymbolStore(home, name) for name in settings.names]
        warnings = [
            str(store.set_aside(table, shard))
            for store in stores
            for table in tables
            for shard in store.shards(table)
            if not store.ledger(table, shard) and store.path(table, shard).exists()
        ]
        with replacing(home.warehouse) as temporary:
            with duckdb.connect(temporary, config={"storage_compatibility_version": OLDEST_CLIENT}) as connection:
                for table in tables:
                    if table.copied:
                        _copy(connection, table, stores, warnings)
                    else:
                        _view(connection, table, stores)
                _fill(connection, SYMBOLS, symbols)
                for script in scripts:
                    connection.execute(script)
                _inherit_comments(connection, [*tables, SYMBOLS])
                _record(connection, home, stamp)
            return warnings + _set_aside_user_work(home, before)


def _create(connection: duckdb.DuckDBPyConnection, table: Table) -> None:
    columns = ", ".join(f'"{column.name}" {column.sql_type}' for column in table.columns)
    connection.execute(f"create table {table.name} ({columns})")
    _comment(connection, table, "table")


def _fill(connection: duckdb.DuckDBPyConnection, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
    _create(connection, table)
    if rows:
        connection.executemany(f"insert into {table.name} values ({', '.join('?' * len(table.columns))})", rows)


def _copy(connection: duckdb.DuckDBPyConnection, table: Table, stores: list[SymbolStore], warnings: list[str]) -> None:
    _create(connection, table)
    for store in stores:
        rows = None
        while rows is None:
            try:
                rows = store.read(table)
            except StoreError as damage:
                warnings.append(str(damage))
        if rows.height:
            connection.from_arrow(rows.to_arrow()).insert_into(table.name)


def _view(connection: duckdb.DuckDBPyConnection, table: Table, stores: list[SymbolStore]) -> None:
    folders = [store.folder / table.name for store in stores if store.shards(table)]
    if folders:
        globs = (re.sub(r"[*?\[]", r"[\g<0>]", folder.as_posix()) + "/*.parquet" for folder in folders)
        columns = ", ".join(f'"{column.name}"' for column in table.columns)
        query = f"select {columns} from read_parquet([{', '.join(map(literal, globs))}], hive_partitioning = false)"
    else:
        columns = ", ".join(f'null::{column.sql_type} as "{column.name}"' for column in table.columns)
        query = f"select {columns} where false"
    connection.execute(f"create view {table.name} as {query}")
    _comment(connection, table, "view")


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


def _record(connection: duckdb.DuckDBPyConnection, home: Home, stamp: str) -> None:
    objects = sorted([name for (name,) in connection.execute(OBJECTS).fetchall()] + [f"main.{STORE_INFO.name}"])
    facts = {"format_version": str(FORMAT_VERSION), "hfvol_version": __version__, "home": str(home.path)}
    _fill(connection, STORE_INFO, list((facts | {"stamp": stamp, "objects": json.dumps(objects)}).items()))


def _set_aside_user_work(home: Home, before: dict[str, str]) -> list[str]:
    """Keep the old file under another name if someone wrote to it, or may be writing."""
    log = home.warehouse.with_name(home.warehouse.name + ".wal")
    if not home.warehouse.exists() and not log.exists():
        return []
    reason = "a write-ahead log of changes made to it" if log.exists() else _foreign_content(home, before)
    if not reason:
        return []
    kept = home.path / f"hfvol.kept-{dt.datetime.now(dt.UTC):%Y%m%d-%H%M%S-%f}.duckdb"
    if home.warehouse.exists():
        try:
            kept.hardlink_to(home.warehouse)
        except OSError:
            home.warehouse.replace(kept)
    if log.exists():
        log.replace(kept.with_name(kept.name + ".wal"))
    return [f"{home.warehouse.name} is rebuilt on every change, and it had {reason}. The old file is now {kept}."]


def _foreign_content(home: Home, before: dict[str, str]) -> str:
    try:
        with connect(home.warehouse) as connection:
            present = {name for (name,) in connection.execute(OBJECTS).fetchall()}
    except (StoreError, duckdb.Error):
        return "been opened for writing, or damaged"
    own = sorted(name.removeprefix("main.") for name in present - set(json.loads(before.get("objects", "[]"))))
    return f"objects of your own ({', '.join(own)})" if own else ""
