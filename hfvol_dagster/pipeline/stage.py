"""The one loop that compares fingerprints and recomputes what differs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import polars as pl

from hfvol_dagster.pipeline.fingerprints import same_recipe
from hfvol_dagster.pipeline.work import Outcome, Work
from hfvol_dagster.schema import conform
from hfvol_dagster.store.shards import Entry, Ledger, date_bounds
from hfvol_dagster.store.tables.base import Table
from hfvol_dagster.threads import ahead

BATCH_ROWS = 500_000
NO_ROWS = pl.DataFrame()


class Wanted(NamedTuple):
    fingerprint: str
    rows: int = 0
    """About how many rows computing it holds in memory."""


@dataclass
class Computed:
    frames: dict[str, pl.DataFrame]
    """Rows by table name."""
    notes: dict[str, Entry] = field(default_factory=dict)
    """Facts about each key, for its ledger entry. A `content` digest lets an unchanged result count as such."""


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    faults: Callable[[Work], list[str]]
    warns: bool = False
    """Whether a fault is news about the data, and not a broken table."""
    of_the_present: bool = False
    """Whether it is about a symbol's latest state, so that the daemon evaluates it for all, stale or not."""


@dataclass
class ShardPlan:
    wanted: dict[str, Wanted]
    fresh: set[str] = field(default_factory=set)
    due: dict[str, str] = field(default_factory=dict)
    """Keys to compute, with the reason."""
    obsolete: set[str] = field(default_factory=set)


NOT_COMPUTED = "not computed yet"


class Stage(ABC):
    """One asset. A subclass says which keys should exist with which fingerprints, and computes some of them."""

    name: ClassVar[str]
    description: ClassVar[str]
    upstream: ClassVar[tuple[str, ...]] = ()
    tables: ClassVar[tuple[Table, ...]]
    """The first is the asset's own table, and holds the notes."""
    by_date: ClassVar[bool] = False
    reads_sources: ClassVar[bool] = False
    reads_other_symbols: ClassVar[bool] = False
    unit: ClassVar[str] = "symbols"
    checks: ClassVar[tuple[Check, ...]] = ()

    @abstractmethod
    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        """By shard and key, from what is stored upstream. A stage by date may leave out what it does not `reach`."""

    @abstractmethod
    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed: ...

    def tables_for(self, work: Work) -> Sequence[Table]:
        """`tables`, with the columns that the symbol's settings add."""
        return self.tables

    def leans_on_span(self, work: Work, key: str) -> bool:
        """Whether a stored day outside the run's dates is made from days within them.

        The run then keeps it up to date too, so that backfills give the same in any order.
        """
        return False

    def reach(self, work: Work, keys: Iterable[str]) -> list[str]:
        """Those of the dates that this run may touch."""
        return [key for key in keys if key in work.span or self.leans_on_span(work, key)]

    def plan(self, work: Work) -> dict[str, ShardPlan]:
        wanted = self.wanted(work)
        stored = {shard for table in self.tables for shard in work.store.shards(table)}
        if self.by_date:
            stored = {month for month in stored if f"{month}-01" in work.span.whole_months()}
        shards = {*wanted, *stored}
        return {shard: self._plan_shard(work, shard, wanted.get(shard, {})) for shard in sorted(shards)}

    def _plan_shard(self, work: Work, shard: str, wanted: dict[str, Wanted]) -> ShardPlan:
        ledgers, plan = [work.store.ledger(table, shard) for table in self.tables], ShardPlan(wanted)
        for key in set(wanted).union(*ledgers):
            # The tables are renamed one by one, so a key is fresh only if all of them agree.
            stored = [ledger[key].get("fingerprint", "") if key in ledger else "" for ledger in ledgers]
            if self.by_date and key not in work.span:
                current = key in wanted and same_recipe(stored[0], wanted[key].fingerprint)
                if not (current and self.leans_on_span(work, key)):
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

    def run(self, work: Work) -> Outcome:
        """Hold the symbol's lock."""
        outcome = Outcome()
        for shard, plan in self.plan(work).items():
            if not plan.wanted and not self.by_date:
                self._remove(work, shard)
            elif plan.due or plan.obsolete:
                work.progress(f"{self.name} {shard}")
                outcome.recomputed |= self._rewrite(work, shard, plan)
            outcome.touched |= {*plan.due, *plan.obsolete}
            if not self.by_date:
                outcome.rows += sum(entry["rows"] for entry in work.store.ledger(self.tables[0], shard).values())
        return outcome

    def _remove(self, work: Work, shard: str) -> None:
        for table in self.tables:
            work.store.remove(table, shard)

    def _rewrite(self, work: Work, shard: str, plan: ShardPlan) -> set[str]:
        tables = self.tables_for(work)
        before = [work.store.ledger(table, shard) for table in tables]
        replaced = {*plan.due, *plan.obsolete}
        ledgers: list[Ledger] = [{key: old[key] for key in old if key not in replaced} for old in before]
        all_kept = set()
        for table, old, ledger in zip(tables, before, ledgers, strict=True):
            declared = [column.name for column in table.columns]
            stored = work.store.columns(table, shard) if ledger else []
            # Kept rows lose a column that the settings no longer ask for, and must not pass as fresh if it returns.
            if set(stored) - set(declared):
                ledger.update({key: entry | {"fingerprint": ""} for key, entry in ledger.items()})
            elif stored == declared and len(ledger) == len(old):
                all_kept.add(table.name)
        keys = sorted(set(plan.due).union(*ledgers))
        if not keys:
            self._remove(work, shard)
            return set()
        with ExitStack() as stack, closing(self._computed(work, shard, plan, keys)) as results:
            appends: dict[str, Callable[[pl.DataFrame], None]] = {}
            for batch, due, computed in results:
                for table, ledger in zip(tables, ledgers, strict=True):
                    new = computed.frames.get(table.name, NO_ROWS)
                    if table.name in all_kept and batch == keys and new.is_empty():
                        # No row comes or goes, as in the table of fits on a day without one.
                        stack.enter_context(work.store.keeping_rows(table, shard, ledger))
                    else:
                        if table.name not in appends:
                            appends[table.name] = stack.enter_context(work.store.writing(table, shard, ledger))
                        appends[table.name](_merged(work, table, shard, [key for key in batch if key in ledger], new))
                    ledger.update({key: {"fingerprint": plan.wanted[key].fingerprint} for key in due})
                    if table is tables[0]:
                        _annotate(ledger, due, computed.notes, table, new)
        return {key for key in plan.due if not _same_content(before[0].get(key, {}), ledgers[0][key])}

    def _computed(
        self, work: Work, shard: str, plan: ShardPlan, keys: list[str]
    ) -> Generator[tuple[list[str], list[str], Computed]]:
        """Each batch of keys, those of them that are due, and their rows. The next is computed as one is written."""

        def compute(batch: list[str]) -> tuple[list[str], list[str], Computed]:
            due = [key for key in batch if key in plan.due]
            return batch, due, self.compute(work, shard, due) if due else Computed({})

        sizes = {key: wanted.rows for key, wanted in plan.wanted.items()}
        runs = list(batches(keys, sizes))
        room = len(runs) > 1 and max(sizes.values()) <= 3 * BATCH_ROWS
        yield from ahead(compute, runs, threads=2 if room else 0)


def batches(keys: list[str], sizes: dict[str, int]) -> Iterator[list[str]]:
    """Runs of keys whose rows fit in memory together."""
    batch: list[str] = []
    rows = 0
    for key in keys:
        size = sizes.get(key, 0)
        if batch and rows + size > BATCH_ROWS:
            yield batch
            batch, rows = [], 0
        batch.append(key)
        rows += size
    yield batch


def _merged(work: Work, table: Table, shard: str, kept: list[str], new: pl.DataFrame) -> pl.DataFrame:
    """Kept and new rows in the order that a fresh build gives."""
    if table.key is None:
        return new
    old = _kept_rows(work, table, shard, kept)
    if old.height and new.height:
        rows = conform(old, table.columns).vstack(conform(new, table.columns))
    else:
        rows = old if old.height else new
    return rows if rows.is_empty() or rows[table.key].is_sorted() else rows.sort(table.key, maintain_order=True)


def _kept_rows(work: Work, table: Table, shard: str, kept: list[str]) -> pl.DataFrame:
    if not kept:
        return NO_ROWS
    # Where days are only added, a plain read of the file is quicker than a query.
    whole = len(kept) == len(work.store.ledger(table, shard))
    return work.store.read(table, [shard]) if whole else work.store.scan(table, shard, kept).collect()


def _annotate(ledger: Ledger, keys: list[str], notes: dict[str, Entry], table: Table, rows: pl.DataFrame) -> None:
    counts = [rows.height] * len(keys)
    if table.key and rows.height:
        starts, ends = date_bounds(dates if (dates := rows[table.key]).is_sorted() else dates.sort(), keys)
        counts = [end - start for start, end in zip(starts, ends, strict=True)]
    for key, count in zip(keys, counts, strict=True):
        ledger[key] |= {"rows": count, **notes.get(key, {})}


def _same_content(before: Entry, after: Entry) -> bool:
    return "content" in after and before.get("content") == after["content"]
