"""The counts and figures that describe one partition of an asset."""

from typing import Any

from hfvol_dagster.pipeline.asset import Asset
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.dates import period_of
from hfvol_dagster.store.shards import WHOLE, rows_in

Figures = dict[str, Any]


def partition_figures(asset: Asset, context: Context, partition: str) -> Figures:
    """The counts and figures of the partition that starts on this date, or of WHOLE."""
    table = asset.tables[0]
    if partition == WHOLE:
        counts = {"rows": context.store.count_rows(table)}
    else:
        context = context.over(period_of(partition, context.home_settings.partitions.grain))
        entries = context.store.entries(table, context.span)
        counts = {"days": len(entries), "rows": rows_in(entries)}
    return counts | (asset.figures(context) if counts["rows"] else {})
