"""From the files of a `[series]` to its values."""

from pathlib import Path

import polars as pl

from hfvol_dagster.outside import KnownAt
from hfvol_dagster.pipeline.asset import SERIES
from hfvol_dagster.pipeline.assets.outside_files import OutsideFilesAsset
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.readers.outside import DatedRows, read_series
from hfvol_dagster.store.tables.outside import OUTSIDE_SERIES, SERIES_FILES


class OutsideSeries(OutsideFilesAsset):
    name = "outside_series"
    description = "Daily series from outside, such as VIX, each value with the time from which it was known."
    scope = SERIES
    tables = (OUTSIDE_SERIES, SERIES_FILES)
    unit = "series"

    def read(self, context: Context, path: Path) -> DatedRows:
        settings = context.home_settings.series[context.name]
        read = read_series(path, context.name, settings)
        if settings.kind != "implied_volatility":
            return read
        reason = pl.coalesce("reason", pl.when(pl.col("value") <= 0).then(pl.lit("not positive")))
        return DatedRows(read.rows.with_columns(reason=reason), read.layout)

    def chosen(self, context: Context, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.unique("date", keep="last").sort("date")
        known_at = KnownAt.parse(context.home_settings.series[context.name].known_at).instants(rows["date"].to_numpy())
        return rows.with_columns(known_at=pl.Series(known_at).cast(pl.Datetime("us")))
