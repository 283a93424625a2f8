"""Loads Dagster for `hfvol run`, and only if there is work for it."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.intake import READING
from hfvol_dagster.pipeline.stage import Stage

if TYPE_CHECKING:
    from dagster import DagsterInstance


class Launcher(ExitStack):
    def __init__(self, driver: Driver) -> None:
        super().__init__()
        self._driver, self._report = driver, driver.on_activity
        driver.on_activity = self._on_activity

    def _on_activity(self, symbol: str, activity: str) -> None:
        # A file that has to be read leaves a core idle at times, and nearly always makes something stale.
        if activity.startswith(READING):
            _ = self._opening
        self._report(symbol, activity)

    @cached_property
    def _opening(self) -> "Future[DagsterInstance]":
        opened = self.enter_context(ExitStack())
        return self.enter_context(ThreadPoolExecutor(1)).submit(self._open, opened)

    def _open(self, opened: ExitStack) -> "DagsterInstance":
        from hfvol_dagster.defs.instance import open_instance
        from hfvol_dagster.defs.sqlite import reusing_connections

        opened.enter_context(reusing_connections(self._driver.home))
        instance = opened.enter_context(open_instance(self._driver.home, self._driver.settings.execution))
        import_module("duckdb")
        return instance

    def __call__(self, stages: Sequence[Stage], symbols: Sequence[str]) -> None:
        instance = self._opening.result()
        from hfvol_dagster.defs.launch import launch

        launch(instance, self._driver, stages, symbols)
