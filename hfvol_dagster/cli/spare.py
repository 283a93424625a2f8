"""Starts a worker for `hfvol run` before the command's own imports, so that the two import side by side.

It then reads the new files while the command loads Dagster, which on threads would keep each other waiting.
"""

import sys
import tomllib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial

from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.process import Progress, WorkerProcess, usable_cores


def _is_allowed(home: Home) -> bool:
    """A guess, as the settings cannot be checked yet. The run says what is wrong with them."""
    with suppress(Exception):
        execution = tomllib.loads(home.settings_file.read_text(encoding="utf-8-sig")).get("execution", {})
        return "dask_scheduler" not in execution and execution.get("workers", usable_cores()) > 1
    return False


def _read_settings(home: Home, progress: Progress) -> None:
    """For what that loads, such as the exchanges' calendars."""
    from hfvol_dagster.config import load_settings

    load_settings(home)


@contextmanager
def spare_worker(home: Home) -> Iterator[WorkerProcess]:
    with closing(WorkerProcess()) as process:
        if "polars" not in sys.modules and _is_allowed(home):
            with suppress(OSError):
                process.start()
                process.call_aside(partial(_read_settings, home))
        yield process
