"""Runs a query on a home's warehouse, for `hfvol sql`, `export`, `show` and `Study`."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import duckdb

from hfvol_dagster.cli.overwrite_guard import check_statement
from hfvol_dagster.errors import HfvolError, SettingsError, StoreError
from hfvol_dagster.home import Home
from hfvol_dagster.store.connection import connect, published
from hfvol_dagster.store.format import open_store, stored_format

Warn = Callable[[str], None]


def _warn(text: str) -> None:
    click.echo(f"Warning: {text}", err=True)


def no_results(path: Path) -> StoreError:
    return StoreError("there are no results yet", "Run `hfvol run` or `hfvol demo`, or check --home.", path)


@contextmanager
def open_warehouse(home: Home, warn: Warn = _warn) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only connection to the results. A warehouse that is absent or was moved is published first."""
    with _warehouse_of(home, warn) as file, connect(file) as connection:
        with suppress(duckdb.Error):
            if not connection.execute("select 1 from realized_measures limit 1").fetchall():
                warn("no day has been measured here yet. `hfvol run` does that.")
        yield connection


@contextmanager
def _warehouse_of(home: Home, warn: Warn) -> Iterator[Path]:
    has_store = stored_format(home) is not None
    if not has_store and not home.settings_file.exists() and not home.warehouse.exists():
        raise no_results(home.warehouse)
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
            yield _build_temporary(home, Path(folder) / home.warehouse.name)


def _is_writable(home: Home) -> bool:
    return all(os.access(folder, os.W_OK) for folder in (home.path, home.store) if folder.exists())


def _publish(home: Home, warn: Warn) -> bool:
    """Publish the warehouse. Returns whether it can then be opened."""
    from hfvol_dagster.config import load_settings
    from hfvol_dagster.pipeline.publish import publish_outputs

    settings = load_settings(home)
    open_store(home)
    for warning in chain(*publish_outputs(home, settings)):
        warn(str(warning))
    return bool(published(home))


def _build_temporary(home: Home, file: Path) -> Path:
    from hfvol_dagster.config import load_settings
    from hfvol_dagster.pipeline.publish import contents_of
    from hfvol_dagster.store.catalog import build_catalog

    contents = contents_of(home, load_settings(home))
    build_catalog(file, home, contents, contents.fingerprint(home))
    return file


def _query_text(query: str) -> str:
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
    with executing(home, query, warn) as answer:
        if answer is None:
            raise SettingsError("the query gives no rows", "End it with a SELECT.")
        yield answer


@contextmanager
def executing(home: Home, query: str, warn: Warn = _warn) -> Iterator[duckdb.DuckDBPyRelation | None]:
    """Run the query's statements, and yield the rows of the last; None if it gives none."""
    text = _query_text(query)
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
