"""The folder that holds a study, and where things are in it."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from hfvol_dagster.errors import SettingsError

# Windows reserves device names, and the reports have an index page.
RESERVED_NAMES = re.compile(r"(index|con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def escape(text: str, unsafe: str) -> str:
    """Write each match of the pattern `unsafe` as ~XX bytes. `unsafe` must match the tilde, to stay reversible."""
    return re.sub(unsafe, lambda match: "".join(f"~{byte:02X}" for byte in match[0].encode()), text)


def file_name(text: str) -> str:
    """A symbol's or model's name as one harmless path component."""
    first = "|^." if RESERVED_NAMES.fullmatch(text) else ""
    return escape(text, r"[^A-Za-z0-9_.\-]|^\.|\.$" + first)


def folder_of(kind: str) -> str:
    """The store's folder for all symbols, or all of another kind."""
    return f"{kind.removesuffix('s')}s"


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def locate(cls, given: Path | str | None = None) -> "Home":
        """The given folder, else HFVOL_HOME, else ./data."""
        return cls(Path(given or os.environ.get("HFVOL_HOME") or "data").expanduser().resolve())

    def usable(self) -> "Home":
        """Returns the home itself, and raises if nothing can be stored under its path."""
        if "?" in str(self.path).removeprefix(self.path.drive):
            remedy = "Rename that folder, or move the home. Nothing stored is lost by that."
            raise SettingsError('DuckDB and Dagster cannot keep their files under a path with "?"', remedy, self.path)
        return self

    @property
    def settings_file(self) -> Path:
        return self.path / "hfvol.toml"

    @property
    def store(self) -> Path:
        return self.path / "store"

    @property
    def warehouse(self) -> Path:
        return self.path / "hfvol.duckdb"

    @property
    def warehouse_log(self) -> Path:
        """DuckDB leaves it where someone has opened the warehouse for writing."""
        return self.path / "hfvol.duckdb.wal"

    @property
    def reports(self) -> Path:
        return self.path / "reports"

    @property
    def dagster(self) -> Path:
        return self.path / "dagster"

    def report(self, symbol: str, kind: str = "symbol") -> Path:
        """The page of a symbol or portfolio. No `file_name` can end in `~portfolio`, so the two never clash."""
        return self.reports / f"{file_name(symbol)}{f'~{kind}' * (kind != 'symbol')}.html"

    def relative(self, path: Path) -> str:
        """A path as it is recorded: relative inside the home, so that the home can move."""
        return (path.relative_to(self.path) if path.is_relative_to(self.path) else path).as_posix()
