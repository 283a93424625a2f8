"""Finds a symbol's measured days: in the home, or in a scratch home if it has not been run."""

import glob
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hfvol_dagster.config import Settings, SymbolSettings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.executor import execute
from hfvol_dagster.pipeline.ingest.discovery import matching_files
from hfvol_dagster.pipeline.ingest.intake import take_in
from hfvol_dagster.pipeline.staleness import why_stale
from hfvol_dagster.pipeline.state import INGEST, fresh_steps, read_state
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES

_BY_DATE = [name for name in assets_until(None, "symbol") if ASSETS[name].scope.by_date]


class Measured(NamedTuple):
    context: Context
    """The one whose store has the symbol's days."""
    warnings: list[str]
    errors: list[str]
    """Of the files that could not be read."""


def measured(home: Home, settings: Settings, name: str, scratch: Path) -> Measured:
    context = Context(home, name, settings)
    if context.store.shards(REALIZED_MEASURES):
        stale = why_stale(context, _BY_DATE, fresh_steps(context))
        warning = f"Its stored days are out of date ({stale}). `hfvol run` updates them."
        return Measured(context, [warning] * bool(stale), read_state(context.store).errors.get(INGEST, []))
    names = [own for own in dict.fromkeys([context.settings.market, name]) if own and own in settings.symbols]
    symbols = {own: _with_absolute_paths(home, settings.symbols[own]) for own in names}
    # The market's own betas are not needed, and its market is not here.
    symbols |= {own: symbols[own].model_copy(update={"market": None}) for own in names if own != name}
    root, errors = Context(Home(scratch), "", replace(settings, symbols=symbols)), list[str]()
    for own in map(root.of, names):
        with own.store.lock():
            errors += map(str, take_in(own))
            for asset in _BY_DATE:
                execute(ASSETS[asset], own)
                own.forget_results()
    return Measured(root.of(name), [], errors)


def _with_absolute_paths(home: Home, symbol: SymbolSettings) -> SymbolSettings:
    def files(pattern: str) -> list[str]:
        return [str(path) for path in matching_files(home, pattern)] or [f"{glob.escape(str(home.path))}/{pattern}"]

    sources = (
        source.model_copy(update={"files": tuple(file for pattern in source.files for file in files(pattern))})
        for source in symbol.sources
    )
    return symbol.model_copy(update={"sources": tuple(sources)})
