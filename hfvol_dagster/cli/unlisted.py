"""Finds symbols and portfolios that are stored but no longer in the settings."""

from shlex import quote
from urllib.parse import unquote

from hfvol_dagster.config import Settings
from hfvol_dagster.config.outside import OUTSIDE_KINDS
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home, folder_of
from hfvol_dagster.pipeline.planner import all_subjects
from hfvol_dagster.store.files import names_in
from hfvol_dagster.store.records import record_copies
from hfvol_dagster.store.shards import SymbolStore


def is_stored(store: SymbolStore) -> bool:
    """Whether the symbol has a record of files that it has read."""
    return any(copy.exists() for copy in record_copies(store))


def _stored_names(home: Home, kind: str) -> list[str]:
    folders = [folder for folder in sorted(names_in(home.store / folder_of(kind))) if not folder.startswith(".")]
    return [unquote(folder.replace("~", "%")) for folder in folders]


def unlisted_portfolios(home: Home, settings: Settings) -> list[str]:
    listed = {*settings.portfolios, *settings.broken_portfolios, *settings.names}
    return [name for name in _stored_names(home, "portfolio") if name not in listed]


def unlisted_symbols(home: Home, settings: Settings) -> list[str]:
    names = _stored_names(home, "symbol")
    return [name for name in names if name not in settings.names and is_stored(SymbolStore(home, name))]


def unlisted_outside(home: Home, settings: Settings, name: str) -> list[SymbolStore]:
    """The folders of a series or of events of this name whose section has been removed."""
    # Where the file system ignores case, a section that was only respelled still uses its old folder.
    listed = {(subject.name.lower(), subject.kind) for subject in all_subjects(settings)}
    kinds = [kind for kind in OUTSIDE_KINDS if (name.lower(), kind) not in listed]
    return [SymbolStore(home, name, kind) for kind in kinds if name in _stored_names(home, kind)]


def refuse_outside(settings: Settings, name: str) -> None:
    """For a command on symbols that is given the name of a series or of events."""
    if name in (*settings.series, *settings.events):
        remedy = "Rename or remove its section in hfvol.toml, and its name under [forecast]. Then give `hfvol run`."
        raise SettingsError(f'"{name}" is an outside input, not a symbol', remedy)


def unlisted_notices(home: Home, settings: Settings) -> dict[str, str]:
    portfolios = {
        name: f"The portfolio {name} is no longer in hfvol.toml, and so in no table. `hfvol forget {quote(name)}` "
        "deletes its stored results and its page."
        for name in unlisted_portfolios(home, settings)
    }
    return portfolios | {
        symbol: f"{symbol} is in the store but no longer in hfvol.toml, so its days are in no result. If it has a new "
        f"name, `hfvol rename {quote(symbol)} NEW` gives them to that. `hfvol forget {quote(symbol)}` deletes them."
        for symbol in unlisted_symbols(home, settings)
    }
