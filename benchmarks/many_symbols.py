"""Many symbols of simulated minute bars, with `har` and `blend`, up to `risk_forecasts`."""

import argparse
import datetime as dt
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from timing import HFVOL, gigabytes, hfvol_run, median, timed

from hfvol_dagster.calendars import MINUTE, get_calendar

UNTIL = ("--until", "risk_forecasts")
SYMBOL = """
[symbols.{0}]
files = ["inbox/{0}/*.csv"]
timezone = "UTC"
calendar = "XNYS"
bar_stamp = "start"
"""
QUERIES = {
    "a table": "select avg(rv5) from realized_measures where symbol = 'S0001'",
    "a macro": "select avg(price) from clean_prices_of('S0001')",
    "a view": "select avg(price) from clean_prices where symbol = 'S0001'",
}


def bars(dates: list[dt.date], seed: int) -> pl.DataFrame:
    """Prices whose daily log volatility is an autoregression."""
    rng, calendar = np.random.default_rng(seed), get_calendar("XNYS")
    stamps = [np.arange(session.open, session.close, MINUTE) for date in dates if (session := calendar.session(date))]
    log_volatility = np.convolve(0.12 * rng.standard_normal(len(dates)), 0.95 ** np.arange(100))[: len(dates)]
    steps = np.repeat(0.012 * np.exp(log_volatility) / 390**0.5, [len(day) for day in stamps])
    close = 100 * np.exp(np.cumsum(steps * rng.standard_normal(len(steps))))
    open, reach = np.append(100, close[:-1]), 1 + steps * rng.random(len(steps)) / 2
    prices = {"open": open, "high": np.maximum(open, close) * reach, "low": np.minimum(open, close) / reach}
    columns = {name: values.round(2) for name, values in (prices | {"close": close}).items()}
    return pl.DataFrame({"time": np.concatenate(stamps).astype("datetime64[us]"), **columns, "volume": 1000})


def write_home(home: Path, symbols: int, years: int) -> None:
    """The last day of each symbol waits outside the inbox. It falls in mid-month, as most days do."""
    dates = get_calendar("XNYS").trading_days(dt.date(2024 - years, 12, 12), dt.date(2024, 12, 12))
    names = [f"S{number:04}" for number in range(symbols)]
    (home / "tomorrow").mkdir(parents=True)
    for seed, name in enumerate(names):
        (home / "inbox" / name).mkdir(parents=True)
        rows, last = bars(dates, seed), pl.col("time").dt.date() == dates[-1]
        for part, file in ((~last, f"inbox/{name}/history.csv"), (last, f"tomorrow/{name}.csv")):
            rows.filter(part).write_csv(home / file, datetime_format="%Y-%m-%d %H:%M:%S")
    (home / "hfvol.toml").write_text('[forecast]\nmodels = ["har", "blend"]\n' + "".join(map(SYMBOL.format, names)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbols", type=int, default=200)
    parser.add_argument("--years", type=int, default=2)
    given = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        write_home(home, given.symbols, given.years)
        build = hfvol_run(home, *UNTIL)
        print(f"build          {build}  {build.recomputed}")
        for file in (home / "tomorrow").iterdir():
            file.rename(home / "inbox" / file.stem / "tomorrow.csv")
        day = hfvol_run(home, *UNTIL)
        print(f"one more day   {day}  {day.recomputed}, {day.seconds / build.seconds:.1%} of the build")
        rerun = hfvol_run(home, *UNTIL)
        print(f"nothing stale  {rerun}  {rerun.recomputed}")
        for name, query in QUERIES.items():
            answered = median([timed(HFVOL, "sql", "--home", home, query) for _ in range(3)])
            print(f"query, {name:<8}{answered.seconds:7.2f} s")
        print(", ".join(f"{name} {gigabytes(home / name):.2f} GB" for name in ("inbox", "store", "dagster")), end=", ")
        files = sum(1 for _ in (home / "store").rglob("*.parquet"))
        print(f"hfvol.duckdb {(home / 'hfvol.duckdb').stat().st_size / 1e9:.2f} GB, {files:,} files in the store")


if __name__ == "__main__":
    main()
