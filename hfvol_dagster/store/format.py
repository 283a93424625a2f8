"""The store's format version."""

import json
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hfvol_dagster.errors import StoreError
from hfvol_dagster.home import Home
from hfvol_dagster.store.files import lock, names_in, write_text
from hfvol_dagster.version import __version__

FORMAT_VERSION = 2


def cut_by_year(home: Home) -> None:
    """Results are regrouped into a file for each year. No row changes, and no source file is needed."""
    # A query must not load polars.
    from hfvol_dagster.store import migrations

    migrations.cut_by_year(home)


# MIGRATIONS[n] takes a store from format n to n + 1. Its docstring tells the user what it does.
MIGRATIONS: dict[int, Callable[[Home], None]] = {1: cut_by_year}


def _stated(file: Path) -> int | None:
    with suppress(FileNotFoundError, ValueError, TypeError, KeyError):
        return int(json.loads(file.read_bytes())["format"])
    return None


def _record(home: Home, version: int) -> None:
    write_text(home.store / "format.json", json.dumps({"format": version}))
    (home.store / f"format-{version}").touch()


def stored_format(home: Home) -> int | None:
    """The format of the home's store; None if it has none. One that this version cannot read is refused."""
    file = home.store / "format.json"
    # An empty file has the number in its name too, where damage cannot reach it.
    named = [int(name[7:]) for name in names_in(home.store) if re.fullmatch(r"format-\d+", name)]
    if not named and not file.exists():
        return None
    version = max([*named, _stated(file) or 0])
    if not version:
        remedy = (
            f'Restore it from a backup. If this hfvol wrote the store, it should hold {{"format": {FORMAT_VERSION}}}.'
        )
        raise StoreError("the store's format cannot be read", remedy, file)
    if version > FORMAT_VERSION:
        problem = f"the store has format {version}, and hfvol {__version__} reads up to {FORMAT_VERSION}"
        raise StoreError(problem, "Upgrade hfvol. Nothing was changed.", file)
    return version


def open_store(home: Home) -> None:
    """Create the store, or bring it to today's format."""
    if stored_format(home) == FORMAT_VERSION == _stated(home.store / "format.json"):
        return
    with lock(home.store, "format"):
        for version in range(stored_format(home) or FORMAT_VERSION, FORMAT_VERSION):
            what = f"Bringing {home.store} to format {version + 1}. {MIGRATIONS[version].__doc__}"
            logging.getLogger("hfvol").warning(f"{what} An earlier hfvol can then no longer open it.")
            MIGRATIONS[version](home)
            _record(home, version + 1)
        _record(home, FORMAT_VERSION)
