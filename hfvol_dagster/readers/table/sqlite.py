"""A table, view or query of an SQLite file to a table of cells."""

import re
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from operator import length_hint
from pathlib import Path
from typing import Any

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.bytes import MAX_LINE_BYTES, PlainFile
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.table import database
from hfvol_dagster.readers.table.limits import cell_too_long
from hfvol_dagster.readers.table.spool import Spool
from hfvol_dagster.readers.table.typed import chunk_rows, damaged

LOCK_SECONDS = 2.0
_BLOCK_ROWS, _BLOCK_BYTES = 100_000, 2**25
_UNSTEADY = r"random|randomblob|current_\w+|load_extension|sqlite_\w+|fts3_tokenizer"
_TIME_FUNCTIONS = {"date", "time", "datetime", "julianday", "unixepoch", "strftime", "timediff"}
# With these arguments, or with none, they read the machine's clock or zone.
_CLOCK = (
    r"""(?i)['"](now|localtime|utc)['"]|\b(date|time|datetime|julianday|unixepoch|strftime)\s*\(\s*('%[^']*')?\s*\)"""
)


def read_sqlite(path: Path, options: ReadOptions) -> database.DatabaseTable:
    plain, file_bytes = PlainFile(path, options.member), database.database_bytes(path)
    guard = _Guard()
    try:
        with ExitStack() as stack:
            connection = stack.enter_context(closing(_connect(plain.path, stack)))
            objects = connection.execute(
                r"select name, type, sql from sqlite_master where type in ('table', 'view')"
                r" and name not like 'sqlite\_%' escape '\' order by name"
            ).fetchall()
            tables = [str(name) for name, kind, _ in objects if kind == "table"]
            views = {str(name): str(sql) for name, kind, sql in objects if kind == "view"}
            table = None if options.query else database.choose_table(tables, list(views), options)
            # An index that covers the table would sort ticks of one instant by their price.
            query = options.query or f"select * from {database.quoted(table or '')} not indexed"
            deadline = time.monotonic() + database.seconds_allowed(file_bytes)
            connection.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
            connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_LINE_BYTES)
            connection.set_authorizer(guard)
            if not re.match(r"(?is)(?:\s|--[^\n]*+|/\*.*?\*/)*+(select|with|values)\b", query):
                raise database.not_one_select()
            cursor = connection.execute(query)
            texts = " ".join([query, *(views.get(name, "") for name in guard.views)])
            if guard.functions & _TIME_FUNCTIONS and (clock := re.search(_CLOCK, texts)):
                raise database.not_allowed(f"the machine's clock ({clock[0]})")
            names = [column[0] for column in cursor.description]
            spool = Spool(_frames(cursor, min(chunk_rows(len(names)), _BLOCK_ROWS)), file_bytes)
    except (sqlite3.Error, UnicodeError, MemoryError) as error:
        raise guard.refusal or _explained(error, file_bytes) from error
    return database.DatabaseTable(names, spool, "SQLite", table)


def _connect(path: Path, stack: ExitStack) -> sqlite3.Connection:
    """Open the database without writing beside it. One with a log is read as a copy, or as immutable."""
    with path.open("rb") as file:
        uses_log = file.read(20)[18:] == b"\2\2"
    mode = "immutable=1" if uses_log else "mode=ro"
    if logs := [log for log in database.write_ahead_logs(path) if log.name.endswith("-wal")]:
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hfvol-"))) / "copy"
        shutil.copyfile(path, copy)
        shutil.copyfile(logs[0], f"{copy}-wal")
        path, mode = copy, "mode=ro"
    connection = sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True, timeout=LOCK_SECONDS)
    connection.text_factory = lambda text: text.decode(errors="replace")
    return connection


class _Guard:
    """SQLite's authorizer: it is asked about each part of a statement, and of the views that the statement reads."""

    def __init__(self) -> None:
        self.refusal: InputError | None = None
        self.functions: set[str] = set()
        self.views: set[str] = set()

    def __call__(self, action: int, _: str | None, name: str | None, __: str | None, view: str | None) -> int:
        self.views.add(view or "")
        if action == sqlite3.SQLITE_FUNCTION:
            self.functions.add(function := (name or "").lower())
            if re.fullmatch(_UNSTEADY, function):
                self.refusal = database.not_allowed(f"{function}()")
        elif action == sqlite3.SQLITE_RECURSIVE:
            self.refusal = database.not_allowed("recursion, which may never end")
        elif action not in (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ):
            self.refusal = database.not_one_select()
        return sqlite3.SQLITE_DENY if self.refusal else sqlite3.SQLITE_OK


def _frames(cursor: sqlite3.Cursor, n_rows: int) -> Iterator[pl.DataFrame]:
    while True:
        rows, size = [], 0
        for row in cursor:
            rows.append(row)
            size += sum(map(length_hint, row))
            if len(rows) >= n_rows or size > _BLOCK_BYTES:
                break
        if not rows:
            return
        yield pl.DataFrame({str(index): _series(cells) for index, cells in enumerate(zip(*rows, strict=True))})


def _series(cells: Sequence[Any]) -> pl.Series:
    """Convert cells, each with a type of its own. Mixed types become text, in which every number keeps its digits."""
    kinds = set(map(type, cells)) - {type(None)}
    if len(kinds) == 1 and bytes not in kinds:
        return pl.Series(cells)
    texts = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells)
    return pl.Series([None if cell is None else str(cell) for cell in texts], dtype=pl.String)


def _explained(error: Exception, file_bytes: int) -> InputError:
    name = getattr(error, "sqlite_errorname", "")
    if isinstance(error, sqlite3.ProgrammingError):
        return database.not_one_select()
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return database.locked()
    if name == "SQLITE_READONLY_ROLLBACK":
        return InputError("a write to the database was left unfinished", "Open it once in sqlite3, which undoes that.")
    if name == "SQLITE_INTERRUPT":
        return database.too_slow(file_bytes)
    if name == "SQLITE_TOOBIG":
        return cell_too_long()
    return database.failed(error) if name == "SQLITE_ERROR" else damaged("SQLite", error)
