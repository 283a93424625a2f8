"""From the files of an `[events]` to its dates."""

from pathlib import Path

import polars as pl

from hfvol_dagster.pipeline.asset import EVENT
from hfvol_dagster.pipeline.assets.outside_files import OutsideFilesAsset
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.readers.outside import DatedRows, read_events
from hfvol_dagster.store.tables.outside import EVENT_DATES, EVENT_FILES


class EventDates(OutsideFilesAsset):
    name = "event_dates"
    description = "Dates that are known in advance, such as those of earnings reports."
    scope = EVENT
    tables = (EVENT_DATES, EVENT_FILES)
    unit = "calendar"

    def read(self, context: Context, path: Path) -> DatedRows:
        return read_events(path, context.home_settings.events[context.name])

    def chosen(self, context: Context, rows: pl.DataFrame) -> pl.DataFrame:
        # A deleted file's coming date may since have been moved, so it keeps only what lies before the others'.
        first_on_disk = pl.col("date").filter(~pl.col("gone")).min().over("symbol")
        rows = rows.filter(~pl.col("gone") | (pl.col("date") < first_on_disk).fill_null(True))
        return rows.unique(["symbol", "date"], keep="last").sort("symbol", "date")
