"""Publishes `hfvol.duckdb`: built beside the old one, then swapped in, so that an open reader blocks nothing.

DuckDB is imported where it is used, since a run with nothing to publish does without it.
"""

import datetime as dt
import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import xxhash

from hfvol_dagster import __version__
from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.config import Settings
from hfvol_dagster.home import Home
from hfvol_dagster.measures import MeasureOptions
from hfvol_dagster.store.files import lock, read_sealed, replacing, sweep, write_sealed
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables import TABLES
from hfvol_dagster.store.tables.base import Table
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES, realized_measures_table

if TYPE_CHECKING:
    from hfvol_dagster.store.draft import Draft


@dataclass(frozen=True)
class Contents:
    tables: list[Table]
    scripts: list[str]
    symbols: list[tuple[object, ...]]
    """The rows of the table `symbols`."""
    stores: list[SymbolStore]

    def stamp(self, home: Home) -> str:
        """Changes whenever publishing again would give another warehouse."""
        digest = hashlib.sha256(repr((__version__, home, self)).encode())
        for store in self.stores:
            digest.update(repr(sorted(store.listing().items())).encode())
        return digest.hexdigest()[:32]


def sql_folder() -> Path:
    """`sql/` lies inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "sql" if (package / "sql").is_dir() else package.parent / "sql"


def contents_of(home: Home, settings: Settings) -> Contents:
    grids = tuple(grid for symbol in settings.symbols.values() for grid in symbol.measures.extra_grids)
    measures = realized_measures_table(MeasureOptions(extra_grids=grids))
    symbols: list[tuple[object, ...]] = [
        (name, symbol.calendar, get_calendar(symbol).days_per_year) for name, symbol in settings.symbols.items()
    ]
    return Contents(
        [measures if table is REALIZED_MEASURES else table for table in TABLES],
        [path.read_text(encoding="utf-8") for path in sorted((sql_folder() / "warehouse").glob("*.sql"))],
        symbols + [(name, None, None) for name in settings.broken],
        [SymbolStore(home, name) for name in settings.names],
    )


def receipt_file(home: Home) -> Path:
    """It holds the stamp last published, and the size, time and digest that the file then had."""
    return home.store / "published.json"


def _size_and_time(home: Home) -> list[int]:
    status = home.warehouse.stat()
    return [status.st_size, status.st_mtime_ns]


def _digest(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, xxhash.xxh3_128).hexdigest()


def _untouched_stamp(home: Home) -> str | None:
    """The warehouse's stamp, if nobody has written to it since it was published."""
    receipt = read_sealed(receipt_file(home))
    if receipt is None or not home.warehouse.exists() or home.warehouse_log.exists():
        return None
    return str(receipt["stamp"]) if receipt["file"] == _size_and_time(home) else None


def is_current(home: Home, settings: Settings) -> bool:
    return _untouched_stamp(home) == contents_of(home, settings).stamp(home)


def publish(home: Home, settings: Settings, draft: "Draft | None" = None) -> list[str]:
    """Bring the warehouse up to date with the store, if it is not. Returns warnings."""
    contents = contents_of(home, settings)
    with lock(home.store, "publish"):
        sweep(home.path, home.warehouse.name, sparing=draft.file if draft else None)
        stamp = contents.stamp(home)
        if _untouched_stamp(home) == stamp:
            return []
        from hfvol_dagster.store.catalog import build_catalog

        with replacing(home.warehouse) as temporary:
            if not (draft and draft.finish_as(temporary, contents, stamp)):
                build_catalog(temporary, home, contents, stamp)
            digest = _digest(temporary)
            warnings = [] if _untouched_stamp(home) and not _held_for_writing(home) else _set_aside_user_work(home)
        with suppress(OSError):
            write_sealed(receipt_file(home), {"stamp": stamp, "file": _size_and_time(home), "digest": digest})
        return warnings


def _held_for_writing(home: Home) -> bool:
    from hfvol_dagster.store.connection import published

    return not published(home)


def _edits(home: Home) -> str:
    """Whether the file that was last published has been written to since, here or before a move, in words."""
    from hfvol_dagster.store.connection import published

    receipt, facts = read_sealed(receipt_file(home)), published(home)
    if not receipt or facts.get("stamp") != receipt["stamp"]:
        return ""
    if "digest" in receipt:
        return "been written to" * (receipt["digest"] != _digest(home.warehouse))
    # An older receipt. A copy may give every file a new time, and then only the size tells.
    (size, time), (old_size, old_time) = _size_and_time(home), receipt["file"]
    times_tell = (home.store / "format.json").stat().st_mtime_ns <= old_time or facts.get("home") == str(home.path)
    return "been written to" * (size != old_size or (times_tell and time > old_time))


def _set_aside_user_work(home: Home) -> list[str]:
    """Keep the old file under another name if someone wrote to it, or may be writing."""
    from hfvol_dagster.store.connection import foreign_content

    log = home.warehouse_log
    if not home.warehouse.exists() and not log.exists():
        return []
    reason = "a write-ahead log of changes made to it" if log.exists() else foreign_content(home) or _edits(home)
    if not reason:
        return []
    kept = home.path / f"hfvol.kept-{dt.datetime.now(dt.UTC):%Y%m%d-%H%M%S-%f}.duckdb"
    if home.warehouse.exists():
        try:
            kept.hardlink_to(home.warehouse)
        except OSError:
            home.warehouse.replace(kept)
    if log.exists():
        log.replace(kept.with_name(kept.name + ".wal"))
    return [f"{home.warehouse.name} is rebuilt on every change, and it had {reason}. The old file is now {kept}."]
