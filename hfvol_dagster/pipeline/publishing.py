"""The end of every run: the reports' index and the warehouse."""

from pathlib import Path

from hfvol_dagster.config import Settings
from hfvol_dagster.errors import DamageError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.integrity import Damage, mend
from hfvol_dagster.report import render_index
from hfvol_dagster.store.draft import Draft
from hfvol_dagster.store.files import lock, write_text
from hfvol_dagster.store.shards import SymbolStore, read_shards
from hfvol_dagster.store.tables.reports import REPORTS
from hfvol_dagster.store.warehouse import publish


def finish(home: Home, settings: Settings, draft: Draft | None = None) -> tuple[list[str], list[Damage]]:
    """Returns warnings, and the damaged files that were met and left out."""
    stores, damage = [SymbolStore(home, name) for name in settings.names], list[Damage]()
    while True:
        try:
            _write_index(home, stores)
            return publish(home, settings, draft), damage
        except DamageError as error:
            owner = next(store for store in stores if Path(str(error.file)).is_relative_to(store.folder))
            damage += mend(owner)


def _write_index(home: Home, stores: list[SymbolStore]) -> None:
    with lock(home.store, "index"):
        headlines = read_shards([path for store in stores for path in store.paths(REPORTS)], REPORTS).to_dicts()
        index = home.reports / "index.html"
        if headlines or index.exists():
            page = render_index(headlines)
            if not index.exists() or index.read_text(encoding="utf-8", errors="replace") != page:
                write_text(index, page)
