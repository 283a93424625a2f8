"""One CSV of simulated trades to realized measures, beside the floor and a plain pandas script."""

import argparse
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

import duckdb
from taq_file import SYMBOL, write_trades
from timing import hfvol_run, median, timed

SETTINGS = f'[symbols.{SYMBOL}]\nfiles = ["../trades.csv"]\ntimezone = "America/New_York"\ncalendar = "XNYS"\n'
# Timed from within, so that neither Python's start nor the import counts.
FLOOR = """
import sys, time, polars as pl
began = time.perf_counter()
pl.read_csv(sys.argv[1], schema_overrides={"DT": pl.String}).with_columns(
    pl.col("DT").str.to_datetime("%Y-%m-%d %H:%M:%S%.f")
)
print(time.perf_counter() - began)
"""
PANDAS = """
import sys, numpy as np, pandas as pd
trades = pd.read_csv(sys.argv[1], parse_dates=["DT"], date_format="%Y-%m-%d %H:%M:%S.%f", index_col="DT")
regular = trades["COND"].fillna("").isin(["", "F", "I", "F I"]) & (trades["CORR"] == 0) & (trades["PRICE"] > 0)
prices = trades["PRICE"][regular].between_time("09:30", "16:00")
def variance(day):
    grid = np.append(day.iloc[0], day.resample("5min", closed="right").last().ffill())
    return (np.diff(np.log(grid)) ** 2).sum()
print(prices.groupby(prices.index.normalize()).apply(variance).mean())
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--per-day", type=int, default=500_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--alone", action="store_true", help="Without the others, which hold the file in memory.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file, home = Path(folder, "trades.csv"), Path(folder, "home")
        write_trades(file, given.days, given.per_day)
        print(f"{given.days * given.per_day:,} simulated trades, {file.stat().st_size / 1e6:,.0f} MB")
        floors, scripts, ours = [], [], []
        for _ in range(given.repeats):
            shutil.rmtree(home, ignore_errors=True)
            home.mkdir()
            (home / "hfvol.toml").write_text(SETTINGS)
            if not given.alone:
                floors.append(timed(sys.executable, "-c", FLOOR, file))
                scripts.append(timed(sys.executable, "-c", PANDAS, file))
            ours.append(hfvol_run(home, "--until", "realized_measures"))
        with duckdb.connect(home / "hfvol.duckdb", read_only=True) as warehouse:
            [(days, variance)] = warehouse.sql(
                "select count(*), avg(rv5) from realized_measures where status = 'ok'"
            ).fetchall()
    print(f"hfvol   {median(ours)}  {days} days ok, mean rv5 {variance:.4e}")
    print(f"        each run: {', '.join(f'{timing.seconds:.2f}' for timing in ours)} s")
    if floors:
        floor = statistics.median(float(timing.output) for timing in floors)
        print(f"pandas  {median(scripts)}  mean rv5 {float(scripts[0].output):.4e}, with no outlier rule")
        print(f"floor   {floor:7.2f} s {median(floors).peak_bytes / 1e6:6,.0f} MB")
        print(f"hfvol takes {median(ours).seconds / floor:.2f} times the floor")


if __name__ == "__main__":
    main()
