"""The HistData files with default settings: the first build, a rerun with nothing stale, and one more day."""

import argparse
import sys
import tempfile
import zipfile
from pathlib import Path

from timing import HFVOL, Timing, hfvol_run, median, timed

CALENDARS = {"EURUSD": "fx", "USDJPY": "fx", "GBPUSD": "fx", "SPXUSD": "XNYS", "NSXUSD": "XNYS"}
CLOCKS = {2018: "America/New_York", 2019: "Europe/London-5h"}


def write_home(home: Path, data: Path, years: list[int]) -> list[str]:
    """Holds back the days from 17 December of the last year, a file for each. Returns them in order."""
    settings = "" if len(years) > 1 else "[forecast]\nmin_history = 120\n"
    days = [f"{years[-1]}12{day}" for day in (17, 18, 19, 20)]
    for symbol, calendar in CALENDARS.items():
        settings += f'[symbols.{symbol}]\ncalendar = "{calendar}"\n'
        for year in years:
            settings += f'[[symbols.{symbol}.sources]]\nfiles = ["{symbol}/{year}/*"]\ntimezone = "{CLOCKS[year]}"\n'
            with zipfile.ZipFile(data / f"histdata/HISTDATA_COM_ASCII_{symbol}_M1{year}.zip") as archive:
                lines = (
                    archive.read(next(n for n in archive.namelist() if n.endswith(".csv"))).decode().splitlines(True)
                )
            edges = ["", *(f"{day} {17 if calendar == 'fx' else 24}" for day in (f"{years[-1]}1216", *days))]
            for first, last, folder in zip(
                edges, edges[1:], [symbol, *(f"{day}/{symbol}" for day in days)], strict=False
            ):
                if own := [line for line in lines if first <= line < last]:
                    (home / folder / str(year)).mkdir(parents=True)
                    (home / folder / str(year) / f"{last[:8]}.csv").write_text("".join(own))
    (home / "hfvol.toml").write_text(settings)
    return days


def add_day(home: Path, day: str, symbol: str = "") -> Timing:
    for file in list((home / day / symbol).rglob("*.csv")):
        file.rename(home / file.relative_to(home / day))
    return hfvol_run(home)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    parser.add_argument("--years", type=int, nargs="+", default=list(CLOCKS), choices=list(CLOCKS))
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        days = write_home(home, given.data_folder, given.years)
        build = hfvol_run(home)
        print(f"first build       {build}  {build.recomputed['realized_measures']:,} days")
        pairs = [(hfvol_run(home), timed(sys.executable, "-c", "import dagster")) for _ in range(5)]
        rerun, bare = (median(list(timings)) for timings in zip(*pairs, strict=True))
        print(f"nothing stale     {rerun}  {rerun.recomputed}, {rerun.seconds / bare.seconds:.2f} times")
        print(f"import dagster    {bare.seconds:7.2f} s")
        for name, added in (
            ("a day, one symbol", median([add_day(home, days[0], symbol) for symbol in CALENDARS])),
            ("a day, all five", median([add_day(home, day) for day in days[1:]])),
        ):
            share = added.seconds / build.seconds
            print(f"{name:<18}{added}  {added.recomputed['forecasts']} new origins, {share:.1%} of the first build")
        for command in (["--help"], ["sql", "--home", home, "select * from latest_forecasts where horizon = 1"]):
            print(f"hfvol {command[0]:<12}{median([timed(HFVOL, *command) for _ in range(5)]).seconds:7.2f} s")


if __name__ == "__main__":
    main()
