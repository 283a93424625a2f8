"""What the assets by date share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import polars as pl

from hfvol_dagster.pipeline.asset import Wanted
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.dates import month_of
from hfvol_dagster.store.tables import Table


def by_month(days: Iterable[tuple[str, Wanted]]) -> dict[str, dict[str, Wanted]]:
    months: dict[str, dict[str, Wanted]] = defaultdict(dict)
    for key, wanted in days:
        months[month_of(key)][key] = wanted
    return months


def months_in_span(context: Context, table: Table) -> Iterator[pl.LazyFrame]:
    for shard in context.store.months(table, context.span):
        if keys := [key for key in context.store.ledger(table, shard) if key in context.span]:
            yield context.store.scan(table, shard, keys)


def dates_where(context: Context, table: Table, fault: pl.Expr) -> list[str]:
    found = (rows.filter(fault).select("date").unique().collect()["date"] for rows in months_in_span(context, table))
    return sorted(str(date) for dates in found for date in dates)


def rows_of_partition(context: Context, table: Table) -> pl.DataFrame:
    """A small table's rows for the dates of one partition."""
    rows = context.store.read(table, context.store.months(table, context.span))
    return rows.filter(pl.col("date").is_between(context.span.first, context.span.last))
