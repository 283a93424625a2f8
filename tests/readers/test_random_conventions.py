"""One known series, written in random conventions, gives its measures or a refusal. It never gives other measures."""

import datetime as dt
import json
import random
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.errors import InputError
from hfvol_dagster.measures import daily_measures
from tests.readers.markets import DAYS, bars, csv, later, mixed, trades

ZONE, TIME, PRICE, DAY = "America/New_York", pl.col("time"), pl.col("price"), pl.col("time").dt.date()
OHLC = ["open", "high", "low", "close"]
# None falls on the grid, where a tick and a bar would count it differently.
KNOWN = trades(days=DAYS[:2], every=40).remove((TIME.dt.epoch("s") % 60 == 0) & (TIME.dt.time() > dt.time(9, 30)))


def known_measures():
    """Each day's close, and its five-minute realized variance from the last price at each point."""
    for (day,), ticks in KNOWN.group_by(DAY, maintain_order=True):
        grid = np.datetime64(f"{day}T09:30", "ms") + np.arange(79) * np.timedelta64(5, "m")
        prices = ticks["price"].to_numpy()[np.searchsorted(ticks["time"].to_numpy(), grid, "right") - 1]
        yield from (prices[-1], np.sum(np.diff(np.log(prices)) ** 2))


def as_bars(ticks, rng):
    minutes, prices = rng.choice([1, 5]), rng.sample(OHLC, 4) if rng.random() < 0.3 else OHLC
    table = bars(ticks, minutes)
    if (night := rng.choice(["none", "none", "empty", "filled"])) != "none":
        table = table.upsample("time", every=f"{minutes}m")
    if night == "filled":
        table = table.with_columns(
            pl.col(OHLC).fill_null(pl.col("close").forward_fill()), pl.col("volume").fill_null(0)
        )
    shifts = [0, 0, 60 * minutes - 1, 60 * minutes, 60 * minutes]
    return later(table, seconds=rng.choice(shifts)).select("time", *prices, *["volume"] * (rng.random() < 0.7))


def as_snapshots(ticks, rng):
    so_far = {"open": PRICE.first(), "high": PRICE.cum_max(), "low": PRICE.cum_min()}
    return ticks.select("time", **{name: own.over(DAY) for name, own in so_far.items()}, last=PRICE)


def quotes_around(ticks):
    return ticks.select("time", bid=(PRICE - 0.02).round(2), ask=(PRICE + 0.02).round(2))


def with_types(ticks, rng):
    bids, asks = (quotes_around(ticks).select("time", price=side, size=100) for side in ("bid", "ask"))
    return mixed("type", BID=bids, ASK=asks, TRADE=ticks)


SHAPES = [
    lambda ticks, rng: ticks,
    lambda ticks, rng: ticks.with_columns(side=pl.Series(rng.choices(["buy", "sell"], k=ticks.height))),
    lambda ticks, rng: ticks.select("time", **dict.fromkeys(OHLC, "price")),
    lambda ticks, rng: quotes_around(ticks),
    lambda ticks, rng: quotes_around(ticks).with_columns(last=0),
    lambda ticks, rng: mixed("type", Quote=quotes_around(ticks), Trade=ticks),
    with_types,
    as_snapshots,
    *[as_bars] * 5,
]
IN_ZONE = TIME.dt.replace_time_zone(ZONE)
CLOCKS = [
    {"time": TIME.dt.strftime("%F %T")},
    {"time": IN_ZONE.dt.strftime("%FT%T%:z")},
    {"time": IN_ZONE.dt.epoch("ms")},
    {"time": TIME.dt.strftime("%Y%m%d %T US/Eastern")},
    {"date": TIME.dt.strftime("%m/%d/%Y"), "time": TIME.dt.strftime("%T")},
    {"date": TIME.dt.epoch("d") + 25_569, "time": TIME.dt.strftime("%T")},
    {"date": TIME.dt.strftime("%F"), "time": TIME.dt.strftime("%I:%M:%S"), "half": TIME.dt.strftime("%p")},
]


def some_table(rng):
    shape, seed = rng.choice(SHAPES), rng.random()
    table = shape(KNOWN, random.Random(seed))
    if rng.random() < 0.5:
        other = KNOWN.with_columns((PRICE * rng.choice([0.994, 1.01, 30])).round(2))
        names = rng.choice([["XYZ", "ABC"], ["XYZ", "ABC"], ["17", "18"]])
        table = mixed("symbol", **{names[0]: table, names[1]: shape(other, random.Random(seed))})
        table = table.sort("symbol", maintain_order=True) if rng.random() < 0.5 else table
    table = table.reverse() if rng.random() < 0.2 and "type" not in table.columns else table
    table = table.select(**rng.choice(CLOCKS), **{name: name for name in table.columns[1:]})
    renamed = rng.choice([[], ["symbol", "type", "side", "half"], table.columns])
    return table.rename({name: f"q{number}x" for number, name in enumerate(table.columns) if name in renamed})


def save(table, path, rng):
    path.unlink(missing_ok=True)
    match rng.choice(["csv", "csv", "no header", "semicolons", "parquet", "feather", "json", "json lines", "sqlite"]):
        case "csv" | "no header" as kind:
            path.write_text(csv(table, include_header=kind == "csv"))
        case "semicolons":
            path.write_text(csv(table, separator=";", decimal_comma=True))
        case "parquet":
            table.write_parquet(path)
        case "feather":
            table.write_ipc(path)
        case "json":
            path.write_text(json.dumps({"status": "OK", "results": table.to_dicts()}))
        case "json lines":
            table.write_ndjson(path)
        case "sqlite":
            with closing(sqlite3.connect(path)) as database, database:
                database.execute(f"create table ticks ({', '.join(table.columns)})")
                database.executemany(f"insert into ticks values ({','.join('?' * table.width)})", table.rows())


def outcome(load, path):
    try:
        rows = load(path, timezone=ZONE, calendar="XNYS").rows
    except InputError as error:
        assert "`" in error.remedy, error
        return "refused"
    if "label" in rows.columns:
        rows = rows.filter(pl.col("label").is_in(["XYZ", "17"])).drop("label")
        if rows.is_empty():  # the pipeline lists the instruments that it found, and asks for one
            return "refused"
    rows = rows.filter(kind=rows["kind"].max()).sort("ts", maintain_order=True)
    is_bar = rows["kind"][0] == "bar"
    prices = rows.select("ts", *(["open", "high", "low", pl.col("price").alias("close")] if is_bar else ["price"]))
    found = daily_measures(
        prices, calendar="XNYS", timezone="UTC", bar_seconds=rows["bar_seconds"][0] if is_bar else None
    )
    assert found.select("close", "rv5").to_numpy().ravel() == pytest.approx(list(known_measures()), rel=1e-9)
    return "read"


@pytest.mark.parametrize("seeds", [range(30), range(30, 60)])
def test_the_known_measures_or_a_refusal(load, tmp_path, seeds):
    outcomes = Counter()
    for seed in seeds:
        rng = random.Random(seed)
        save(some_table(rng), tmp_path / "ticks", rng)
        print("seed", seed)
        outcomes[outcome(load, tmp_path / "ticks")] += 1
    assert outcomes["read"] >= 2 * outcomes["refused"], outcomes
