"""Records which days a symbol has fetched or knows to be absent. It lies in the store, so files may be archived."""

import datetime as dt
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def _dates(texts: list[str]) -> set[dt.date]:
    return set(map(dt.date.fromisoformat, texts))


def _of_month(days: set[dt.date], month: str) -> set[dt.date]:
    return {day for day in days if day.isoformat().startswith(month)}


class Ledger:
    """An append-only file. A line that a kill or a full disk cut short is skipped, which costs a repeated request."""

    def __init__(self, file: Path) -> None:
        self.file = file
        self.fetched: set[dt.date] = set()
        self.absent: set[dt.date] = set()
        self.hours: set[int] = set()
        """Of a feed with hourly files: the hours since 1970 that need no further request."""
        self.months: set[str] = set()
        """The monthly archives whose days have been counted, as in "2024-01"."""
        self.cut_off: set[dt.date] = set()
        """The days of which such an archive has only a part."""
        for line in file.read_bytes().splitlines() if file.exists() else ():
            with suppress(ValueError, TypeError, KeyError):
                if isinstance(entry := json.loads(line), dict):
                    self._note_month(entry["month"], _dates(entry["whole"]), _dates(entry["cut_off"]))
                    continue
                day, has_data, hours = entry
                self._note(dt.date.fromisoformat(day), has_data, hours)

    def record(self, day: dt.date, has_data: bool, hours: Iterable[int] = ()) -> None:
        hours = sorted(hours)
        self._append([str(day), has_data, hours])
        self._note(day, has_data, hours)

    def record_month(self, month: str, whole: set[dt.date], cut_off: set[dt.date]) -> None:
        """Note which days of a month with an archive are here. This replaces what was noted of it before."""
        whole, cut_off = (_of_month(days, month) for days in (whole, cut_off))
        self._append({"month": month, "whole": sorted(map(str, whole)), "cut_off": sorted(map(str, cut_off))})
        self._note_month(month, whole, cut_off)

    def clear(self) -> None:
        self.file.unlink(missing_ok=True)
        self.fetched, self.absent, self.hours, self.months, self.cut_off = set(), set(), set(), set(), set()

    def _append(self, entry: object) -> None:
        self.file.parent.mkdir(parents=True, exist_ok=True)
        with self.file.open("a", encoding="utf-8") as lines:
            lines.write("\n" + json.dumps(entry))

    def _note_month(self, month: str, whole: set[dt.date], cut_off: set[dt.date]) -> None:
        self.months.add(month)
        self.fetched = self.fetched - _of_month(self.fetched, month) | whole
        self.absent -= whole | cut_off
        self.cut_off |= cut_off

    def _note(self, day: dt.date, has_data: bool, hours: Iterable[int]) -> None:
        self.hours.update(hours)
        if has_data:
            self.fetched.add(day)
            self.absent.discard(day)
        elif day not in self.fetched:
            self.absent.add(day)
