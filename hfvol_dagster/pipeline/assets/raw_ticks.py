"""From the parsed files to a symbol's rows by trading day."""

import datetime as dt
from itertools import groupby

import numpy as np
import polars as pl

from hfvol_dagster.calendars import MINUTE, CalendarOptions
from hfvol_dagster.measures.activity import activity_of
from hfvol_dagster.pipeline.asset import Check, Computed, DayAsset, Wanted
from hfvol_dagster.pipeline.assets.by_date import by_shard, dates_where
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.contract_days import contracts_used
from hfvol_dagster.pipeline.ingest.rows import (
    blocks_by_date,
    day_inputs,
    of_contract,
    price_blocks,
    priced_dates,
    rows_of_days,
)
from hfvol_dagster.schema import Ints
from hfvol_dagster.store.dates import as_dates, date_bounds
from hfvol_dagster.store.fingerprints import digest, fingerprint, slice_digests
from hfvol_dagster.store.parsed import Block
from hfvol_dagster.store.records import FileRecord
from hfvol_dagster.store.shards import Entry, Ledger
from hfvol_dagster.store.tables.ticks import OVERLAP_ROWS, RAW_TICKS
from hfvol_dagster.store.tick_shards import tick_shards


def _invalid_rows(context: Context) -> list[str]:
    return dates_where(context, RAW_TICKS, pl.col("ts").is_null() | ~pl.col("price").is_finite())


def rows_by_year(blocks: list[tuple[FileRecord, Block]]) -> dict[str, int]:
    years = np.array([block.first for _, block in blocks], "M8[us]").astype("M8[Y]").astype(np.int64)
    distinct, places = np.unique(years, return_inverse=True)
    counts = np.bincount(places, [block.rows for _, block in blocks])
    return {f"{1970 + year:04}": int(count) for year, count in zip(distinct, counts, strict=True)}


class RawTicks(DayAsset):
    name = "raw_ticks"
    description = "The rows of the source files on the UTC clock, dated by the calendar. Overlapping files count once."
    tables = (RAW_TICKS, OVERLAP_ROWS)
    reads_sources = True
    version = 1
    checks = (Check("rows_are_stamped", "Every row has a timestamp, and no price is infinite or NaN.", _invalid_rows),)

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        extent = context.once(priced_dates)
        if extent is None or not extent.meets(context.span):
            return {}
        span = extent.within(context.span)
        blocks, used = blocks_by_date(context, span), context.once(contracts_used)
        # These two settings change single days, whose bounds are in their own fingerprints.
        of_all_days = CalendarOptions.model_fields.keys() - {"openings", "hours_after_calendar"}
        recipe = digest(self.version, context.settings.model_dump(mode="json", include=of_all_days))
        # Trading days without a row are wanted too, so that they show as missing.
        dates = {*blocks, *context.calendar.trading_days(span.first, span.last)}

        def wanted_on(date: dt.date) -> Wanted:
            own = of_contract(blocks.get(date, []), used.get(date))
            inputs = *day_inputs(context, date, own), *([used[date]] if date in used else [])
            return Wanted(fingerprint(recipe, *inputs), sum(block.rows for _, block in own))

        days = ((key, wanted_on(dt.date.fromisoformat(key))) for key in self.reach(context, map(str, dates)))
        store = context.store
        stored = {shard: store.ledger(RAW_TICKS, shard) for shard in store.shards(RAW_TICKS, span.whole_years())}
        return by_shard(days, tick_shards(rows_by_year(context.once(price_blocks)), stored))

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        used = context.once(contracts_used)
        runs = groupby(as_dates(keys), used.get)
        parts = [rows_of_days(context, list(dates), contract) for contract, dates in runs]
        kept, left_out = (pl.concat(frames, how="diagonal") for frames in zip(*parts, strict=True))
        starts, ends = date_bounds(kept["date"], keys)
        seq = np.arange(kept.height, dtype=np.int32) - np.repeat(np.array(starts, np.int32), np.subtract(ends, starts))
        tables = {RAW_TICKS.name: kept.with_columns(seq=seq), OVERLAP_ROWS.name: left_out}
        notes = _notes(kept, left_out, keys)
        for date in used.keys() & as_dates(keys):
            notes[str(date)]["contract"] = used[date]
        return Computed(tables, notes)


def _notes(kept: pl.DataFrame, left_out: pl.DataFrame, keys: list[str]) -> Ledger:
    starts, ends = date_bounds(kept["date"], keys)
    contents = slice_digests(kept, starts, ends, without=("file", "line", "source", "rank"))
    notes: Ledger = {key: {"content": content} for key, content in zip(keys, contents, strict=True)}
    ts, prices = kept["ts"].to_physical().to_numpy(), kept["price"].to_numpy()
    is_tick = (kept["kind"] != "bar").to_numpy()
    only_ticks = is_tick.all()
    for key, start, end in zip(keys, starts, ends, strict=True):
        if end > start:
            notes[key]["activity"] = tuple(vars(activity_of(ts[start:end], prices[start:end])).values())
            notes[key] |= _coarse_timestamps(ts[start:end] if only_ticks else ts[start:end][is_tick[start:end]])
    if left_out.height:
        for date, count in left_out.filter(reason="superseded")["date"].value_counts().iter_rows():
            notes[str(date)]["superseded"] = count
    return notes


def _coarse_timestamps(ts: Ints) -> Entry:
    """What to note of ticks that all fall on whole minutes."""
    if len(ts) < 10 or (ts[:10] % MINUTE).any() or (ts % MINUTE).any() or not (steps := np.diff(ts)).any():
        return {}
    return {"stamp_minutes": int(np.gcd.reduce(steps)) // MINUTE, "stamps_repeat": bool(np.mean(steps == 0) > 0.25)}
