"""Ticks from a Brownian motion whose daily log variance is an autoregression."""

import datetime as dt
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Calendar


def simulate_ticks(
    calendar: Calendar, dates: Sequence[dt.date], ticks_per_day: int, daily_volatility: float, seed: int
) -> Iterator[pl.DataFrame]:
    """One frame (ts, price) for each trading day in `dates`."""
    rng = np.random.default_rng(seed)
    log_price, level = np.log(100.0), 0.0
    for date in dates:
        session = calendar.session(date)
        assert session is not None
        level = 0.96 * level + 0.2 * rng.standard_normal()
        volatility = daily_volatility * np.exp(level / 2)
        offsets = np.sort(rng.integers(0, session.close - session.open, ticks_per_day))
        steps = np.sqrt(np.diff(offsets, prepend=0) / session.length) * rng.standard_normal(ticks_per_day)
        path = log_price + volatility * (0.4 * rng.standard_normal() + np.cumsum(steps))
        log_price = path[-1]
        yield pl.DataFrame({"ts": (session.open + offsets).astype("datetime64[us]"), "price": np.exp(path).round(2)})
