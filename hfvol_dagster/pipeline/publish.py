"""The end of every run: the reports' index and the warehouse."""

from collections.abc import Collection
from pathlib import Path

from hfvol_dagster.calendars import CalendarOptions, get_calendar
from hfvol_dagster.config import Settings
from hfvol_dagster.errors import DamageError
from hfvol_dagster.home import Home
from hfvol_dagster.measures import MeasureOptions
from hfvol_dagster.pipeline.assets import all_tables
from hfvol_dagster.pipeline.context import Subject
from hfvol_dagster.pipeline.index import write_index
from hfvol_dagster.pipeline.planner import all_subjects
from hfvol_dagster.store.catalog import Contents
from hfvol_dagster.store.integrity import Damage, lock_and_quarantine
from hfvol_dagster.store.reference import daily_variances_view
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES, realized_measures_table
from hfvol_dagster.store.warehouse import publish, sql_folder


def contents_of(home: Home, settings: Settings) -> Contents:
    """What the warehouse should hold under these settings."""
    grids = tuple(grid for symbol in settings.symbols.values() for grid in symbol.measures.extra_grids)
    tables = all_tables()
    tables[REALIZED_MEASURES.name] = realized_measures_table(MeasureOptions(extra_grids=grids))
    symbols: list[tuple[str, str, int]] = []
    calendars: dict[CalendarOptions, list[str]] = {}
    for name, symbol in settings.symbols.items():
        calendar = get_calendar(symbol)
        calendars.setdefault(calendar.options, []).append(name)
        symbols.append((name, symbol.calendar, calendar.days_per_year))
    ids = {name: number for number, names in enumerate(calendars.values()) for name in names}
    scripts = [path.read_text(encoding="utf-8") for path in sorted((sql_folder() / "warehouse").glob("*.sql"))]
    return Contents(
        list(tables.values()),
        [daily_variances_view(tables[REALIZED_MEASURES.name].columns), *scripts],
        [(*row, ids[row[0]]) for row in symbols] + [(name, None, None, None) for name in settings.broken],
        [SymbolStore(home, *subject) for subject in all_subjects(settings)],
        calendars,
    )


def publish_outputs(
    home: Home, settings: Settings, up_to_date: Collection[Subject] = ()
) -> tuple[list[str], list[Damage]]:
    """Write the index and the warehouse, if they are behind. Returns warnings, and the damaged files left out."""
    damage = list[Damage]()
    while True:
        contents = contents_of(home, settings)
        try:
            write_index(home, settings, up_to_date)
            return publish(home, contents), damage
        except DamageError as error:
            owner = next(store for store in contents.stores if Path(str(error.file)).is_relative_to(store.folder))
            damage += lock_and_quarantine(owner)
