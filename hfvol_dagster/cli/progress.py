"""A progress bar on a terminal, and nothing elsewhere."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from hfvol_dagster.pipeline.driver import Driver


@contextmanager
def watching(driver: Driver, steps: int) -> Iterator[None]:
    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("looking for what is stale", total=steps)
        driver.on_activity = lambda symbol, activity: bar.update(task, description=f"{symbol}: {activity}")
        driver.on_steps_done = lambda count: bar.advance(task, count)
        yield
