"""From clean prices, or daily files, to one row of measures for each trading day."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import polars as pl

from hfvol_dagster.measures import Day, PreviousClose, adopt_day, measure_day
from hfvol_dagster.measures.quality import reaches_close
from hfvol_dagster.pipeline.daily_rows import daily_rows
from hfvol_dagster.pipeline.fingerprints import digest, fingerprint
from hfvol_dagster.pipeline.stage import Check, Computed, Stage, Wanted
from hfvol_dagster.pipeline.stages.by_date import by_month, dates_where, split_days
from hfvol_dagster.pipeline.stages.raw_ticks import blocks_by_date
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.shards import Ledger, as_dates
from hfvol_dagster.store.tables.base import Table
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES, realized_measures_table
from hfvol_dagster.store.tables.prices import CLEAN_PRICES

VERSION = 1


def _impossible(work: Work) -> list[str]:
    variances = pl.col(r"^rv\d+$")
    return dates_where(work, REALIZED_MEASURES, pl.any_horizontal((variances < 0) | ~variances.is_finite()))


def _not_ok(work: Work) -> list[str]:
    entries = sorted(work.store.entries(REALIZED_MEASURES).items())
    return [f"{key} {entry['status']}" for key, entry in entries if key in work.span and entry["status"] != "ok"]


def clean_entries(work: Work) -> Ledger:
    return work.store.entries(CLEAN_PRICES)


def previous_close(work: Work, key: str) -> PreviousClose:
    today = dt.date.fromisoformat(key)
    date = work.calendar.previous(today)
    session = work.calendar.session(date) if date else None
    if date is None or session is None:
        return PreviousClose()
    ratios = [ratio for effective, ratio in work.settings.splits.items() if date < effective <= today]
    split = float(np.prod(ratios)) if ratios else None
    prices, given = work.once(clean_entries).get(str(date), {}), daily_rows(work).by_date.get(str(date), {})
    if "close" in prices and reaches_close(
        session.clock(np.array(prices["close_ts"])).item(), session.length, work.settings.measures
    ):
        return PreviousClose(prices["close"], split=split)
    if given.get("close", 0) > 0:
        return PreviousClose(given["close"], split=split)
    return (
        PreviousClose(reason="the previous trading day's prices stop early") if "close" in prices else PreviousClose()
    )


def _dates(work: Work) -> set[str]:
    """Every trading day from the first to the last, but for days of prices that have not been cleaned yet."""
    cleaned = {key for key in work.once(clean_entries) if work.session(key)}
    given = as_dates(daily_rows(work).by_date)
    if not given:
        return cleaned
    priced = sorted(blocks_by_date(work))
    days = work.calendar.trading_days(min(given + priced), max(given + priced))
    return (
        cleaned
        | {str(date) for date in given}
        | {str(d) for d in days if not (priced and priced[0] <= d <= priced[-1])}
    )


def _data(work: Work, key: str) -> str:
    """A digest of the day's own data."""
    return digest(work.once(clean_entries).get(key, {}).get("fingerprint"), daily_rows(work).by_date.get(key))


class RealizedMeasures(Stage):
    name = "realized_measures"
    description = "Each trading day's status, returns and realized measures. Daily files enter here."
    upstream = ("clean_prices",)
    tables = (REALIZED_MEASURES,)
    by_date = True
    reads_sources = True
    unit = "days"
    checks: ClassVar[tuple[Check, ...]] = (
        Check("variances_are_valid", "No realized variance is negative, infinite or NaN.", _impossible),
        Check("days_are_ok", "Every trading day's prices cover its hours.", _not_ok, warns=True),
    )

    def tables_for(self, work: Work) -> Sequence[Table]:
        return (realized_measures_table(work.settings.measures),)

    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        recipe = digest(VERSION, work.settings.measures)

        def wish(key: str) -> Wanted:
            inputs = _data(work, key), work.session(key), previous_close(work, key)
            return Wanted(fingerprint(recipe, *inputs), work.once(clean_entries).get(key, {}).get("rows", 0))

        return by_month((key, wish(key)) for key in _dates(work))

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        prices = work.store.scan(CLEAN_PRICES, shard, keys).drop("symbol").collect()
        rows = {
            key: _row(work, key, day) | {"date": dt.date.fromisoformat(key)} for key, day in split_days(prices, keys)
        }
        notes = {key: {"status": row["status"], "data": _data(work, key)} for key, row in rows.items()}
        return Computed({REALIZED_MEASURES.name: frame_of(rows.values(), self.tables_for(work)[0].columns)}, notes)


def _row(work: Work, key: str, prices: pl.DataFrame) -> dict[str, Any]:
    """From the prices, unless they fall short and a daily file has the day."""
    options, session, given = work.settings.measures, work.session(key), daily_rows(work).by_date.get(key)
    if session is None:
        return adopt_day(given or {}, PreviousClose(reason="the market is closed"), options) | {"status": "closed"}
    previous = previous_close(work, key)
    if given is None or prices.height:
        row = measure_day(Day.from_frame(prices, session), previous, options)
        if not given or (row["status"] == "ok" and row.get("flag") != "squared_return"):
            return row
    return adopt_day(given, previous, options)
