"""What an asset is given to work with: one symbol or group, its settings and store, and the run's dates."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import median
from typing import Any, NamedTuple, TypeVar

import polars as pl

from hfvol_dagster.calendars import MINUTE, Calendar, Session, get_calendar
from hfvol_dagster.config import PortfolioSettings, Settings, SymbolSettings
from hfvol_dagster.config.outside import OUTSIDE_KINDS, OutsideSettings
from hfvol_dagster.errors import HfvolError
from hfvol_dagster.home import Home
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.parsed import Parsed
from hfvol_dagster.store.records import FileRecord, file_records
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.measures import realized_measures_table

Result = TypeVar("Result")


class Subject(NamedTuple):
    """What results are about: a symbol, a group of symbols, or an input from outside."""

    name: str
    kind: str = "symbol"

    @property
    def label(self) -> str:
        """Its name in messages. A series may be called as a symbol is."""
        return f"{OUTSIDE_KINDS[self.kind].key} {self.name}" if self.kind in OUTSIDE_KINDS else self.name


@dataclass
class Context:
    """One symbol, group or outside input, with its settings, its store and what has been read of it."""

    home: Home
    name: str
    """Empty in a root context, which only hands out the others through `of`."""
    home_settings: Settings
    span: Span = field(default_factory=Span)
    """The dates that assets by date may touch."""
    settled_before: float | None = None
    """Files changed after this moment, in seconds since the epoch, may still be growing and are left for later."""
    kind: str = "symbol"
    stale_inputs: str | None = None
    """Why the inputs of the asset being computed are out of date, if they are."""
    _reads: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)
    _others: dict[tuple[str, str], "Context"] = field(default_factory=dict, init=False, repr=False)
    _parses: dict[str, Parsed] = field(default_factory=dict, init=False, repr=False)

    @property
    def subject(self) -> Subject:
        return Subject(self.name, self.kind)

    @property
    def settings(self) -> SymbolSettings:
        return self.home_settings.symbols[self.name]

    @property
    def portfolio(self) -> PortfolioSettings:
        return self.home_settings.portfolios[self.name]

    @property
    def outside(self) -> OutsideSettings | None:
        """The settings of the series or events that it is about, if it is."""
        return self.home_settings.outside(self.kind).get(self.name)

    @property
    def is_unused(self) -> bool:
        """Whether it is a series or events that no symbol's forecast takes. A broken symbol might."""
        taken = (OUTSIDE_KINDS[self.kind].taken_by(symbol.forecast) for symbol in self.home_settings.symbols.values())
        return bool(self.outside) and not self.home_settings.broken and not any(self.name in names for names in taken)

    @property
    def settings_error(self) -> HfvolError | None:
        """What is wrong with the settings of the subject, which it then does not have."""
        return self.home_settings.errors.get(self.subject)

    @cached_property
    def store(self) -> SymbolStore:
        return SymbolStore(self.home, self.name, self.kind)

    @cached_property
    def calendar(self) -> Calendar:
        return get_calendar(self.settings)

    @cached_property
    def files(self) -> list[tuple[FileRecord, Parsed]]:
        """The source files that have been read, in rising precedence."""
        return [(record, self.parsed(record.key)) for record in file_records(self.store) if not record.replaced]

    @property
    def measures(self) -> pl.DataFrame:
        """The symbol's stored `realized_measures`."""
        return self.once(_measures)

    @property
    def returns_per_day(self) -> int | None:
        """Five-minute returns in the usual day, for daily files, which do not say."""
        sessions = (self.calendar.session(date) for date in self.measures["date"].tail(30))
        lengths = [session.length for session in sessions if session]
        return round(median(lengths) / (5 * MINUTE)) if lengths else None

    def of(self, name: str, kind: str = "symbol") -> "Context":
        """The context of another symbol or group, over all dates, to read from. All who ask share one."""
        if (name, kind) not in self._others:
            other = self._others[name, kind] = replace(self, name=name, kind=kind, span=Span(), stale_inputs=None)
            other._others = self._others
        return self._others[name, kind]

    def beside(self, name: str, settings: Settings) -> "Context":
        """A new context for another symbol. The two share the parses that they have looked at."""
        other = Context(self.home, name, settings)
        other._parses = self._parses
        return other

    def over(self, span: Span) -> "Context":
        """This context for other dates. The two share what the store has read."""
        if span == self.span:
            return self
        other = replace(self, span=span)
        other.store, other._parses, other._others = self.store, self._parses, self._others
        return other

    def session(self, key: str) -> Session | None:
        return self.calendar.session(dt.date.fromisoformat(key))

    def parsed(self, key: str) -> Parsed:
        return self._parses.get(key) or self._parses.setdefault(key, Parsed(self.home, key))

    def once(self, read: Callable[["Context"], Result]) -> Result:
        """`read(self)`, remembered until `forget_results`."""
        if read not in self._reads:
            self._reads[read] = read(self)
        return self._reads[read]

    def keep_last(self, slot: str, key: Any, make: Callable[[], Result]) -> Result:
        """Like `once` for large results: `make()` is remembered only until the slot is asked for another key."""
        if self._reads.get(slot, (None,))[0] != key:
            # Free the old one first.
            self._reads.pop(slot, None)
            self._reads[slot] = key, make()
        return self._reads[slot][1]

    def forget_results(self) -> None:
        """Drop all that was remembered. Call it after an asset has written."""
        self._reads.clear()


def _measures(context: Context) -> pl.DataFrame:
    return context.store.read(realized_measures_table(context.settings.measures))
