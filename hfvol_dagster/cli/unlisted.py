"""Finds symbols that are stored but no longer in the settings."""

from shlex import quote
from urllib.parse import unquote

from hfvol_dagster.config import Settings
from hfvol_dagster.home import Home
from hfvol_dagster.store.files import names_in
from hfvol_dagster.store.records import record_copies
from hfvol_dagster.store.shards import SymbolStore


def is_stored(store: SymbolStore) -> bool:
    """Whether the symbol has a record of files that it has read."""
    return any(copy.exists() for copy in record_copies(store))


def unlisted_symbols(home: Home, settings: Settings) -> list[str]:
    folders = [folder for folder in sorted(names_in(home.store / "symbols")) if not folder.startswith(".")]
    names = (unquote(folder.replace("~", "%")) for folder in folders)
    return [name for name in names if name not in settings.names and is_stored(SymbolStore(home, name))]


def unlisted_notices(home: Home, settings: Settings) -> dict[str, str]:
    return {
        symbol: f"{symbol} is in the store but no longer in hfvol.toml, so its days are in no result. If it has a new "
        f"name, `hfvol rename {quote(symbol)} NEW` gives them to that. `hfvol forget {quote(symbol)}` deletes them."
        for symbol in unlisted_symbols(home, settings)
    }
