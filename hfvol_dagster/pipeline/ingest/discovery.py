"""Which files a source's patterns name."""

import fnmatch
import glob
import os
from pathlib import Path

from hfvol_dagster.home import Home
from hfvol_dagster.readers.table import SIDE_ENDINGS

UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp")


def _expanded(pattern: str) -> Path:
    # Unlike Path.expanduser, this leaves a name such as ~ticks alone where there is no such user.
    return Path(os.path.expanduser(pattern))  # noqa: PTH111


def _absolute(home: Home, pattern: str) -> Path:
    return Path(os.path.normpath(home.path / _expanded(pattern)))


def matching_files(home: Home, pattern: str) -> list[Path]:
    """The files that a pattern names. One that is the path of a file or folder is no glob, whatever its characters."""
    literal = _absolute(home, pattern)
    if literal.is_file():
        return [literal]
    root, wanted = (literal, "*") if literal.is_dir() else (home.path, str(_expanded(pattern)))
    # Unlike Path.glob, this takes absolute patterns and passes over hidden files.
    names = glob.glob(wanted, root_dir=root, recursive=True)  # noqa: PTH207
    paths = (Path(os.path.normpath(root / name)) for name in names)
    own = (*(f"{folder}{os.sep}" for folder in (home.store, home.reports, home.dagster)), str(home.path / "hfvol."))
    paths = (path for path in paths if not str(path).startswith(own))
    return sorted(path for path in paths if not path.is_dir() and not _is_transient(path.name, pattern))


def _is_transient(name: str, pattern: str) -> bool:
    """Whether it is Excel's lock file, a database's log, or a transfer that gets its real name when it is whole."""
    if name.endswith(SIDE_ENDINGS) and not pattern.endswith(SIDE_ENDINGS):
        return True
    return name.startswith("~$") or (name.lower().endswith(UNFINISHED) and not pattern.lower().endswith(UNFINISHED))


def could_match(home: Home, pattern: str, file: str) -> bool:
    """Whether the pattern would name a recorded file, if that were still there."""
    wanted = home.relative(_absolute(home, pattern))
    return file == wanted or file.rpartition("/")[0] == wanted or _fits(file.split("/"), wanted.split("/"))


def _fits(names: list[str], patterns: list[str]) -> bool:
    """Whether a path matches a glob, compared folder by folder, as only ** may cross one."""
    if patterns[:1] == ["**"]:
        return any(_fits(names[skipped:], patterns[1:]) for skipped in range(len(names) + 1))
    if not names or not patterns:
        return not names and not patterns
    return (names[0] == patterns[0] or fnmatch.fnmatchcase(names[0], patterns[0])) and _fits(names[1:], patterns[1:])
