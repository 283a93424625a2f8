"""Simulated days for the cleaning tests. Times are seconds after the open."""

import datetime as dt

import numpy as np
import polars as pl

from hfvol_dagster.calendars import SECOND, get_calendar
from hfvol_dagster.cleaning import CleaningOptions, clean_day

SESSION = get_calendar("XNYS").session(dt.date(2024, 1, 2))
HOURS = 23_400


def rows(kind, seconds, **columns):
    ts = (SESSION.open + np.round(np.asarray(seconds) * SECOND).astype(np.int64)).astype("datetime64[us]")
    values = {k: pl.lit(v) if np.isscalar(v) else pl.Series(v, strict=False) for k, v in columns.items()}
    return pl.DataFrame({"ts": ts}).with_columns(kind=pl.lit(kind), **values)


def trades(seconds, price=100.0, **columns):
    return rows("trade", seconds, price=price, **columns)


def quotes(seconds, bid=99.99, ask=100.01, **columns):
    return rows("quote", seconds, bid=bid, ask=ask, **columns).with_columns(price=(pl.col("bid") + pl.col("ask")) / 2)


def bars(seconds, price=100.0, length=60):
    frame = rows("bar", seconds, price=price, bar_seconds=length)
    return frame.with_columns(open=pl.col("price") - 0.01, high=pl.col("price") + 0.02, low=pl.col("price") - 0.02)


def together(*frames):
    return pl.concat(frames, how="diagonal_relaxed").sort("ts", maintain_order=True)


def clean(*frames, **options):
    return clean_day(together(*frames), SESSION, CleaningOptions(**options))


def counts(day):
    return {rule: count for rule, count in day.rows_removed.items() if count}


def walk(count, seed=0, volatility=0.01, trend=0.0):
    steps = np.random.default_rng(seed).normal(trend / count, volatility / count**0.5, count)
    return np.round(100 * np.exp(np.cumsum(steps)), 2)


def evenly(price):
    return trades(np.linspace(0, HOURS, len(price)), price)
