"""Whether `hfvol.duckdb` shows the store as it is. Kept apart so that a query need not load the pipeline."""

import hashlib
from pathlib import Path

import duckdb

from hfvol_dagster import __version__
from hfvol_dagster.errors import StoreError
from hfvol_dagster.home import Home, file_name


def store_stamp(home: Home, symbols: list[str], definitions: str) -> str:
    """Changes whenever publishing again would give another warehouse."""
    digest = hashlib.sha256(repr((__version__, str(home.path), symbols, definitions)).encode())
    for symbol in symbols:
        for path in sorted((home.store / "symbols" / file_name(symbol)).glob("*/*.parquet")):
            try:
                status = path.stat()
            except FileNotFoundError:
                continue
            digest.update(repr((str(path), status.st_ino, status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()[:32]


def connect(file: Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the file as it is now.

    DuckDB shares one instance among a process's connections to a path, even after the file was swapped. Attaching
    to a private instance always gives the newest.
    """
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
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


def literal(text: str) -> str:
    """Text as an SQL string, for the statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"
