"""The file that keeps the exchanges' calendars between runs, since they take a second to build.

It may be deleted at any time. One that is damaged, or that other versions wrote, is ignored and written again.
"""

import json
import uuid
import zlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hfvol_dagster.exchanges import CACHE
from hfvol_dagster.home import Home
from hfvol_dagster.version import __version__

_keys_on_disk: dict[Path, set[str]] = {}


@cache
def _versions() -> list[str]:
    return [__version__, version("exchange_calendars")]


def _file(home: Home) -> Path:
    return home.store / "exchange_hours.json"


def _content(values: dict[str, Any]) -> dict[str, Any]:
    # Without the checksum, a changed digit would pass as another opening time.
    return {"versions": _versions(), "crc32": zlib.crc32(json.dumps(values).encode()), "answers": values}


def _read(file: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        found = json.loads(file.read_bytes())
        if found == _content(found["answers"]):
            return dict(found["answers"])
    return {}


def load_exchange_hours(home: Home) -> None:
    """Load the calendars that an earlier run saved in this home."""
    values = _read(_file(home))
    CACHE.update(values | CACHE)
    _keys_on_disk[home.path] = set(values)


def save_exchange_hours(home: Home) -> None:
    """Save this process's calendars, if the file lacks any of them. A reader sees the old file or the new one."""
    values, file = dict(CACHE), _file(home)
    if values.keys() <= _keys_on_disk.get(home.path, set()):
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    temporary = file.with_name(f".{file.name}.{uuid.uuid4().hex}.tmp")
    try:
        temporary.write_text(json.dumps(_content(values)), encoding="utf-8")
        temporary.replace(file)
    finally:
        temporary.unlink(missing_ok=True)
    _keys_on_disk[home.path] = set(values)
