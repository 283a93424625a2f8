"""Loads Dagster for `hfvol run`, and only if there is work for it."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING

from hfvol_dagster.cli.tuning import importing
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.watching import has_new_data

if TYPE_CHECKING:
    from dagster import DagsterInstance


class Launcher(ExitStack):
    def __init__(self, driver: Driver, symbols: Sequence[str]) -> None:
        super().__init__()
        self._driver = driver
        # Where work is all but certain, Dagster loads while the files are read.
        if any(has_new_data(driver.work(symbol)) for symbol in symbols if symbol in driver.settings.symbols):
            driver.workers.while_loading(self._opening)

    @cached_property
    def _opening(self) -> "Future[DagsterInstance]":
        opened = self.enter_context(ExitStack())
        return self.enter_context(ThreadPoolExecutor(1)).submit(self._open, opened)

    def _open(self, opened: ExitStack) -> "DagsterInstance":
        with importing("dagster"):
            from hfvol_dagster.defs.instance import open_instance
            from hfvol_dagster.defs.sqlite import reusing_connections

            opened.enter_context(reusing_connections(self._driver.home))
            return opened.enter_context(open_instance(self._driver.home, self._driver.settings.execution))

    def __call__(self, stages: Sequence[Stage], symbols: Sequence[str]) -> None:
        if not self._opening.done():
            self._driver.workers.warm_up()
        instance = self._opening.result()
        from hfvol_dagster.defs.launch import launch

        launch(instance, self._driver, stages, symbols)
