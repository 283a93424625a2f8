"""What an asset declares. Order, staleness and Dagster's partitions and mappings all follow from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import polars as pl

from hfvol_dagster.config import Settings
from hfvol_dagster.config.outside import OUTSIDE_KINDS
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.fingerprints import digest, fingerprint, same_recipe
from hfvol_dagster.store.shards import WHOLE, Entry
from hfvol_dagster.store.table import Table

NOT_COMPUTED = "not computed yet"


class Scope(NamedTuple):
    """What one partition of an asset is about."""

    kind: str
    """Such as "symbol". It names the partitions' dimension, the store's folder and the tables' first column."""
    subjects: Callable[[Settings], Mapping[str, Any]]
    """The settings of each symbol or group, by name."""
    by_date: bool = False

    @property
    def is_outside(self) -> bool:
        """Whether it is an input from outside: small, without partitions, and read by any run that needs it."""
        return self.kind in OUTSIDE_KINDS


SYMBOL = Scope("symbol", lambda settings: settings.symbols)
SYMBOL_DAY = SYMBOL._replace(by_date=True)
PORTFOLIO = Scope("portfolio", lambda settings: settings.portfolios)
SERIES = Scope("series", lambda settings: settings.series)
EVENT = Scope("event", lambda settings: settings.events)


class Input(NamedTuple):
    """An asset that another one reads."""

    asset: type["Asset"]
    of: Callable[[Context], Sequence[str]] | None = None
    """Whose results are read, such as a symbol's market or a group's members. Unset, the reader's own."""

    def others(self, context: Context) -> list[Context]:
        """The contexts that `of` names, except those whose settings have an error."""
        names, scope = self.of(context) if self.of else (), self.asset.scope
        return [context.of(name, scope.kind) for name in names if name in scope.subjects(context.home_settings)]


class Wanted(NamedTuple):
    """A key that should be stored: a date, an origin, or the one key of a summary."""

    fingerprint: str
    rows: int = 0
    """About how many rows computing it holds in memory."""


@dataclass
class Computed:
    """What an asset has computed for some keys of one shard."""

    frames: dict[str, pl.DataFrame]
    """Rows by table name."""
    notes: dict[str, Entry] = field(default_factory=dict)
    """Facts about each key, for its ledger entry. A `content` digest lets an unchanged result count as such."""


@dataclass(frozen=True)
class Check:
    """A test of an asset's stored results, shown in Dagster. It passes where `faults` returns none."""

    name: str
    description: str
    faults: Callable[[Context], list[str]]
    warns: bool = False
    """Whether a fault is news about the data, and not a broken table."""
    always_evaluate: bool = False
    """Whether its result changes with the clock, and so cannot be remembered."""


@dataclass
class ShardPlan:
    """How one shard differs from what is wanted."""

    wanted: dict[str, Wanted]
    fresh: set[str] = field(default_factory=set)
    due: dict[str, str] = field(default_factory=dict)
    """Keys to compute, with the reason."""
    obsolete: set[str] = field(default_factory=set)


class Asset(ABC):
    """One asset key. A subclass says which keys should exist with which fingerprints, and computes some of them."""

    name: ClassVar[str]
    description: ClassVar[str]
    scope: ClassVar[Scope] = SYMBOL
    inputs: ClassVar[tuple[Input, ...]] = ()
    reads_sources: ClassVar[bool] = False
    tables: ClassVar[tuple[Table, ...]]
    """The first is the asset's own table, and holds the notes."""
    checks: ClassVar[tuple[Check, ...]] = ()
    version: ClassVar[int] = 1
    """Raise it when a change of the code alters results. It is the code version in Dagster."""
    unit: ClassVar[str] = "symbol"
    """What one key is called where keys are counted, such as "day"."""
    only_on_request: ClassVar[bool] = False
    """Whether it is left out of Dagster while no symbol wants it, which saves an event for each partition."""

    @abstractmethod
    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        """The keys that should be stored, by shard. Shards that the run's dates do not `reach` may be left out."""

    @abstractmethod
    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        """The rows of some keys of a shard."""

    def figures(self, context: Context) -> dict[str, Any]:
        """What Dagster shows and plots for a partition, beside the counts. `context.span` has its dates."""
        return {}

    def tables_for(self, context: Context) -> Sequence[Table]:
        """`tables`, with the columns that the symbol's settings add."""
        return self.tables

    def not_wanted(self, context: Context) -> str | None:
        """Why the settings ask for none of it, if so."""
        return None

    def file_errors(self, context: Context) -> list[str]:
        """The errors of files that it could not read. They fail the run, though the other files count."""
        return []

    def depends_on_run_dates(self, context: Context, key: str) -> bool:
        """Whether a stored day outside the run's dates is made from days within them.

        The run then keeps it up to date too, so that backfills give the same in any order.
        """
        return False

    def dates_affected(self, changed: Span) -> Span:
        """The only dates on which it can be stale after the source rows of these dates changed. By default, all."""
        return Span()

    def refuse_gaps(self, context: Context) -> None:
        """Raise if stored days were lost. It is called before an asset that reads their whole history is computed."""
        return

    def reach(self, context: Context, keys: Iterable[str]) -> list[str]:
        """Those of the dates that this run may touch."""
        return [key for key in keys if key in context.span or self.depends_on_run_dates(context, key)]

    def plan(self, context: Context) -> dict[str, ShardPlan]:
        """Compare what is wanted with what is stored, shard by shard."""
        wanted, span = self.wanted(context), context.span
        shards = {*wanted, *(shard for table in self.tables for shard in context.store.shards(table, span))}
        # Those that only lose keys come first, so that a day that moves to another shard is never in two.
        in_order = sorted(shards, key=lambda shard: (shard in wanted, shard))
        return {shard: self._plan_shard(context, shard, wanted.get(shard, {})) for shard in in_order}

    def _plan_shard(self, context: Context, shard: str, wanted: dict[str, Wanted]) -> ShardPlan:
        ledgers, plan = [context.store.ledger(table, shard) for table in self.tables], ShardPlan(wanted)
        keys = set(wanted).union(*ledgers)
        for key in {key for key in keys if key in context.span or key in wanted} if self.scope.by_date else keys:
            # The tables are renamed one by one, so a key is fresh only if all of them agree.
            stored = [ledger[key].get("fingerprint", "") if key in ledger else "" for ledger in ledgers]
            if self.scope.by_date and key not in context.span:
                current = key in wanted and same_recipe(stored[0], wanted[key].fingerprint)
                if not (current and self.depends_on_run_dates(context, key)):
                    continue
            if key not in wanted:
                plan.obsolete.add(key)
            elif stored.count(wanted[key].fingerprint) == len(stored):
                plan.fresh.add(key)
            elif not all(stored):
                plan.due[key] = NOT_COMPUTED
            else:
                changed = "inputs" if same_recipe(stored[0], wanted[key].fingerprint) else "settings or code"
                plan.due[key] = f"{changed} changed"
        return plan


class DayAsset(Asset):
    """An asset with one fingerprint for each of a symbol's trading days."""

    scope = SYMBOL_DAY
    unit = "day"

    def dates_affected(self, changed: Span) -> Span:
        return changed


class OriginAsset(Asset):
    """An asset with one fingerprint for each model and origin, which rests on the days up to it and on no later one."""

    unit = "origin"

    def dates_affected(self, changed: Span) -> Span:
        return Span(first=changed.first)


class SummaryAsset(Asset):
    """An asset with one fingerprint for the whole symbol or group."""

    @abstractmethod
    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        """The rows of each table, by name."""

    def settings(self, context: Context) -> Any:
        """The settings that affect it, beyond those that are in its inputs' fingerprints."""
        return None

    def input_digests(self, context: Context) -> Any:
        """Digests of what it reads, by default of its inputs' own tables; None where there is nothing to sum up."""
        return [
            (source.name, source.store.ledger_digest(read.asset.tables[0]))
            for read in self.inputs
            for source in (read.others(context) if read.of else [context])
        ]

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        if (inputs := self.input_digests(context)) is None:
            return {}
        return {WHOLE: {WHOLE: Wanted(fingerprint(digest(self.version, self.settings(context)), inputs))}}

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        return Computed(self.summarize(context))
