"""Starts a worker for `hfvol run` before the command's own imports, so that the two import side by side."""

import sys
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress

from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.process import WorkerProcess, usable_cores


def _would_be_used(home: Home, symbols: Sequence[str]) -> bool:
    """A guess, as the settings cannot be checked yet. The run says what is wrong with them."""
    with suppress(Exception):
        settings = tomllib.loads(home.settings_file.read_text(encoding="utf-8-sig"))
        execution = settings.get("execution", {})
        processes = 1 if "dask_scheduler" in execution else execution.get("workers", usable_cores())
        return bool(min(len(symbols or settings["symbols"]), processes) > 1)
    return False


@contextmanager
def spare_worker(home: Home, symbols: Sequence[str]) -> Iterator[WorkerProcess]:
    with closing(WorkerProcess()) as process:
        if "polars" not in sys.modules and _would_be_used(home, symbols):
            with suppress(OSError):
                process.start()
        yield process
