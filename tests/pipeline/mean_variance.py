"""An asset over a group of symbols, as a contributor would add it: the mean variance of each calendar's symbols."""

import polars as pl

from hfvol_dagster.pipeline.asset import Input, Scope, SummaryAsset
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import DATE, Table

TABLE = Table("mean_variance", "Means.", (Column("exchange", "Its code.", "VARCHAR"), DATE, Column("rv5", "The mean.")))


def exchanges(settings):
    groups = {}
    for name, symbol in settings.symbols.items():
        groups.setdefault(symbol.calendar, []).append(name)
    return groups


def members(context):
    return exchanges(context.home_settings)[context.name]


class MeanVariance(SummaryAsset):
    name = "mean_variance"
    description = "The mean realized variance of an exchange's symbols."
    scope = Scope("exchange", exchanges)
    inputs = (Input(RealizedMeasures, of=members),)
    tables = (TABLE,)
    unit = "exchange"

    def summarize(self, context):
        days = pl.concat(context.of(name).measures for name in members(context))
        return {TABLE.name: days.group_by("date").agg(pl.col("rv5").mean()).sort("date")}
