"""Keeps the answers of exchange_calendars for the version that gave them. The file may be deleted at any time."""

from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from hfvol_dagster import __version__
from hfvol_dagster.exchanges import ANSWERS
from hfvol_dagster.home import Home
from hfvol_dagster.store.files import read_sealed, write_sealed

_stored: dict[Path, set[str]] = {}


@cache
def _versions() -> list[str]:
    return [__version__, version("exchange_calendars")]


def _file(home: Home) -> Path:
    return home.store / "exchange_hours.json"


def recall_exchange_hours(home: Home) -> None:
    found = None
    with suppress(OSError):
        found = read_sealed(_file(home))
    answers = found["answers"] if found and found.get("versions") == _versions() else {}
    ANSWERS.update(answers | ANSWERS)
    _stored[home.path] = set(answers)


def keep_exchange_hours(home: Home) -> None:
    if (answers := dict(ANSWERS)).keys() - _stored.get(home.path, set()):
        write_sealed(_file(home), {"versions": _versions(), "answers": answers})
        _stored[home.path] = set(answers)
