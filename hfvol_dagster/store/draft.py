"""The next warehouse, built on a thread while a run's last stages and their bookkeeping go on. It only saves time."""

from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hfvol_dagster.config import Settings
from hfvol_dagster.home import Home
from hfvol_dagster.store.files import Listing, listing, temporary_beside
from hfvol_dagster.store.warehouse import Contents, contents_of

if TYPE_CHECKING:
    from hfvol_dagster.store.catalog import Catalog


class Draft:
    def __init__(self, home: Home, settings: Settings) -> None:
        self.file = temporary_beside(home.warehouse)
        self._home, self._settings = home, settings
        self._thread = ThreadPoolExecutor(1)
        self._steps: list[Future[None]] = []
        self._catalog: Catalog | None = None
        self._copied: list[str] = []
        self._sources: Listing = {}

    def copy_all_but(self, changing: Collection[str] = ()) -> None:
        """Returns at once. `changing` names the tables that are still being written."""
        self._steps.append(self._thread.submit(self._copy, changing))

    def _copy(self, changing: Collection[str]) -> None:
        from hfvol_dagster.store.catalog import Catalog

        if self._catalog is None:
            self._catalog = Catalog(self.file, contents_of(self._home, self._settings))
            self._catalog.declare()
        tables = self._catalog.contents.tables
        names = [table.name for table in tables if table.copied and table.name not in (*changing, *self._copied)]
        self._copied += names
        # Before the files are read, so that a change in between shows.
        self._sources |= self._files_of(names)
        self._catalog.copy_early(names)

    def _files_of(self, tables: list[str]) -> Listing:
        stores = self._catalog.contents.stores if self._catalog else []
        folders = (f"symbols/{store.folder.name}/{table}" for store in stores for table in tables)
        return listing(self._home.store, folders, (".parquet",))

    def finish_as(self, file: Path, contents: Contents, stamp: str) -> bool:
        """False if a step failed, a file that it copied has changed, or another run swept it away.

        Either way it is used up. Hold the lock for publishing.
        """
        try:
            if any(step.exception() for step in self._steps) or not self._catalog or not self.file.exists():
                return False
            if contents != self._catalog.contents or self._sources != self._files_of(self._copied):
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
