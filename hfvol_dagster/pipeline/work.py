"""What a stage is asked to do, and what it answers."""

import datetime as dt
from calendar import monthrange
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median
from typing import Any, TypeVar

import polars as pl

from hfvol_dagster.calendars import MINUTE, Calendar, Session, get_calendar
from hfvol_dagster.config import Settings, SymbolSettings
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.parsed import Parsed
from hfvol_dagster.pipeline.process import Progress, quietly
from hfvol_dagster.pipeline.records import FileRecord, file_records
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.measures import realized_measures_table

Result = TypeVar("Result")


@dataclass(frozen=True)
class Span:
    first: dt.date = dt.date.min
    last: dt.date = dt.date.max

    def __contains__(self, key: str) -> bool:
        return self.first.isoformat() <= key <= self.last.isoformat()

    def within(self, other: "Span") -> "Span":
        return Span(max(self.first, other.first), min(self.last, other.last))

    def whole_months(self) -> "Span":
        return Span(self.first.replace(day=1), self.last.replace(day=monthrange(self.last.year, self.last.month)[1]))

    @staticmethod
    def covering(spans: Collection["Span"]) -> "Span":
        return Span(min(span.first for span in spans), max(span.last for span in spans))


@dataclass(frozen=True)
class Work:
    home: Home
    symbol: str
    study: Settings
    span: Span = field(default_factory=Span)
    """The dates that stages by date may touch."""
    settled_before: float | None = None
    """Files changed after this moment, in seconds since the epoch, may still be growing and are left for later."""
    progress: Progress = quietly
    _reads: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    _parses: dict[str, Parsed] = field(default_factory=dict, init=False, repr=False, compare=False)

    @cached_property
    def settings(self) -> SymbolSettings:
        return self.study.symbols[self.symbol]

    @cached_property
    def store(self) -> SymbolStore:
        return SymbolStore(self.home, self.symbol)

    @cached_property
    def calendar(self) -> Calendar:
        return get_calendar(self.settings)

    @cached_property
    def market(self) -> "Work | None":
        """The same for the symbol's market, to read from."""
        name = self.settings.market
        if name is not None and name not in self.study.symbols:
            raise SettingsError(f'the settings of its market "{name}" have an error', "Mend those.")
        return None if name is None else Work(self.home, name, self.study)

    @property
    def returns_per_day(self) -> int | None:
        """Five-minute returns in the usual day, for daily files, which do not say."""
        sessions = (self.calendar.session(date) for date in self.measures["date"].tail(30))
        lengths = [session.length for session in sessions if session]
        return round(median(lengths) / (5 * MINUTE)) if lengths else None

    def session(self, key: str) -> Session | None:
        return self.calendar.session(dt.date.fromisoformat(key))

    def once(self, read: Callable[["Work"], Result]) -> Result:
        """`read(self)`, remembered. The symbol's lock holds the results upstream still."""
        if read not in self._reads:
            self._reads[read] = read(self)
        return self._reads[read]

    def forget_results(self, keep_measures: bool) -> None:
        """After a stage has written some."""
        for read in self._reads.keys() - {_files, *([_measures] if keep_measures else [])}:
            del self._reads[read]

    def parsed(self, key: str) -> Parsed:
        return self._parses.get(key) or self._parses.setdefault(key, Parsed(self.home, key))

    @property
    def files(self) -> list[tuple[FileRecord, Parsed]]:
        """The files taken in, in rising precedence."""
        return self.once(_files)

    @property
    def measures(self) -> pl.DataFrame:
        """The symbol's stored `realized_measures`."""
        return self.once(_measures)


def _measures(work: Work) -> pl.DataFrame:
    return work.store.read(realized_measures_table(work.settings.measures))


def _files(work: Work) -> list[tuple[FileRecord, Parsed]]:
    return [(record, work.parsed(record.key)) for record in file_records(work.store) if not record.replaced]


@dataclass
class Outcome:
    recomputed: set[str] = field(default_factory=set)
    """Keys whose result was made anew: dates, origins, or the one key of a whole symbol."""
    touched: set[str] = field(default_factory=set)
    """Those, and keys that were removed, or read again and found the same."""
    rows: int = 0
    """In the asset's own table afterwards, where it is not kept by date."""
