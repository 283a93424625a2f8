"""Simulated trades in TAQ layout."""

import datetime as dt
from pathlib import Path

import numpy as np
import polars as pl

from hfvol_dagster.calendars import get_calendar

SYMBOL = "XXX"
TIME_FORMAT = "%Y-%m-%d %H:%M:%S%.6f"
OPEN, LENGTH = np.timedelta64(570, "m"), 390 * 60 * 10**6
VENUES = {"N": 0.3, "T": 0.2, "P": 0.15, "D": 0.15, "K": 0.1, "Z": 0.1}
CONDITIONS = {"": 0.5, "F": 0.25, "I": 0.15, "F I": 0.08, "T": 0.01, "4 B": 0.01}
DAILY_VOLATILITY, BAD_PRINTS, CORRECTED = 0.01, 1e-5, 1e-4


def _drawn(shares: dict[str, float], count: int, rng: np.random.Generator) -> pl.Series:
    return pl.Series(list(shares)).gather(rng.choice(len(shares), count, p=list(shares.values())))


def trades(date: dt.date, count: int) -> pl.DataFrame:
    """A random walk seen through a bid-ask bounce and rounded to cents, with a few bad prints and corrections."""
    rng = np.random.default_rng(date.toordinal())
    path = 100 * np.exp(np.cumsum(rng.standard_normal(count)) * DAILY_VOLATILITY / count**0.5)
    prices = (path + rng.choice([-0.005, 0.005], count)) * np.where(rng.random(count) < BAD_PRINTS, 1.02, 1)
    return pl.DataFrame(
        {
            "DT": np.datetime64(date, "us") + OPEN + np.sort(rng.integers(0, LENGTH, count)).astype("timedelta64[us]"),
            "EX": _drawn(VENUES, count, rng),
            "SYMBOL": SYMBOL,
            "COND": _drawn(CONDITIONS, count, rng).replace("", None),
            "SIZE": 100 * rng.geometric(0.5, count),
            "PRICE": prices.round(2),
            "CORR": (rng.random(count) < CORRECTED).astype(np.int8),
        }
    )


def write_trades(file: Path, days: int = 20, per_day: int = 500_000) -> None:
    dates = get_calendar("XNYS").trading_days(dt.date(2018, 1, 2), dt.date(2025, 12, 31))[:days]
    with file.open("wb") as output:
        for date in dates:
            trades(date, per_day).write_csv(output, include_header=date == dates[0], datetime_format=TIME_FORMAT)
