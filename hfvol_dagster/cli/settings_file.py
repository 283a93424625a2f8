"""What the commands that edit hfvol.toml share."""

from hfvol_dagster.config.load import read_text
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home


def settings_text(home: Home) -> str:
    """The text of hfvol.toml; empty if there is none yet."""
    return read_text(home.settings_file) if home.settings_file.exists() else ""


def without_line(error: SettingsError) -> SettingsError:
    """The error without its file and line, for settings that were refused and so never written."""
    return SettingsError(error.problem, error.remedy, place=error.place.rpartition(", ")[2])
