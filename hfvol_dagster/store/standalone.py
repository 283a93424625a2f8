"""Builds a DuckDB file that holds every result itself, and so needs no home."""

from dataclasses import replace
from pathlib import Path

import duckdb
import polars as pl

from hfvol_dagster.home import Home
from hfvol_dagster.store.catalog import (
    STORE_INFO,
    VERSIONS,
    Contents,
    add_macro,
    add_views,
    batches_of,
    changing,
    create,
    fill,
    insert,
)
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES, OVERLAP_ROWS, RAW_TICKS, REMOVED_TICKS

TICK_TABLES = (RAW_TICKS, OVERLAP_ROWS, CLEAN_PRICES, REMOVED_TICKS)
TICK_VIEWS = ("removed_rows",)


def build_standalone(file: Path, home: Home, contents: Contents, with_ticks: bool) -> None:
    """Write the tables, views and macros of the warehouse. Those of ticks are absent unless asked for."""
    with changing(file) as connection:
        for table in contents.tables:
            create(connection, table)
            if with_ticks or table not in TICK_TABLES:
                for rows in batches_of(table, (path for own in contents.stores for path in contents.paths(own, table))):
                    insert(connection, table, rows if table in TICK_TABLES else without_home(rows, home))
                if not table.copied:
                    add_macro(connection, table, f"select * from {table.name}")
        add_views(connection, contents)
        if not with_ticks:
            _drop_ticks(connection)
        info = replace(
            STORE_INFO, comment="What wrote this file: format_version, hfvol_version, and whether with ticks."
        )
        fill(connection, info, [*VERSIONS.items(), ("ticks", str(with_ticks).lower())])


def without_home(rows: pl.DataFrame, home: Home) -> pl.DataFrame:
    """The rows with paths from the home on. A stored message may name a file in full."""
    return rows.with_columns(pl.col(pl.String).str.replace_all(str(home.path / "_")[:-1], "", literal=True))


def _drop_ticks(connection: duckdb.DuckDBPyConnection) -> None:
    """Drop the tables of ticks. Left empty, they would answer that there are none."""
    for view in TICK_VIEWS:
        connection.execute(f"drop view {view}")
    for table in TICK_TABLES:
        connection.execute(f"drop table {table.name}")
