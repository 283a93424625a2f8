"""What the stages by date share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import polars as pl

from hfvol_dagster.pipeline.stage import Wanted
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.store.shards import month_of
from hfvol_dagster.store.tables.base import Table


def by_month(days: Iterable[tuple[str, Wanted]]) -> dict[str, dict[str, Wanted]]:
    months: dict[str, dict[str, Wanted]] = defaultdict(dict)
    for key, wanted in days:
        months[month_of(key)][key] = wanted
    return months


def months_in_span(work: Work, table: Table) -> Iterator[pl.LazyFrame]:
    for shard in work.store.shards(table):
        ledger = work.store.ledger(table, shard) if f"{shard}-01" in work.span.whole_months() else {}
        if keys := [key for key in ledger if key in work.span]:
            yield work.store.scan(table, shard, keys)


def dates_where(work: Work, table: Table, fault: pl.Expr) -> list[str]:
    found = (rows.filter(fault).select("date").unique().collect()["date"] for rows in months_in_span(work, table))
    return sorted(str(date) for dates in found for date in dates)
