"""The next warehouse, built on a thread while a run's last stages and their bookkeeping go on. It only saves time."""

from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hfvol_dagster.config import Settings
from hfvol_dagster.home import Home
from hfvol_dagster.store.files import Listing, temporary_beside
from hfvol_dagster.store.warehouse import Contents, contents_of

if TYPE_CHECKING:
    from hfvol_dagster.store.catalog import Catalog


def _files_of(contents: Contents, tables: Collection[str]) -> Listing:
    return {file: status for store in contents.stores for file, status in store.listing(tables).items()}


class Draft:
    def __init__(self, home: Home, settings: Settings) -> None:
        self.file = temporary_beside(home.warehouse)
        self._home, self._settings = home, settings
        self._thread = ThreadPoolExecutor(1)
        self._steps: list[Future[None]] = []
        self._catalog: Catalog | None = None
        self._sources: Listing = {}

    def copy_all_but(self, changing: Collection[str] = ()) -> None:
        """Returns at once. `changing` names the tables that are still being written."""
        self._steps.append(self._thread.submit(self._copy, changing))

    def _copy(self, changing: Collection[str]) -> None:
        from hfvol_dagster.store.catalog import Catalog

        if self._catalog is None:
            self._catalog = Catalog(self.file, contents_of(self._home, self._settings))
            self._catalog.declare()
        tables = [table for table in self._catalog.empty if table.name not in changing]
        # Before the files are read, so that a change in between shows.
        self._sources |= _files_of(self._catalog.contents, [table.name for table in tables])
        self._catalog.copy_early(tables)

    def finish_as(self, file: Path, contents: Contents, stamp: str) -> bool:
        """False if a step failed, a file that it copied has changed, or another run swept it away.

        Either way it is used up. Hold the lock for publishing.
        """
        try:
            if any(step.exception() for step in self._steps) or not self._catalog or not self.file.exists():
                return False
            if contents != self._catalog.contents or self._sources != _files_of(contents, self._catalog.filled):
                return False
            with closing(self._catalog):
                self._catalog.finish(self._home, stamp)
            self.file.replace(file)
            return True
        finally:
            self.discard()

    def discard(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        catalog, self._catalog, self._steps = self._catalog, None, []
        if catalog:
            with suppress(Exception):
                catalog.close()
        with suppress(OSError):
            self.file.unlink()
