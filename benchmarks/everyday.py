"""The HistData files with default settings: the first build, a rerun with nothing stale, and one more day."""

import argparse
import sys
import tempfile
import zipfile
from pathlib import Path

from timing import Timing, hfvol, hfvol_run, median, timed

CALENDARS = {"EURUSD": "fx", "USDJPY": "fx", "GBPUSD": "fx", "SPXUSD": "XNYS", "NSXUSD": "XNYS"}
CLOCKS = {2018: "America/New_York", 2019: "Europe/London-5h"}
RATIOS = [
    ("nothing stale", "import dagster"),
    ("a day for EURUSD", "first build"),
    ("a day for all five", "first build"),
]


def write_home(home: Path, data: Path, years: list[int]) -> list[str]:
    """Holds back the days from 17 December of the last year, a file for each. Returns them in order."""
    settings = "" if len(years) > 1 else "[forecast]\nmin_history = 120\n"
    days = [f"{years[-1]}12{day}" for day in (17, 18)]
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


def cycle(data: Path, years: list[int]) -> dict[str, Timing]:
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        days = write_home(home, data, years)
        timings = {"first build": hfvol_run(home)}
        timings["a day for all five"] = add_day(home, days[0])
        timings["a day for EURUSD"] = add_day(home, days[1], "EURUSD")
        timings["nothing stale"] = hfvol_run(home)
        timings["import dagster"] = timed(sys.executable, "-c", "import dagster")
        timings["hfvol --help"] = hfvol("--help")
        timings["hfvol sql"] = hfvol("sql", "--home", home, "select * from latest_forecasts where horizon = 1")
    origins = [timings[name].recomputed["forecasts"] for name in ("a day for all five", "a day for EURUSD")]
    assert origins == [5, 1] and not timings["nothing stale"].recomputed
    return timings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    parser.add_argument("--years", type=int, nargs="+", default=list(CLOCKS), choices=list(CLOCKS))
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    cycles = [cycle(given.data_folder, given.years) for _ in range(given.repeats)]
    for name in cycles[0]:
        print(f"{name:<20}{median([timings[name] for timings in cycles]).seconds:7.2f} s")
    for part, whole in RATIOS:
        ratios = sorted(timings[part].seconds / timings[whole].seconds for timings in cycles)
        print(f"{part} / {whole}: {', '.join(f'{ratio:.2f}' for ratio in ratios)}")


if __name__ == "__main__":
    main()
