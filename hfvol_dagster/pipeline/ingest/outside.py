"""A quick look at the files of an outside series or of event dates, which reads none of them."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hfvol_dagster.errors import InputError
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.discovery import matching_files
from hfvol_dagster.pipeline.ingest.intake import is_settled
from hfvol_dagster.readers.table import write_ahead_logs


class OutsideFiles(NamedTuple):
    patterns: tuple[str, ...]
    statuses: dict[str, list[int]]
    """Each file's sizes and times, in rising precedence. They are empty for one that is still growing."""
    growing: list[str]
    unmatched: dict[str, str]
    """The error of each pattern that names no file."""


def outside_files(context: Context) -> OutsideFiles:
    patterns = context.outside.files if context.outside else ()
    found = OutsideFiles(patterns, {}, [], {})
    for pattern in patterns:
        paths: list[Path] = []
        with suppress(OSError):
            paths = matching_files(context.home, pattern)
        if not paths:
            remedy = "Put the file there, or correct `files`. Paths are relative to the home."
            found.unmatched[pattern] = str(InputError(f'no file matches "{pattern}"', remedy))
        for path in paths:
            name, status = context.home.relative(path), _status(path)
            if status and not is_settled(status, context.settled_before):
                found.growing.append(name)
            found.statuses[name] = [] if name in found.growing else status
    return found


def _status(path: Path) -> list[int]:
    """With a database's log, which may hold its latest rows."""
    facts: list[int] = []
    for file in (path, *write_ahead_logs(path)):
        with suppress(OSError):
            status = file.stat()
            facts += [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return facts
