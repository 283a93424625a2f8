"""Turns any exception into one message for the user."""

import errno
import os
import traceback

from hfvol_dagster.errors import HfvolError
from hfvol_dagster.home import Home


def describe(error: Exception, home: Home, doing: str) -> str:
    """The message for an error that was met while `doing` a step. The traceback of a bug goes to errors.log."""
    if isinstance(error, HfvolError):
        return str(error)
    # DuckDB, polars and SQLite pass the system's words on in errors of their own.
    full = (os.strerror(errno.ENOSPC), os.strerror(errno.EFBIG), "disk is full", "disk I/O error")
    cause = next((words for words in full if words in str(error)), None)
    if cause or isinstance(error, OSError):
        place, cause = getattr(error, "filename", None) or home.path, cause or getattr(error, "strerror", None)
        remedy = "Nothing that was stored is lost. Check free space and permissions, then run again."
        return f"{place}: {cause or error} ({doing}). {remedy}"
    log = home.path / "errors.log"
    try:
        with log.open("a", encoding="utf-8") as file:
            traceback.print_exception(error, file=file)
    except OSError:
        return f"{doing} failed: {error!r}."
    return f"{doing} failed: {error!r}. What was stored is whole. The details for a bug report are in {log}."
