"""What runs cost, beside the first release. The two take turns on the same simulated files, as whole commands."""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from asset_page import time_asset_page
from bar_files import deliver_a_day, write_home
from taq_file import SYMBOL, write_trades
from timing import CHECKOUT, Timing, gigabytes, hfvol, hfvol_run, median, timed

RELEASE = "57f4cb3"
TO_MEASURES, TO_RISK = ("--until", "realized_measures"), ("--until", "risk_forecasts")
TRADES = f'[symbols.{SYMBOL}]\nfiles = ["../trades.csv"]\ntimezone = "America/New_York"\ncalendar = "XNYS"\n'
EXTRAS = '[measures]\nextra = ["msrv", "qmle", "intraday_jumps", "liquidity"]\n'
# Timed from within, so that neither Python's start nor the import counts.
BARE_READ = """
import sys, time, polars as pl
began = time.perf_counter()
pl.read_csv(sys.argv[1], schema_overrides={"DT": pl.String}).with_columns(
    pl.col("DT").str.to_datetime("%Y-%m-%d %H:%M:%S%.f")
)
print(time.perf_counter() - began)
"""
QUERIES = {
    "a table": "select avg(rv5) from realized_measures where symbol = 'S0001'",
    "a macro": "select avg(price) from clean_prices_of('S0001')",
    "a view": "select avg(price) from clean_prices where symbol = 'S0001'",
}


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder, self.repeats, self.release = folder, repeats, folder / RELEASE
        if not self.release.exists():
            self.release.mkdir(parents=True)
            archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
            subprocess.run(["tar", "x", "-C", self.release], input=archive, check=True)

    def compare(self, work: str, ours: Callable[[], Timing], other: Callable[[], Timing], name: str = RELEASE) -> None:
        """Print the median times, the peak memory of the first, and the median and range of the turns' ratios."""
        turns = [(ours(), other()) for _ in range(self.repeats)]
        ratios = sorted(one.seconds / two.seconds for one, two in turns)
        one, two = (median(list(timings)) for timings in zip(*turns, strict=True))
        ratio = f"{statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        print(f"{work:<46}{one}   {name:<10}{two.seconds:7.2f} s   {ratio}")

    def built(self, symbols: int, years: int, code: Path, *options: str) -> Path:
        """A home that this code has brought up to date."""
        home = self.folder / f"{symbols}x{years}-{'release' if code == self.release else 'checkout'}"
        if not home.exists():
            write_home(home, symbols, years)
        hfvol_run(home, *options, code=code)
        return home

    def bars(self) -> None:
        for symbols in (4, 1):
            if not (home := self.folder / f"{symbols}x10").exists():
                write_home(home, symbols, 10, held=0)
            work = f"{symbols} x 10 years of minute bars"
            self.compare(work, partial(first_build, home, CHECKOUT), partial(first_build, home, self.release))

    def history(self) -> None:
        long, short = (self.built(4, years, CHECKOUT, *TO_RISK) for years in (20, 2))
        days = (partial(new_day, home, CHECKOUT, *TO_RISK) for home in (long, short))
        self.compare("a new day for 4 after 20 years", *days, name="2 years")
        self.compare(
            "nothing stale", partial(hfvol_run, long, *TO_RISK), partial(hfvol_run, short, *TO_RISK), "2 years"
        )
        ours, theirs = (partial(new_day, self.built(4, 20, code), code) for code in (CHECKOUT, self.release))
        self.compare("a new day for 4 after 20 years, to reports", ours, theirs)

    def symbols(self) -> None:
        ours, theirs = (
            partial(new_day, self.built(200, 2, c, *TO_RISK), c, *TO_RISK) for c in (CHECKOUT, self.release)
        )
        self.compare("a new day for 200 x 2 years", ours, theirs)

    def home_of_trades(self, name: str, settings: str = "") -> Path:
        if not (file := self.folder / "trades.csv").exists():
            write_trades(file, 20, 500_000)
        (home := self.folder / name).mkdir(exist_ok=True)
        (home / "hfvol.toml").write_text(TRADES + settings)
        return home

    def extras(self) -> None:
        homes = self.home_of_trades("extras", EXTRAS), self.home_of_trades("trades")
        on, off = (partial(first_build, home, CHECKOUT, ()) for home in homes)
        self.compare("10 million trades with all extras, to reports", on, off, "none")

    def trades(self) -> None:
        home, file = self.home_of_trades("trades"), self.folder / "trades.csv"

        def bare_read() -> Timing:
            return Timing(float(timed(sys.executable, "-c", BARE_READ, file).output), 0, "")

        self.compare("10 million trades", partial(first_build, home, CHECKOUT), bare_read, "bare read")
        ours, timing, theirs = gigabytes(home / "store"), first_build(home, self.release), gigabytes(home / "store")
        print(f"their store: {ours:.3f} GB, {RELEASE} {theirs:.3f} GB in {timing.seconds:.2f} s: {ours / theirs:.2f}")

    def thousand(self) -> None:
        shutil.rmtree(home := self.folder / "1000x2", ignore_errors=True)
        write_home(home, 1000, 2, minutes=5, held=1)
        # Or the UI's sensor would go on to the reports while its page is timed.
        with (home / "hfvol.toml").open("a") as settings:
            settings.write("[automation]\nwatch = false\n")
        print(f"1,000 x 2 years of five-minute bars: the build  {hfvol_run(home, *TO_RISK)}")
        print(f"a new day      {new_day(home, CHECKOUT, *TO_RISK)}\nnothing stale  {hfvol_run(home, *TO_RISK)}")
        for name, query in QUERIES.items():
            print(f"one symbol from {name}: {hfvol('sql', '--home', home, query).seconds:.2f} s")
        sizes = (f"{name} {gigabytes(home / name):.2f} GB" for name in ("store", "dagster", "hfvol.duckdb"))
        print(f"{', '.join(sizes)}, {sum(1 for _ in (home / 'store').rglob('*.parquet')):,} files in the store")
        for step, seconds in time_asset_page(home, screenshot=self.folder / "asset_page.png").items():
            print(f"the UI, {step}: {seconds:.1f} s")


def first_build(home: Path, code: Path, options: tuple[str, ...] = TO_MEASURES) -> Timing:
    for folder in ("store", "dagster"):
        shutil.rmtree(home / folder, ignore_errors=True)
    (home / "hfvol.duckdb").unlink(missing_ok=True)
    return hfvol_run(home, *options, code=code)


def new_day(home: Path, code: Path, *options: str) -> Timing:
    deliver_a_day(home)
    timing = hfvol_run(home, *options, code=code)
    assert timing.recomputed["forecasts"] == len(list((home / "inbox").iterdir())), timing.recomputed
    return timing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=["bars", "history", "symbols", "trades", "extras"], help="Also: thousand."
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="A folder that keeps the files and homes for the next time.")
    given = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench((given.keep or Path(folder)).resolve(), given.repeats)
        for part in given.parts:
            getattr(bench, part)()


if __name__ == "__main__":
    main()
