"""Brings one asset's shards up to date for one symbol or group. The caller holds its lock."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing

import polars as pl

from hfvol_dagster.pipeline.asset import Asset, Computed, ShardPlan
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.progress import log
from hfvol_dagster.schema import conform
from hfvol_dagster.store.dates import date_bounds
from hfvol_dagster.store.fingerprints import recipe_of
from hfvol_dagster.store.shards import Entry, Ledger
from hfvol_dagster.store.table import Table
from hfvol_dagster.threads import ahead

BATCH_ROWS = 500_000
NO_ROWS = pl.DataFrame()


def execute(asset: Asset, context: Context, plans: dict[str, ShardPlan] | None = None) -> dict[str, bool]:
    """Recompute stale keys and delete obsolete ones. Returns those keys, and whether each has a new result."""
    changes: dict[str, bool] = {}
    for shard, plan in (asset.plan(context) if plans is None else plans).items():
        recomputed: set[str] = set()
        if not plan.wanted and not asset.scope.by_date:
            _remove(asset, context, shard)
        elif plan.due or plan.obsolete:
            log.info("%s: %s %s", context.name, asset.name, shard)
            recomputed = _rewrite(asset, context, shard, plan)
        changes |= {key: key in recomputed or changes.get(key, False) for key in (*plan.due, *plan.obsolete)}
    return changes


def _remove(asset: Asset, context: Context, shard: str) -> None:
    for table in asset.tables:
        context.store.remove(table, shard)


def _rewrite(asset: Asset, context: Context, shard: str, plan: ShardPlan) -> set[str]:
    tables, store = asset.tables_for(context), context.store
    before, replaced = store.ledger(tables[0], shard), {*plan.due, *plan.obsolete}
    recipe = next((recipe_of(wanted.fingerprint) for wanted in plan.wanted.values()), None)
    ledgers = [_kept_entries(context, table, shard, replaced, recipe) for table in tables]
    keys = sorted(set(plan.due).union(*ledgers))
    if not keys:
        _remove(asset, context, shard)
        return set()

    def compute(batch: list[str]) -> tuple[list[str], list[str], Computed]:
        due = [key for key in batch if key in plan.due]
        return batch, due, asset.compute(context, shard, due) if due else Computed({})

    sizes = {key: plan.wanted[key].rows if key in plan.due else before.get(key, {}).get("rows", 0) for key in keys}
    runs = list(batches(keys, sizes))
    threads = 2 if len(runs) > 1 and max(sizes.values()) <= 3 * BATCH_ROWS else 0
    with ExitStack() as stack, closing(ahead(compute, runs, threads)) as results:
        appends: list[Callable[[pl.DataFrame], None]] = [
            stack.enter_context(store.writing(table, shard, ledger))
            for table, ledger in zip(tables, ledgers, strict=True)
        ]
        for batch, due, computed in results:
            for table, ledger, append in zip(tables, ledgers, appends, strict=True):
                new = computed.frames.get(table.name, NO_ROWS)
                append(_merged(context, table, shard, [key for key in batch if key in ledger], new))
                ledger.update({key: {"fingerprint": plan.wanted[key].fingerprint} for key in due})
                if table is tables[0]:
                    _annotate(ledger, due, computed.notes, table, new)
    return {key for key in plan.due if not _same_content(before.get(key, {}), ledgers[0][key])}


def _kept_entries(context: Context, table: Table, shard: str, replaced: set[str], recipe: str | None) -> Ledger:
    kept = {key: entry for key, entry in context.store.ledger(table, shard).items() if key not in replaced}
    if all(recipe_of(entry.get("fingerprint", "")) == recipe for entry in kept.values()):
        return kept
    # Kept rows lose a column that the settings no longer ask for, and must not pass as fresh if it returns.
    if set(context.store.columns(table, shard)).difference(table.schema):
        return {key: entry | {"fingerprint": ""} for key, entry in kept.items()}
    return kept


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


def _merged(context: Context, table: Table, shard: str, kept: list[str], new: pl.DataFrame) -> pl.DataFrame:
    """Kept and new rows in the order that a fresh build gives."""
    if table.key is None:
        return new
    rows, store = new, context.store
    if kept:
        # Where days are only added, a plain read of the file is quicker than a query.
        whole = len(kept) == len(store.ledger(table, shard))
        old = store.read(table, [shard]) if whole else store.scan(table, shard, kept).collect()
        old = old if whole else conform(old, table.columns)
        rows = old.vstack(conform(new, table.columns)) if new.height else old
    return rows if rows.is_empty() or rows[table.key].is_sorted() else rows.sort(table.key, maintain_order=True)


def _annotate(ledger: Ledger, keys: list[str], notes: dict[str, Entry], table: Table, rows: pl.DataFrame) -> None:
    counts = [rows.height] * len(keys)
    if table.key and rows.height:
        starts, ends = date_bounds(dates if (dates := rows[table.key]).is_sorted() else dates.sort(), keys)
        counts = [end - start for start, end in zip(starts, ends, strict=True)]
    for key, count in zip(keys, counts, strict=True):
        ledger[key] |= {"rows": count, **notes.get(key, {})}


def _same_content(before: Entry, after: Entry) -> bool:
    return "content" in after and before.get("content") == after["content"]
