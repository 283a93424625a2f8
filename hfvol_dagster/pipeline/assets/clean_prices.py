"""From raw rows to clean prices."""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Session
from hfvol_dagster.cleaning import RULES, CleaningOptions, clean_days
from hfvol_dagster.cleaning.auctions import closing_auction_price
from hfvol_dagster.cleaning.frames import DaySummary
from hfvol_dagster.cleaning.taq import codes_in
from hfvol_dagster.cleaning.trades import NOT_TAQ
from hfvol_dagster.pipeline.asset import Check, Computed, DayAsset, Input, Wanted
from hfvol_dagster.pipeline.assets.by_date import dates_where, rows_of_partition, shards_in_span
from hfvol_dagster.pipeline.assets.raw_ticks import RawTicks
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.dates import date_bounds
from hfvol_dagster.store.fingerprints import digest, fingerprint
from hfvol_dagster.store.shards import Entry, rows_in
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES, CLEANING_LOG, RAW_TICKS, REMOVED_TICKS

NOT_TO_BE_USED = ("other_kind", "outside_hours", "other_venue", "regional_quote", "opening_trade", "outside_auctions")
MERGING = "equal_stamps"
FEWEST_TO_JUDGE = 10
MOST_CODES, LONGEST_CODE = 10, 24


def _not_adding_up(context: Context) -> list[str]:
    counts = [
        rows.filter(~pl.col("is_bar_open")).group_by("date").agg(n=pl.len().cast(pl.Int64)).collect()
        for rows in shards_in_span(context, CLEAN_PRICES)
    ]
    counts += [rows.select("date", n="rows_removed").collect() for rows in shards_in_span(context, CLEANING_LOG)]
    totals = pl.concat(counts).group_by("date").sum().iter_rows() if counts else []
    raw = context.store.entries(RAW_TICKS, context.span)
    return sorted(str(date) for date, total in totals if total != raw.get(str(date), {}).get("rows"))


def _not_positive(context: Context) -> list[str]:
    return dates_where(context, CLEAN_PRICES, pl.col("price").is_null() | (pl.col("price") <= 0))


class CleanPrices(DayAsset):
    name = "clean_prices"
    description = "The prices that survive the cleaning rules. cleaning_log counts what each rule removed."
    inputs = (Input(RawTicks),)
    tables = (CLEAN_PRICES, CLEANING_LOG, REMOVED_TICKS)
    version = 4
    checks = (
        Check("rows_add_up", "On each day, raw rows = clean rows + rows removed.", _not_adding_up),
        Check("prices_are_positive", "Every clean price is above zero.", _not_positive),
    )

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        recipe, wanted = digest(self.version, context.settings.cleaning), {}
        for shard in context.store.shards(RAW_TICKS, context.span):
            raw = context.store.ledger(RAW_TICKS, shard)
            if keys := self.reach(context, raw):
                wanted[shard] = {
                    key: Wanted(fingerprint(recipe, raw[key]["content"], context.session(key)), raw[key]["rows"])
                    for key in keys
                }
        return wanted

    def figures(self, context: Context) -> dict[str, Any]:
        removed = rows_of_partition(context, CLEANING_LOG)["rows_removed"].sum()
        raw = rows_in(context.store.entries(RAW_TICKS, context.span))
        return {"share of rows removed": removed / raw} if raw else {}

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        raw = context.store.scan(RAW_TICKS, shard, keys).drop("symbol", "file", "line", "seq", "size").collect()
        if raw.is_empty():
            return Computed({})
        if raw["condition"].null_count() < raw.height:  # sizes tell the listing venue's auctions from the others
            raw = raw.hstack(context.store.scan(RAW_TICKS, shard, keys).select("size").collect())
        counts = -np.subtract(*date_bounds(raw["date"], keys))
        dates, counts = np.array(keys, dtype="datetime64[D]")[counts > 0], counts[counts > 0]
        days = [(int(count), context.session(str(date))) for date, count in zip(dates, counts, strict=True)]
        cleaned = clean_days(raw, days, context.settings.cleaning)
        log = {
            "date": dates.repeat(len(RULES)),
            "rule": [rule.name for rule in RULES] * len(dates),
            "rows_removed": [day.rows_removed[rule.name] for day in cleaned.days for rule in RULES],
            "skipped": [day.skipped.get(rule.name) for day in cleaned.days for rule in RULES],
        }
        kept = [day.clean_rows for day in cleaned.days]
        removed = [sum(day.rows_removed.values()) for day in cleaned.days]
        frames = {
            CLEAN_PRICES.name: cleaned.prices.with_columns(_repeated(dates, kept)),
            REMOVED_TICKS.name: cleaned.removed.with_columns(_repeated(dates, removed)),
            CLEANING_LOG.name: pl.DataFrame(log, schema_overrides={"skipped": pl.String}),
        }
        notes = {str(date): _notes(day) for date, day in zip(dates, cleaned.days, strict=True)}
        if "size" in raw or context.settings.cleaning.auctions:
            for date, (count, session), day, end, last in zip(
                dates, days, cleaned.days, counts.cumsum().tolist(), np.cumsum(kept).tolist(), strict=True
            ):
                if session and day.close:
                    rows, kind = raw[end - count : end], cleaned.prices["kind"][last - 1]
                    notes[str(date)] |= _notes_on_codes(rows, session, day, kind, context.settings.cleaning)
        return Computed(frames, notes)


def _repeated(dates: np.ndarray, counts: list[int]) -> pl.Series:
    return pl.Series("date", dates.astype(np.int32).repeat(counts)).cast(pl.Date)


def _rule_that_took_most(day: DaySummary) -> str | None:
    """The rule, if any, that removed most of the rows in the trading hours and of the chosen kind and venue."""
    if not day.clean_rows and day.rows_removed["other_venue"] >= FEWEST_TO_JUDGE:
        return "other_venue"
    faults = {rule: count for rule, count in day.rows_removed.items() if rule not in (*NOT_TO_BE_USED, MERGING)}
    rule, rows = max(faults, key=faults.__getitem__), day.clean_rows + day.rows_removed[MERGING] + sum(faults.values())
    return rule if rows >= FEWEST_TO_JUDGE and 2 * faults[rule] > rows else None


def _notes(day: DaySummary) -> Entry:
    # The next day's return needs the close, and is spared reading this day again.
    notes: Entry = {"close": day.close, "close_ts": day.close_ts, "bar_seconds": day.bar_seconds}
    notes["mostly_removed_by"] = _rule_that_took_most(day)
    return {"skipped": day.lacking_columns} | {name: value for name, value in notes.items() if value is not None}


def _notes_on_codes(raw: pl.DataFrame, session: Session, day: DaySummary, kind: str, options: CleaningOptions) -> Entry:
    """What the notices on codes and auctions need of a day. `kind` is that of the day's last price."""
    notes: Entry = {}
    is_foreign = day.skipped.get("sale_condition") == NOT_TAQ
    if is_foreign and options.condition_codes == "auto":
        trades = Counter[str]()
        for cell, count in raw.filter(kind="trade")["condition"].drop_nulls().value_counts().iter_rows():
            trades.update({code[:LONGEST_CODE]: count for code in codes_in(cell)})
        notes["foreign_codes"] = dict(sorted(trades.items(), key=lambda pair: (-pair[1], pair[0]))[:MOST_CODES])
    can_tell = kind == "trade" and (options.auction_conditions or not is_foreign)
    auction = closing_auction_price(raw, session, options) if can_tell else None
    if options.auctions and auction != day.close:
        notes["no_auction"] = True
    elif auction and day.close and (distance := round(abs(day.close / auction - 1), 9)):
        notes["from_auction"] = distance
    return notes
