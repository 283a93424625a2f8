"""From raw rows to clean prices."""

import datetime as dt
from typing import ClassVar

import polars as pl

from hfvol_dagster.cleaning import clean_day
from hfvol_dagster.pipeline.fingerprints import digest, fingerprint
from hfvol_dagster.pipeline.stage import Check, Computed, Stage, Wanted
from hfvol_dagster.pipeline.stages.by_date import by_month, dates_where, months_in_span, split_days
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.tables import CLEAN_PRICES, CLEANING_LOG, RAW_TICKS, REMOVED_TICKS

VERSION = 1


def _not_adding_up(work: Work) -> list[str]:
    counts = [
        rows.filter(~pl.col("is_bar_open")).group_by("date").agg(n=pl.len().cast(pl.Int64)).collect()
        for rows in months_in_span(work, CLEAN_PRICES)
    ]
    counts += [rows.select("date", n="rows_removed").collect() for rows in months_in_span(work, CLEANING_LOG)]
    totals = pl.concat(counts).group_by("date").sum().iter_rows() if counts else []
    raw = work.store.entries(RAW_TICKS)
    return sorted(str(date) for date, total in totals if total != raw.get(str(date), {}).get("rows"))


def _not_positive(work: Work) -> list[str]:
    return dates_where(work, CLEAN_PRICES, pl.col("price").is_null() | (pl.col("price") <= 0))


class CleanPrices(Stage):
    name = "clean_prices"
    description = "The prices that survive the cleaning rules. cleaning_log counts what each rule removed."
    upstream = ("raw_ticks",)
    tables = (CLEAN_PRICES, CLEANING_LOG, REMOVED_TICKS)
    by_date = True
    unit = "days"
    checks: ClassVar[tuple[Check, ...]] = (
        Check("rows_add_up", "On each day, raw rows = clean rows + rows removed.", _not_adding_up),
        Check("prices_are_positive", "Every clean price is above zero.", _not_positive),
    )

    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        recipe = digest(VERSION, work.settings.cleaning)
        return by_month(
            (key, Wanted(fingerprint(recipe, raw["content"], work.session(key)), raw["rows"]))
            for key, raw in work.store.entries(RAW_TICKS).items()
        )

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        raw = work.store.scan(RAW_TICKS, shard, keys).drop("symbol", "file", "line", "seq").collect()
        prices, removed, log, notes = [], [], [], {}
        for key, rows in split_days(raw, keys):
            if rows.is_empty():
                continue
            date = dt.date.fromisoformat(key)
            day = clean_day(rows.drop("date"), work.session(key), work.settings.cleaning)
            prices.append(day.prices.with_columns(date=pl.lit(date)))
            removed.append(day.removed.with_columns(date=pl.lit(date)))
            log += [
                {"date": date, "rule": rule, "rows_removed": count, "skipped": day.skipped.get(rule)}
                for rule, count in day.rows_removed.items()
            ]
            if day.prices.height:
                # The next day's return needs the close, and is spared reading this day again.
                notes[key] = {"close": day.prices["price"][-1], "close_ts": day.prices["ts"].to_physical()[-1]}
        if not prices:
            return Computed({})
        frames = {CLEAN_PRICES.name: pl.concat(prices), REMOVED_TICKS.name: pl.concat(removed)}
        return Computed(frames | {CLEANING_LOG.name: frame_of(log, CLEANING_LOG.columns)}, notes)
