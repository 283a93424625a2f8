"""What a symbol has fetched, or knows to be absent. It lies in the store, so the files may be archived."""

import datetime as dt
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


class Ledger:
    """Lines are only added. One that a kill or a full disk cut short is passed over, which costs a repeated request."""

    def __init__(self, file: Path) -> None:
        self.file = file
        self.fetched: set[dt.date] = set()
        self.absent: set[dt.date] = set()
        self.hours: set[int] = set()
        """Of a feed with hourly files: the hours since 1970 that need no further request."""
        for line in file.read_bytes().splitlines() if file.exists() else ():
            with suppress(ValueError, TypeError):
                day, has_data, hours = json.loads(line)
                self._note(dt.date.fromisoformat(day), has_data, hours)

    def record(self, day: dt.date, has_data: bool, hours: Iterable[int] = ()) -> None:
        hours = sorted(hours)
        self.file.parent.mkdir(parents=True, exist_ok=True)
        with self.file.open("a", encoding="utf-8") as lines:
            lines.write("\n" + json.dumps([str(day), has_data, hours]))
        self._note(day, has_data, hours)

    def clear(self) -> None:
        self.file.unlink(missing_ok=True)
        self.fetched, self.absent, self.hours = set(), set(), set()

    def _note(self, day: dt.date, has_data: bool, hours: Iterable[int]) -> None:
        self.hours.update(hours)
        if has_data:
            self.fetched.add(day)
            self.absent.discard(day)
        elif day not in self.fetched:
            self.absent.add(day)
