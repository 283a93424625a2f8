"""What DuckDB and SQLite files share: the choice of rows, the write-ahead log, and the limits on a query.

- The file is only read, and nothing is left beside it. No extension is loaded or downloaded.
- A query is one SELECT. As it is run again only when the file changes, neither it nor a view may use other files, the
  clock, random numbers or recursion. In DuckDB, its time zone is UTC.
- Rows in a write-ahead log (`-wal`, `.wal`) count, and a change of the log makes the file stale. An SQLite file with
  such a log is read from a temporary copy. A folder or a glob passes over `-wal`, `-shm`, `-journal` and `.wal`
  files.
- A file that a writer has locked is refused, and what it gave before stays. DuckDB holds that lock for as long as a
  program has the file open for writing.
- An SQLite column may mix integers, reals and text. DuckDB's types are read like Parquet's.
"""

import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from hfvol_dagster.errors import InputError, suggestion
from hfvol_dagster.readers.bytes import DAMAGE
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.table.spool import Spool
from hfvol_dagster.readers.table.typed import TypedTable

SQLITE_START, DUCKDB_MARK = b"SQLite format 3\0", b"DUCK"
# What the two add to a database's name for the logs, which hold rows, and for their other files.
LOG_ENDINGS = ("-wal", ".wal", ".wal.checkpoint", ".wal.recovery")
SIDE_ENDINGS = (*LOG_ENDINGS, "-shm", "-journal")
GRACE_SECONDS, SECONDS_PER_MB = 10, 2


class DatabaseTable(TypedTable):
    """The result of one query, which is run once."""

    def __init__(self, names: Sequence[str], spool: Spool, container: str, table: str | None) -> None:
        if not spool.n_rows:
            problem = f'the table "{table}" is empty' if table else "the query gives no rows"
            raise InputError(problem, "Check `table` or `query`.")
        self._spool = spool
        super().__init__(names, spool.n_rows, {"container": container} | ({"table": table} if table else {}))

    def _frames(self) -> Iterator[pl.DataFrame]:
        return iter(self._spool)


def is_duckdb(start: bytes) -> bool:
    """A checksum comes before the mark, and a small number after it."""
    return start[8:12] == DUCKDB_MARK and start[14:16] == bytes(2)


def write_ahead_logs(path: Path) -> list[Path]:
    """The files beside a database that hold rows which it does not have yet."""
    try:
        # By names alone, since this is asked of every file in every run.
        name = os.path.realpath(path) if path.is_symlink() else str(path)
        logs = [Path(name + ending) for ending in LOG_ENDINGS if os.access(name + ending, os.F_OK)]
        return [log for log in logs if log.stat().st_size]
    except OSError:
        return []  # a writer has just finished


def database_bytes(path: Path) -> int:
    """The size of the file with its logs. Raises where a log is out of the database's reach."""
    with suppress(*DAMAGE), zipfile.ZipFile(path) as archive:
        for log in (info for info in archive.infolist() if info.filename.endswith(LOG_ENDINGS) and info.file_size):
            raise InputError(f"some of its rows may be in the log {log.filename}", "Unpack the archive.")
    return sum(file.stat().st_size for file in (path, *write_ahead_logs(path)))


def choose_table(tables: Sequence[str], views: Sequence[str], options: ReadOptions) -> str:
    """The name that `table` means, or else the only one that there is."""
    names, wanted = [*tables, *views], options.table
    if not names:
        raise InputError("the database has no table", "Check that it is the right file.")
    if wanted is None:
        if names[1:]:
            problem = f"the database has {len(names)} tables and views ({', '.join(names[:10])})"
            raise InputError(problem, f'Choose one, as in `table = "{names[0]}"`, or give a `query`.')
        return names[0]
    found = [name for name in names if name == wanted]
    found = found or [name for name in names if wanted.lower() in (name.lower(), f"main.{name.lower()}")]
    if not found:
        remedy = suggestion(wanted, names) or f"It has {', '.join(names[:10])} and others."
        raise InputError(f'the database has no table "{wanted}"', remedy)
    return found[0]


def quoted(*names: str) -> str:
    return ".".join('"' + name.replace('"', '""') + '"' for name in names)


def seconds_allowed(file_bytes: int) -> int:
    return GRACE_SECONDS + SECONDS_PER_MB * file_bytes // 10**6


def too_slow(file_bytes: int) -> InputError:
    problem = f"the query or view did not end within {seconds_allowed(file_bytes):,} s"
    return InputError(problem, "Save its result as a table, and name that in `table`.")


def not_one_select() -> InputError:
    return InputError("`query` must be one SELECT statement", 'Write it as in `query = "select * from trades"`.')


def not_allowed(what: str) -> InputError:
    return InputError(
        f"the query or view uses {what}",
        "Its rows must follow from this file alone, and be the same each time. Save them as a table, and read that.",
    )


def locked() -> InputError:
    return InputError("another program is writing to the database", "Close that program, or read a copy of the file.")


def failed(error: Exception) -> InputError:
    problem = f"the query or view fails ({' '.join(str(error).split())[:200]})"
    return InputError(problem, "It must be one SELECT statement that reads this file alone and needs no extension.")
