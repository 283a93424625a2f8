"""Simulated trades and bars, as frames to be written in many layouts."""

import datetime as dt

import numpy as np
import polars as pl

DAYS = [dt.date(2024, 3, day) for day in (18, 19, 20)]


def trades(seed=0, level=100.0, days=DAYS, every=20, opens="09:30", minutes=390):
    """`time`, on the local clock, `price` and `size`. A day has a volatility of 1%, and trades at both its ends."""
    rng, seconds = np.random.default_rng(seed), 60 * minutes
    inner = seconds // every
    offsets = [[0, *np.sort(rng.choice(np.arange(1, seconds - 1), inner, replace=False)), seconds - 1] for _ in days]
    starts = [np.datetime64(f"{day}T{opens}", "ms") for day in days]
    time = np.concatenate([start + np.array(own) * 1000 for start, own in zip(starts, offsets, strict=True)])
    price = np.round(level * np.exp(rng.normal(0, 0.01 / inner**0.5, len(time)).cumsum()), 2)
    return pl.DataFrame({"time": time, "price": price, "size": rng.integers(1, 900, len(time))})


def bars(ticks, minutes=5):
    """Bars with the timestamp of their start, counted from the day's first tick."""
    price, first = pl.col("price"), pl.col("time").min().over(pl.col("time").dt.date())
    start = first + pl.duration(minutes=(pl.col("time") - first).dt.total_minutes() // minutes * minutes)
    return ticks.group_by(time=start.cast(pl.Datetime("ms")), maintain_order=True).agg(
        open=price.first(), high=price.max(), low=price.min(), close=price.last(), volume=pl.col("size").sum()
    )


def later(frame, **span):
    return frame.with_columns(pl.col("time") + dt.timedelta(**span))


def mixed(column, **frames):
    """Several series in one table, in time order, with their names in a column."""
    parts = [frame.with_columns(pl.lit(name).alias(column)) for name, frame in frames.items()]
    return pl.concat(parts, how="diagonal_relaxed").sort("time", maintain_order=True)


def csv(frame, **options):
    return frame.write_csv(datetime_format="%Y-%m-%d %H:%M:%S%.f", **options)
