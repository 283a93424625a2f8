"""From clean prices to one row of measures for each trading day."""

import datetime as dt
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import polars as pl

from hfvol_dagster.measures import Day, PreviousClose, measure_day
from hfvol_dagster.measures.quality import reaches_close
from hfvol_dagster.pipeline.fingerprints import digest, fingerprint
from hfvol_dagster.pipeline.stage import Check, Computed, Stage, Wanted
from hfvol_dagster.pipeline.stages.by_date import by_month, dates_where, split_days
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables import CLEAN_PRICES, REALIZED_MEASURES, Table, realized_measures_table

VERSION = 1


def _impossible(work: Work) -> list[str]:
    variances = pl.col(r"^rv\d+$")
    return dates_where(work, REALIZED_MEASURES, pl.any_horizontal((variances < 0) | ~variances.is_finite()))


def _not_ok(work: Work) -> list[str]:
    entries = work.store.entries(REALIZED_MEASURES).items()
    return [
        f"{key} {entry['status']}" for key, entry in sorted(entries) if key in work.span and entry["status"] != "ok"
    ]


def previous_close(work: Work, clean: Ledger, key: str) -> PreviousClose:
    date = work.calendar.previous(dt.date.fromisoformat(key))
    entry, session = clean.get(str(date), {}), work.calendar.session(date) if date else None
    if session is None or "close" not in entry:
        return PreviousClose()
    if not reaches_close(session.clock(np.array(entry["close_ts"])).item(), session.length, work.settings.measures):
        return PreviousClose(reason="the previous trading day's prices stop early")
    return PreviousClose(entry["close"])


class RealizedMeasures(Stage):
    name = "realized_measures"
    description = "Each trading day's status, returns and realized measures."
    upstream = ("clean_prices",)
    tables = (REALIZED_MEASURES,)
    by_date = True
    unit = "days"
    checks: ClassVar[tuple[Check, ...]] = (
        Check("variances_are_valid", "No realized variance is negative, infinite or NaN.", _impossible),
        Check("days_are_ok", "Every trading day's prices cover its hours.", _not_ok, warns=True),
    )

    def tables_for(self, work: Work) -> Sequence[Table]:
        return (realized_measures_table(work.settings.measures),)

    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        recipe, clean = digest(VERSION, work.settings.measures), work.store.entries(CLEAN_PRICES)
        return by_month(
            (
                key,
                Wanted(fingerprint(recipe, day["fingerprint"], session, previous_close(work, clean, key)), day["rows"]),
            )
            for key, day in clean.items()
            if (session := work.session(key))
        )

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        clean, rows = work.store.entries(CLEAN_PRICES), []
        for key, prices in split_days(work.store.scan(CLEAN_PRICES, shard, keys).drop("symbol").collect(), keys):
            session = work.session(key)
            assert session is not None
            row = measure_day(Day.from_frame(prices, session), previous_close(work, clean, key), work.settings.measures)
            rows.append(row | {"date": dt.date.fromisoformat(key)})
        notes = {
            str(row["date"]): {"status": row["status"], "data": clean[str(row["date"])]["fingerprint"]} for row in rows
        }
        return Computed({REALIZED_MEASURES.name: frame_of(rows, self.tables_for(work)[0].columns)}, notes)
