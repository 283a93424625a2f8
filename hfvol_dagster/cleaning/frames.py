"""Cleans frames of raw rows: one day, or many at the cost of one conversion."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Session
from hfvol_dagster.cleaning.bar_days import are_plain_bars, clean_bars
from hfvol_dagster.cleaning.columns import KINDS, Columns, to_columns
from hfvol_dagster.cleaning.day import DayLog, apply_rules
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.rules import RULES
from hfvol_dagster.cleaning.short_bars import cut_to_hours, uncut
from hfvol_dagster.cleaning.ticks import Day
from hfvol_dagster.errors import InputError
from hfvol_dagster.frames import as_table
from hfvol_dagster.schema import Column, polars_schema

RULE_NAMES = [rule.name for rule in RULES]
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
    Column("ts", "The row's timestamp, UTC.", "TIMESTAMP"),
    Column("price", "The row's price."),
    Column("rule", "The cleaning rule that removed it.", "VARCHAR"),
)


@dataclass(frozen=True)
class CleanDay(DayLog):
    """The result of `clean_day`.

    Attributes:
        prices: The clean prices, with the `CLEAN_COLUMNS`.
        removed: The rows that were removed, each with its rule.
        rows_removed: Their number, by rule.
        skipped: Why a rule was not applied.
        lacking_columns: The rules that were skipped for want of a column.

    Example:
        >>> import datetime as dt
        >>> import polars as pl
        >>> from hfvol_dagster.cleaning import clean_day
        >>> sunday = pl.DataFrame({"ts": [dt.datetime(2024, 1, 7, 15)], "price": [100.0]})
        >>> clean_day(sunday, None).removed["rule"].to_list()
        ['outside_hours']
    """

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
    """The result of `clean_days`: the days' rows one after another.

    Attributes:
        prices: The clean prices, with the `CLEAN_COLUMNS`.
        removed: The rows that were removed, each with its rule.
        days: For each day, its `clean_rows`, and its `rows_removed` by rule.

    Example:
        >>> import datetime as dt
        >>> import polars as pl
        >>> from hfvol_dagster.cleaning import clean_days
        >>> weekend = pl.DataFrame({"ts": [dt.datetime(2024, 1, day, 15) for day in (6, 7)], "price": 100.0})
        >>> [day.rows_removed["outside_hours"] for day in clean_days(weekend, [(1, None), (1, None)]).days]
        [1, 1]
    """

    prices: pl.DataFrame
    removed: pl.DataFrame
    days: list[DaySummary]


_Cleaned = tuple[list[Columns], list[Columns], list[DaySummary]]
"""The clean prices and the removed rows, each in consecutive parts, and each day's summary."""


def clean_day(raw: pl.DataFrame, session: Session | None, options: CleaningOptions | None = None) -> CleanDay:
    """Clean one day's ticks or bars, and count what each rule removes.

    Without `kind`, rows with `bar_seconds` are bars, rows with `bid` and `ask` but no `price` column are quotes, and
    the rest are trades. It may be called from several threads at once.

    Args:
        raw: The rows in order of time, with `ts` (UTC) and `price`. Other columns of `raw_ticks` are used where
            present.
        session: The day's hours, or None if the market is closed.
        options: The settings of `[cleaning]`. Unset, the defaults.

    Returns:
        The clean prices, the removed rows, and the counts.

    Example:
        >>> import datetime as dt
        >>> import polars as pl
        >>> from hfvol_dagster.cleaning import clean_day
        >>> from hfvol_dagster.models import get_calendar
        >>> ts = [dt.datetime(2024, 1, 2, 15, minute) for minute in range(3)]
        >>> raw = pl.DataFrame({"ts": ts, "price": [100.0, 0.0, 100.1]})
        >>> session = get_calendar("XNYS").session(dt.date(2024, 1, 2))
        >>> clean_day(raw, session).prices["price"].to_list()
        [100.0, 100.1]
    """
    cleaned = clean_days(raw := as_table(raw, "ts"), [(raw.height, session)], options)
    log = cleaned.days[0]
    return CleanDay(log.rows_removed, log.skipped, log.lacking_columns, cleaned.prices, cleaned.removed)


def clean_days(
    raw: pl.DataFrame, days: Sequence[tuple[int, Session | None]], options: CleaningOptions | None = None
) -> CleanDays:
    """Clean consecutive days in one call. No day affects another.

    Args:
        raw: The days' rows, as for `clean_day`.
        days: For each day, its number of rows and its session.
        options: The settings of `[cleaning]`. Unset, the defaults.

    Returns:
        The clean prices, the removed rows, and each day's counts.

    Example:
        >>> import datetime as dt
        >>> import polars as pl
        >>> from hfvol_dagster.cleaning import clean_days
        >>> from hfvol_dagster.models import get_calendar
        >>> raw = pl.DataFrame({"ts": [dt.datetime(2024, 1, day, 15) for day in (2, 3)], "price": [100.0, 101.0]})
        >>> days = [(1, get_calendar("XNYS").session(date)) for date in raw["ts"].dt.date()]
        >>> clean_days(raw, days).prices["price"].to_list()
        [100.0, 101.0]
    """
    raw, options = as_table(raw, "ts"), options or CleaningOptions()
    columns = cut_to_hours(to_columns(raw, options), days)
    if len(days) > 1 and sum(count for count, _ in days) == raw.height and are_plain_bars(columns, options):
        prices, removed, summaries = _all_at_once(columns, days, options)
    else:
        prices, removed, summaries = _day_by_day(columns, days, options)
    return CleanDays(
        _frame(prices, CLEAN_COLUMNS, kind=KINDS), _frame(removed, REMOVED_COLUMNS, rule=RULE_NAMES), summaries
    )


def _day_by_day(columns: Columns, days: Sequence[tuple[int, Session | None]], options: CleaningOptions) -> _Cleaned:
    prices, removed, summaries, start = [], [], [], 0
    for count, session in days:
        own = {name: values[start : start + count] for name, values in columns.items()}
        start += count
        if (uncut(own, "ts")[1:] < uncut(own, "ts")[:-1]).any():
            raise InputError("the rows to clean are not in time order", 'Sort them by "ts".')
        clean, gone, log = apply_rules(Day(own, session, options))
        removed.append(gone)
        prices.append(clean)
        summaries.append(_summary(log, clean))
    return prices, removed, summaries


def _all_at_once(columns: Columns, days: Sequence[tuple[int, Session | None]], options: CleaningOptions) -> _Cleaned:
    """Give the result of `_day_by_day` faster, for rows that pass `are_plain_bars`."""
    prices, day_of_price, removed, day_of_removed = clean_bars(columns, days)
    counts = np.zeros((len(days), len(RULES)), dtype=np.int64)
    np.add.at(counts, (day_of_removed, removed["rule"]), 1)
    bounds = pairwise(np.searchsorted(day_of_price, np.arange(len(days) + 1)).tolist())
    # Which rules are skipped, and why, depends only on whether a day has a bar.
    without, with_bars = (
        apply_rules(Day({n: own[:rows] for n, own in columns.items()}, None, options))[2] for rows in (0, 1)
    )
    summaries = []
    for (rows, _), own, (start, end) in zip(days, counts.tolist(), bounds, strict=True):
        skips = with_bars if rows else without
        log = DayLog(dict(zip(RULE_NAMES, own, strict=True)), dict(skips.skipped), list(skips.lacking_columns))
        summaries.append(_summary(log, {name: values[start:end] for name, values in prices.items() if end > start}))
    return [prices], [removed], summaries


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
            series.append(pl.Series(name, labels[name])[values.astype(np.uint32)])
    return pl.DataFrame(series).with_columns(constants)[schema.names()] if days else pl.DataFrame(schema=schema)
