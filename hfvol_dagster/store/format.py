"""The store's format version."""

from collections.abc import Callable

from hfvol_dagster import __version__
from hfvol_dagster.errors import StoreError
from hfvol_dagster.home import Home
from hfvol_dagster.store.files import lock, read_json, write_json

FORMAT_VERSION = 1
# MIGRATIONS[n] takes a store from format n to n + 1. It must be safe to run again after being interrupted.
MIGRATIONS: dict[int, Callable[[Home], None]] = {}


def stored_format(home: Home) -> int | None:
    """The format of the home's store; None if it has none. One that this version cannot read is refused."""
    file = home.store / "format.json"
    if not file.exists():
        return None
    content = read_json(file)
    version = content.get("format") if isinstance(content, dict) else None
    if not isinstance(version, int):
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
    if stored_format(home) == FORMAT_VERSION:
        return
    with lock(home.store, "format"):
        while (version := stored_format(home)) != FORMAT_VERSION:
            if version is not None:
                MIGRATIONS[version](home)
            write_json(home.store / "format.json", {"format": FORMAT_VERSION if version is None else version + 1})
