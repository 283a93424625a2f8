"""Cleans frames of raw rows: one day, or many at the cost of one conversion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Session
from hfvol_dagster.cleaning.columns import KINDS, Columns, to_columns
from hfvol_dagster.cleaning.day import DayLog, apply_rules
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.rules import RULES
from hfvol_dagster.cleaning.ticks import Day
from hfvol_dagster.errors import InputError
from hfvol_dagster.schema import Column, polars_schema

CLEAN_COLUMNS = (
    Column("ts", "When the price held, UTC. A bar gives its close at its end.", "TIMESTAMP"),
    Column("price", "The trade price, the quote's mid, or the bar's close."),
    Column("is_bar_open", "True for the one extra row that holds the open of the day's first bar.", "BOOLEAN"),
    Column("high", "The bar's high. For a tick NULL, or its price on a day that also uses bars."),
    Column("low", "The bar's low. For a tick NULL, or its price on a day that also uses bars."),
    Column("bar_seconds", "The bar's length; NULL for ticks.", "INTEGER"),
    Column("kind", "What the price is taken from: trade, quote or bar.", "VARCHAR"),
)
REMOVED_COLUMNS = (
    Column("seq", "The row's position among the day's raw ticks, from 0.", "INTEGER"),
    Column("ts", "The row's stamp, UTC.", "TIMESTAMP"),
    Column("price", "The row's price."),
    Column("rule", "The cleaning rule that removed it.", "VARCHAR"),
)


@dataclass(frozen=True)
class CleanDay(DayLog):
    prices: pl.DataFrame
    removed: pl.DataFrame


@dataclass(frozen=True)
class DaySummary(DayLog):
    clean_rows: int
    close: float | None
    close_ts: int | None
    bar_seconds: int | None
    """The length of the longest bar used."""


@dataclass(frozen=True)
class CleanDays:
    """The days' rows one after another. `days` says how many belong to each."""

    prices: pl.DataFrame
    removed: pl.DataFrame
    days: list[DaySummary]


def clean_day(raw: pl.DataFrame, session: Session | None, options: CleaningOptions | None = None) -> CleanDay:
    """Clean one date's rows, given in time order with `ts` (UTC) and `price`. `session` is None on a closed day.

    Other columns of `raw_ticks` are used where present. Without `kind`, rows with `bar_seconds` are bars, rows with
    `bid` and `ask` but no `price` column are quotes, and the rest are trades.
    """
    cleaned = clean_days(raw, [(raw.height, session)], options)
    log = cleaned.days[0]
    return CleanDay(log.rows_removed, log.skipped, log.lacking_columns, cleaned.prices, cleaned.removed)


def clean_days(
    raw: pl.DataFrame, days: Sequence[tuple[int, Session | None]], options: CleaningOptions | None = None
) -> CleanDays:
    """Clean consecutive days, each given by its number of rows and its session. No day affects another."""
    options = options or CleaningOptions()
    columns, start = to_columns(raw, options), 0
    prices, removed, summaries = [], [], []
    for count, session in days:
        own = {name: values[start : start + count] for name, values in columns.items()}
        start += count
        if (own["ts"][1:] < own["ts"][:-1]).any():
            raise InputError("the rows to clean are not in time order", 'Sort them by "ts".')
        clean, gone, log = apply_rules(Day(own, session, options))
        removed.append(gone)
        prices.append(clean)
        summaries.append(_summary(log, clean))
    return CleanDays(
        _frame(prices, CLEAN_COLUMNS, kind=KINDS),
        _frame(removed, REMOVED_COLUMNS, rule=[rule.name for rule in RULES]),
        summaries,
    )


def _summary(log: DayLog, clean: Columns) -> DaySummary:
    close, close_ts = (float(clean["price"][-1]), int(clean["ts"][-1])) if clean else (None, None)
    bar_seconds = int(np.fmax.reduce(clean["bar_seconds"])) if "bar_seconds" in clean else None
    rows = len(clean.get("ts", ()))
    return DaySummary(log.rows_removed, log.skipped, log.lacking_columns, rows, close, close_ts, bar_seconds)


def _frame(days: list[Columns], columns: Sequence[Column], **labels: Sequence[str]) -> pl.DataFrame:
    """The days' arrays as one frame. `labels` turns a column's codes into text."""
    days, schema = [day for day in days if day], polars_schema(columns)
    series, constants = [], []
    for name, dtype in schema.items():
        if not any(name in day for day in days):
            constants.append(pl.lit(None, dtype).alias(name))
            continue
        parts = [day[name] if name in day else np.full(len(day["ts"]), np.nan) for day in days]
        values = np.concatenate(parts) if len(parts) > 1 else parts[0]
        if name not in labels:
            series.append(pl.Series(name, values, nan_to_null=True).cast(dtype))
        elif len(values) and values.min() == values.max():
            constants.append(pl.lit(labels[name][values[0]]).alias(name))  # polars keeps it as a single value
        else:
            series.append(pl.Series(name, labels[name]).gather(values.astype(np.uint32)))
    return pl.DataFrame(series).with_columns(constants)[schema.names()] if days else pl.DataFrame(schema=schema)
