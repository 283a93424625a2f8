"""What the assets by date share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import polars as pl

from hfvol_dagster.pipeline.asset import Wanted
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.table import Table


def by_shard(
    days: Iterable[tuple[str, Wanted]], shard_of: Callable[[str], str] = lambda key: key[:4]
) -> dict[str, dict[str, Wanted]]:
    """Wanted days by their shard, by default their year."""
    shards: dict[str, dict[str, Wanted]] = defaultdict(dict)
    for key, wanted in days:
        shards[shard_of(key)][key] = wanted
    return shards


def not_in_extra(context: Context, name: str) -> str | None:
    """`Asset.not_wanted` for an asset that `[measures] extra` turns on by this name."""
    return None if name in context.settings.measures.extra else f"[measures] extra does not list {name}"


def shards_in_span(context: Context, table: Table) -> Iterator[pl.LazyFrame]:
    """A table's rows on the context's dates, shard by shard."""
    for shard in context.store.shards(table, context.span):
        if keys := [key for key in context.store.ledger(table, shard) if key in context.span]:
            yield context.store.scan(table, shard, keys)


def dates_where(context: Context, table: Table, fault: pl.Expr) -> list[str]:
    """Those of the context's dates on which a row of the table has the fault."""
    found = (rows.filter(fault).select("date").collect()["date"] for rows in shards_in_span(context, table))
    return sorted(str(date) for dates in found if len(dates) for date in dates.unique())


def rows_of_partition(context: Context, table: Table) -> pl.DataFrame:
    """A small table's rows for the dates of one partition."""
    rows = context.store.read(table, context.store.shards(table, context.span))
    start, end = np.searchsorted(
        rows["date"].to_numpy(), np.array([context.span.first, context.span.last], "M8[D]") + np.arange(2)
    )
    return rows[int(start) : int(end)]
