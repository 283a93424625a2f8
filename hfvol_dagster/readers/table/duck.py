"""A table, view or query of a DuckDB file to a table of cells."""

import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.bytes import PlainFile
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.table import database
from hfvol_dagster.readers.table.cells import refuse_too_many_columns
from hfvol_dagster.readers.table.spool import Spool
from hfvol_dagster.readers.table.typed import chunk_rows, damaged, refusing_damage, regrouped

_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "memory_limit": "1GiB",
    "threads": 1,  # with more, joins and groups come in another order each time
}
# Few, since `memory_limit` does not count what has been handed over.
_BATCH_ROWS = 2048
_OBJECTS = """
select schema_name, table_name, false from duckdb_tables() where database_name = $1
union all select schema_name, view_name, true from duckdb_views() where database_name = $1 and not internal
order by all
"""
_TABLE_FUNCTIONS = {"seq_scan", "range", "generate_series", "unnest", "json_each", "json_tree"}
_UNSTEADY = (
    r"now|today|age|(get_)?current_\w+|transaction_timestamp|txid_current|version|getenv|getvariable"
    r"|random|setseed|uuid(v\d)?|gen_random_uuid|(next|curr|set)val|sleep_ms|write_log"
)
_OPERATORS = {"LOGICAL_RECURSIVE_CTE": "recursion, which may never end", "LOGICAL_SAMPLE": "a random sample"}
# In Arrow these would lose their digits or their offset, or be invalid, as 24:00 is.
_AS_TEXT = {"HUGEINT", "UHUGEINT", "BIGNUM", "INTERVAL", "TIME", "TIME_NS", "TIME WITH TIME ZONE"}
_PASSED_OVER = {"list", "array", "struct", "map", "union"}


def read_duckdb(path: Path, options: ReadOptions) -> database.DatabaseTable:
    plain, file_bytes = PlainFile(path, options.member), database.database_bytes(path)
    with tempfile.TemporaryDirectory(prefix="hfvol-") as folder, refusing_damage("DuckDB"):
        try:
            with duckdb.connect(config=_SETTINGS | {"temp_directory": folder}) as connection:
                catalog = _attach(connection, plain.path, file_bytes)
                table, query = (None, options.query) if options.query else _whole_table(connection, catalog, options)
                _refuse_unsteady(connection, query)
                rows = connection.sql(query)
                names = rows.columns
                refuse_too_many_columns(len(names))
                rows = rows.project(", ".join(f"{_cell(n, kind)} as c{n}" for n, kind in enumerate(rows.types, 1)))
                spool = Spool(_frames(rows, chunk_rows(len(names))), file_bytes)
        except duckdb.Error as error:
            raise _explained(error, file_bytes) from error
    return database.DatabaseTable(names, spool, "DuckDB", table)


def _attach(connection: duckdb.DuckDBPyConnection, path: Path, file_bytes: int) -> str:
    """Opens the file for reading, and then shuts off all others. Gives its name in SQL, which its views may use."""
    catalog = path.name.lstrip(".").partition(".")[0] or "file"
    catalog += "_db" * (catalog.lower() in ("memory", "temp", "system", "main"))
    literal, name = str(path.resolve()).replace("'", "''"), database.quoted(catalog)
    # In a notebook without ipywidgets DuckDB draws no bar, and refuses the setting.
    with suppress(duckdb.InvalidInputException):
        connection.execute("set enable_progress_bar = false")
    for statement in (
        "set TimeZone = 'UTC'",
        f"set max_temp_directory_size = '{2**30 + 20 * file_bytes} bytes'",
        f"attach '{literal}' as {name} (type duckdb, read_only)",
        f"use {name}.main",
        f"set max_execution_time = {1000 * database.seconds_allowed(file_bytes)}",
        "set enable_external_access = false",
        "set lock_configuration = true",
    ):
        connection.execute(statement).fetchall()
    return catalog


def _whole_table(connection: duckdb.DuckDBPyConnection, catalog: str, options: ReadOptions) -> tuple[str, str]:
    """The name of the chosen table, and the query for its rows."""
    objects = connection.execute(_OBJECTS, [catalog]).fetchall()
    named = {f"{schema}.{name}".removeprefix("main."): (schema, name, is_view) for schema, name, is_view in objects}
    tables, views = ([name for name in named if named[name][2] == is_view] for is_view in (False, True))
    table = database.choose_table(tables, views, options)
    return table, f"select * from {database.quoted(catalog, *named[table][:2])}"


def _refuse_unsteady(connection: duckdb.DuckDBPyConnection, query: str) -> None:
    """Raises unless it is one SELECT whose rows follow from the file. The plan shows what views and macros hide."""
    if [statement.type for statement in connection.extract_statements(query)] != [duckdb.StatementType.SELECT]:
        raise database.not_one_select()

    def check(node: dict[str, Any]) -> dict[str, Any]:
        kind, function = str(node.get("type")), node.get("qname", {}).get("path", [node.get("name", "")])[-1]
        if kind in _OPERATORS:
            raise database.not_allowed(_OPERATORS[kind])
        if (kind == "LOGICAL_GET" and function not in _TABLE_FUNCTIONS) or (
            kind == "BOUND_FUNCTION" and re.fullmatch(_UNSTEADY, function)
        ):
            raise database.not_allowed(f"{function}()")
        return node

    ((text,),) = connection.execute("select system.main.json_serialize_plan(?, optimize := false)", [query]).fetchall()
    try:
        plan = json.loads(text, object_hook=check)
    except RecursionError:
        raise database.failed(ValueError("it is nested too deeply")) from None
    if plan["error"]:
        raise database.failed(ValueError(plan["error_message"].partition("Please try installing")[0]))


def _cell(position: int, kind: Any) -> str:
    if kind.id in _PASSED_OVER:
        return "null::varchar"
    return f"#{position}::varchar" if str(kind) in _AS_TEXT else f"#{position}"


def _frames(rows: duckdb.DuckDBPyRelation, n_rows: int) -> Iterator[pl.DataFrame]:
    try:
        yield from regrouped(rows.to_arrow_reader(_BATCH_ROWS), n_rows)
    except OSError as error:  # as which pyarrow hands on DuckDB's errors
        raise duckdb.Error(str(error)) from error


def _explained(error: duckdb.Error, file_bytes: int) -> InputError:
    text = str(error)
    if re.search("Could not set lock|being used by another process|already open|file handle conflict", text):
        return database.locked()
    if re.search("(?i)exceeded maximum execution time|^interrupt", text):
        return database.too_slow(file_bytes)
    if re.match("(?i)(IO|Serialization|Internal|Fatal|Data Corruption) Error", text):
        return damaged("DuckDB", error)
    return database.failed(error)
