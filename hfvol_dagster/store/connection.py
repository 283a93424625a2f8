"""Reads `hfvol.duckdb`. Kept apart so that a query need not load the pipeline."""

import json
from contextlib import suppress
from pathlib import Path

import duckdb

from hfvol_dagster.errors import StoreError
from hfvol_dagster.home import Home

OBJECTS = """
select schema_name || '.' || table_name from duckdb_tables() where database_name = current_database()
union select schema_name || '.' || view_name from duckdb_views()
    where database_name = current_database() and not internal
"""
MACROS = """
select distinct schema_name || '.' || function_name from duckdb_functions()
where database_name = current_database() and not internal
"""
# Every column that is published has a comment.
ADDED_COLUMNS = """
select table_name || '.' || column_name from duckdb_columns() c semi join duckdb_tables() t
    on (c.database_name, c.table_oid) = (t.database_name, t.table_oid) and t.comment is not null
where c.database_name = current_database() and c.comment is null
"""


def hide_progress_bar(connection: duckdb.DuckDBPyConnection) -> None:
    """Turn off the bar that DuckDB draws on standard output, and so into JSON and CSV, in interactive Python."""
    # In a notebook without ipywidgets it draws none, and refuses the setting.
    with suppress(duckdb.InvalidInputException):
        connection.execute("set enable_progress_bar = false")


def connect(file: Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the file as it is now.

    DuckDB shares one instance among a process's connections to a path, even after the file was swapped. Attaching
    to a private instance always gives the newest.
    """
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
        hide_progress_bar(connection)
        connection.execute(f"set TimeZone = 'UTC'; attach {literal(str(file))} as hfvol (read_only); use hfvol")
    except duckdb.Error as error:
        connection.close()
        remedy = "Close any program that has it open for writing. `hfvol run` builds it again from the store."
        raise StoreError(f"it cannot be opened ({str(error).splitlines()[0]})", remedy, file) from None
    return connection


def published(home: Home) -> dict[str, str]:
    """The warehouse's `store_info`; empty where it is absent or cannot be read."""
    if not home.warehouse.exists():
        return {}
    try:
        with connect(home.warehouse) as connection:
            return dict(connection.execute("select key, value from store_info").fetchall())
    except (StoreError, duckdb.Error):
        return {}


def warehouse_fault(home: Home) -> str | None:
    """Why its tables cannot be read through, if so. DuckDB checks each block's checksum as it reads."""
    try:
        with connect(home.warehouse) as connection:
            tables = "select table_name from duckdb_tables() where database_name = 'hfvol' and schema_name = 'main'"
            for (table,) in connection.execute(tables).fetchall():
                connection.execute("select max(hash(columns(*))) from query_table(?)", [quoted(table)]).fetchall()
    except StoreError as error:
        return error.problem
    except duckdb.Error as error:
        return f"it is damaged ({str(error).splitlines()[0]})"
    return None


def foreign_content(home: Home) -> str:
    """What the warehouse has that publishing did not put there, in words; empty if nothing."""
    try:
        with connect(home.warehouse) as connection:
            present = {
                name for (name,) in connection.execute(f"{OBJECTS} union {MACROS} union {ADDED_COLUMNS}").fetchall()
            }
    except (StoreError, duckdb.Error):
        return "been opened for writing, or damaged"
    own = sorted(name.removeprefix("main.") for name in present - set(json.loads(published(home).get("objects", "[]"))))
    return f"objects of your own ({', '.join(own)})" if own else ""


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Text as an SQL string, for the statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"
