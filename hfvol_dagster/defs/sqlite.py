"""Makes Dagster's bookkeeping on SQLite cheaper, through SQLAlchemy's own hook for making connections.

It is here only for speed: it saves a fifth of a first run over ten years of minute bars.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Engine, event

from hfvol_dagster.home import Home


@contextmanager
def reusing_connections(home: Home) -> Iterator[None]:
    """Keep the connections to the home's SQLite files open, and use them again.

    Dagster connects anew for each event, and SQLite then reads the schema, checkpoints and waits for the disk.
    With a write-ahead log and `synchronous = normal`, a power cut may lose the last events but damages nothing.
    """
    idle: dict[str, list[sqlite3.Connection]] = defaultdict(list)

    class Reused(sqlite3.Connection):
        file = ""

        def close(self) -> None:
            self.rollback()
            idle[self.file].append(self)

    def connect(dialect: Any, record: Any, arguments: list[str], options: dict[str, Any]) -> sqlite3.Connection | None:
        if dialect.name != "sqlite" or not Path(file := arguments[0]).is_relative_to(home.dagster):
            return None
        with suppress(IndexError):
            return idle[file].pop()
        is_new = not Path(file).exists()
        # Only one user has it at a time, but not always on the same thread.
        options["check_same_thread"] = False
        connection = Reused(file, **options)
        connection.file = file
        connection.execute("pragma synchronous = normal")
        if is_new:
            # Dagster does the same, but only after creating the tables.
            with suppress(sqlite3.OperationalError):
                connection.execute("pragma journal_mode = wal").fetchall()
        return connection

    event.listen(Engine, "do_connect", connect)
    try:
        yield
    finally:
        event.remove(Engine, "do_connect", connect)
        for connections in idle.values():
            for connection in connections:
                sqlite3.Connection.close(connection)
