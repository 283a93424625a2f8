"""A progress bar on a terminal, and nothing elsewhere."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from hfvol_dagster.pipeline.progress import listening


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show hfvol's latest log message, and the share of the tasks that are done."""
    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("looking for what is stale", total=1.01)

        class ToBar(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                if record.levelno >= logging.WARNING:
                    print(record.getMessage(), file=sys.stderr)
                bar.update(task, description=record.getMessage(), completed=getattr(record, "share", None))

        with listening(ToBar()):
            yield
