"""Applies the rules to one day."""

from dataclasses import dataclass

import polars as pl

from hfvol_dagster.calendars import Session
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.rules import RULES, NotApplicable
from hfvol_dagster.schema import Column, conform

CLEAN_COLUMNS = (
    Column("ts", "When the price held, UTC. A bar gives its close at its end.", "TIMESTAMP"),
    Column("price", "The trade price, the quote's mid, or the bar's close."),
    Column("is_bar_open", "True for the one extra row that holds the open of the day's first bar.", "BOOLEAN"),
    Column("high", "The bar's high; NULL for ticks."),
    Column("low", "The bar's low; NULL for ticks."),
    Column("bar_seconds", "The bar's length; NULL for ticks.", "INTEGER"),
)
REMOVED_COLUMNS = (
    Column("seq", "The row's position among the day's raw ticks, from 0.", "INTEGER"),
    Column("ts", "The row's stamp, UTC.", "TIMESTAMP"),
    Column("price", "The row's price."),
    Column("rule", "The cleaning rule that removed it.", "VARCHAR"),
)


@dataclass(frozen=True)
class CleanDay:
    prices: pl.DataFrame
    removed: pl.DataFrame
    rows_removed: dict[str, int]
    """By rule, for every rule."""
    skipped: dict[str, str]
    """Why a rule was not applied."""


def clean_day(raw: pl.DataFrame, session: Session | None, options: CleaningOptions | None = None) -> CleanDay:
    """Clean one date's rows, given in time order with `ts` (UTC) and `price`. `session` is None on a closed day."""
    options = options or CleaningOptions()
    present = [column.name for column in raw if column.null_count() < raw.height or column.name in ("ts", "price")]
    rows = raw.select(present).with_columns(seq=pl.int_range(pl.len(), dtype=pl.Int32))
    removed, counts, skipped = [conform(pl.DataFrame(), REMOVED_COLUMNS)], {}, {}
    for rule in RULES:
        try:
            kept = rule.survivors(rows, session, options)
        except NotApplicable as reason:
            kept, skipped[rule.name] = rows, str(reason)
        counts[rule.name] = rows.height - kept.height
        if counts[rule.name]:
            gone = rows.filter(~pl.col("seq").is_in(kept["seq"].implode()))
            removed.append(gone.select("seq", "ts", "price", rule=pl.lit(rule.name)))
        rows = kept
    return CleanDay(_prices(rows), pl.concat(removed), counts, skipped)


def _prices(rows: pl.DataFrame) -> pl.DataFrame:
    if "bar_seconds" not in rows or rows.is_empty():
        return conform(rows.with_columns(is_bar_open=False), CLEAN_COLUMNS)
    closes = rows.with_columns(ts=pl.col("ts") + pl.duration(seconds="bar_seconds"), is_bar_open=False)
    if "open" not in rows:
        return conform(closes, CLEAN_COLUMNS)
    opening = rows.head(1).select("ts", "bar_seconds", price="open", is_bar_open=True)
    return pl.concat([conform(opening, CLEAN_COLUMNS), conform(closes, CLEAN_COLUMNS)])
