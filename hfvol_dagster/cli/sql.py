"""`hfvol sql`."""

import csv
import datetime as dt
import decimal
import json
import math
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import duckdb

from hfvol_dagster.cli.writes import check_statement
from hfvol_dagster.errors import HfvolError, SettingsError, StoreError
from hfvol_dagster.home import Home
from hfvol_dagster.store.connection import connect, published
from hfvol_dagster.store.format import open_store, stored_format

TABLE_ROWS = 200
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
Warn = Callable[[str], None]


def _warn(text: str) -> None:
    click.echo(f"Warning: {text}", err=True)


@contextmanager
def open_warehouse(home: Home, warn: Warn = _warn) -> Iterator[duckdb.DuckDBPyConnection]:
    with _warehouse_of(home, warn) as file, connect(file) as connection:
        with suppress(duckdb.Error):
            if not connection.execute("select 1 from realized_measures limit 1").fetchall():
                warn("no day has been measured here yet. `hfvol run` does that.")
        yield connection


@contextmanager
def _warehouse_of(home: Home, warn: Warn) -> Iterator[Path]:
    has_store = stored_format(home) is not None
    if not has_store and not home.settings_file.exists() and not home.warehouse.exists():
        remedy = "Run `hfvol run` or `hfvol demo`, or check --home."
        raise StoreError("there are no results yet", remedy, home.warehouse)
    # Its views name the store by absolute path, so a moved or copied home would answer from the old place.
    origin = published(home).get("home")
    # DuckDB would apply a log that was written for an earlier file.
    is_in_place = origin == str(home.path) and not home.warehouse_log.exists()
    if not has_store and home.warehouse.exists():
        if origin not in (None, str(home.path)):
            warn(
                f"{home.path} has no store. The tables are its own, but views of the store, such as raw_ticks and "
                f"forecasts, read the files now in {origin}, and fail without them. Copy store/ and hfvol.toml too."
            )
        yield home.warehouse
    elif is_in_place or (_is_writable(home) and _publish(home, warn)):
        yield home.warehouse
    else:
        warn(
            f"{home.warehouse} cannot be opened, most likely because another program has it open for writing. "
            "Until that closes it, a temporary one is built from the store for each query."
            if _is_writable(home)
            else f"{home.path} is read-only, and has no {home.warehouse.name} that was published there. "
            "A temporary one is built from its store for each command."
        )
        with TemporaryDirectory(prefix="hfvol-") as folder:
            yield _publish_aside(home, Path(folder) / home.warehouse.name)


def _is_writable(home: Home) -> bool:
    return all(os.access(folder, os.W_OK) for folder in (home.path, home.store) if folder.exists())


def _publish(home: Home, warn: Warn) -> bool:
    """Returns whether the warehouse can then be opened."""
    from hfvol_dagster.config import load_settings
    from hfvol_dagster.pipeline.publish import publish_outputs

    settings = load_settings(home)
    open_store(home)
    for warning in chain(*publish_outputs(home, settings)):
        warn(str(warning))
    return bool(published(home))


def _publish_aside(home: Home, file: Path) -> Path:
    from hfvol_dagster.config import load_settings
    from hfvol_dagster.pipeline.publish import contents_of
    from hfvol_dagster.store.catalog import build_catalog

    contents = contents_of(home, load_settings(home))
    build_catalog(file, home, contents, contents.stamp(home))
    return file


def query_text(query: str) -> str:
    """The query itself, or the content of the .sql file that it names."""
    if not query.lower().endswith(".sql") or "\n" in query:
        return query
    try:
        data = Path(query).read_bytes()
    except OSError as error:
        raise SettingsError(f"it cannot be read ({error.strerror})", "Check the path.", query) from None
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise SettingsError("the text is not UTF-8", "Save the file as UTF-8.", query) from None


@contextmanager
def answering(home: Home, query: str, warn: Warn = _warn) -> Iterator[duckdb.DuckDBPyRelation]:
    """The rows of a query that must give some."""
    with _executing(home, query, warn) as answer:
        if answer is None:
            raise SettingsError("the query gives no rows", "End it with a SELECT.")
        yield answer


@contextmanager
def _executing(home: Home, query: str, warn: Warn = _warn) -> Iterator[duckdb.DuckDBPyRelation | None]:
    text = query_text(query)
    with open_warehouse(home, warn) as connection:
        try:
            if not (statements := connection.extract_statements(text)):
                raise SettingsError("the query is empty", "Give a statement, such as `show tables`.")
            # One at a time, as a path may depend on the statements before it.
            for statement in statements:
                check_statement(home, connection, statement.query)
                if statement is not statements[-1]:
                    connection.execute(statement.query).fetchall()
            yield connection.query(statements[-1].query)
        except duckdb.Error as error:
            of_the_store = str(home.store) in str(error) or isinstance(error, duckdb.IOException)
            remedy = (
                "`hfvol verify` looks for damage." if of_the_store else "`hfvol sql 'show tables'` lists the tables."
            )
            raise HfvolError(str(error), f"\n{remedy}") from None


def as_text_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; after an apostrophe it stays text."""
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def write_csv(answer: duckdb.DuckDBPyRelation, file: Any) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(as_text_cell, answer.columns))
    writer.writerows(map(as_text_cell, row) for row in answer.iter_rows())


def _as_json(value: Any) -> Any:
    if isinstance(value, decimal.Decimal):
        return float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value.isoformat() if isinstance(value, dt.date | dt.time) else value


def _distinct(names: list[str]) -> list[str]:
    """A JSON object holds a key once, so a repeated name becomes name_1, as in DuckDB's own files."""
    result: list[str] = []
    for name in names:
        candidates = chain([name], (f"{name}_{number}" for number in count(1) if f"{name}_{number}" not in names))
        result.append(next(candidate for candidate in candidates if candidate not in result))
    return result


def print_query(home: Home, query: str, form: str) -> None:
    with _executing(home, query) as answer:
        if answer is None:
            click.echo("Done.", err=True)
        elif form == "csv":
            write_csv(answer, sys.stdout)
        elif form == "json":
            names = _distinct(answer.columns)
            rows = [dict(zip(names, map(_as_json, row), strict=True)) for row in answer.iter_rows()]
            click.echo(json.dumps(rows, default=str))
        else:
            answer.show(max_rows=TABLE_ROWS, max_width=shutil.get_terminal_size((10_000, 0)).columns)
