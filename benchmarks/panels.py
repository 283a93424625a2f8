"""The daily panels of stocks and indices, with VIX, OVX, FOMC days and report dates, as the models take them.

PANELS holds stocks/, indices/, other/, vix.csv, ovx.csv, fomc.csv and earnings.csv; docs/blend.md names the sources.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from hfvol_dagster.calendars import Calendar, get_calendar
from hfvol_dagster.models import Model, ModelSpec, roll
from hfvol_dagster.models.blend import Blend
from hfvol_dagster.outside import Outside, Series

HORIZONS = 22
BLEND = Blend()
# The others trade in New York.
CALENDARS = {
    "AEX": "XAMS",
    "AORD": "XASX",
    "BFX": "XBRU",
    "BRENT": "fx",
    "BVLG": "XLIS",
    "FCHI": "XPAR",
    "FTMIB": "XMIL",
    "GDAXI": "XETR",
    "GSPTSE": "XTSE",
    "HSI": "XHKG",
    "IBEX": "XMAD",
    "KS11": "XKRX",
    "KSE": "XKAR",
    "MXX": "XMEX",
    "OMXC20": "XCSE",
    "OMXHPI": "XHEL",
    "OMXSPI": "XSTO",
    "OSEAX": "XOSL",
    "SMSI": "XMAD",
    "SSEC": "XSHG",
    "SSMI": "XSWX",
    "STI": "XSES",
    "STOXX50E": "XETR",
}


@dataclass(frozen=True)
class Symbol:
    name: str
    calendar: Calendar
    days: pl.DataFrame
    """The trading days with a positive variance, which is `rv5` whatever the file calls it."""


def names(folder: Path, group: str) -> list[str]:
    """The symbols of `stocks` or `indices`. Designs were chosen on `[::2]`, and `[1::2]` were held out."""
    return sorted(file.stem for file in (folder / group).glob("*.csv"))


def load(folder: Path, name: str) -> Symbol:
    calendar = get_calendar(CALENDARS.get(name, "XNYS"))
    days = pl.read_csv(next(folder.glob(f"*/{name}.csv")), try_parse_dates=True, infer_schema_length=None)
    days = days.rename({"rk_th2": "rv5"}, strict=False)
    days = days.filter(pl.col("date").is_in(calendar.trading_days(days["date"][0], days["date"][-1])))
    if "close" in days:
        days = days.with_columns(return_cc=pl.col("close").log().diff())
    return Symbol(name, calendar, days.filter(pl.col("rv5") > 0))


def outside_of(folder: Path, name: str) -> Outside:
    """VIX, scheduled FOMC days and report dates for a stock; OVX for BRENT; VIX for an index."""

    def volatility(file: str, date: str, value: str) -> Series:
        rows = pl.read_csv(folder / file, try_parse_dates=True).select(date, value).drop_nulls()
        return Series(rows[date].to_numpy(), rows[value].to_numpy(), "16:15 America/New_York", "implied_volatility")

    if name == "BRENT":
        return Outside({"OVX": volatility("ovx.csv", "observation_date", "OVXCLS")})
    series = {"VIX": volatility("vix.csv", "DATE", "CLOSE")}
    if name not in names(folder, "stocks"):
        return Outside(series)
    fomc = pl.read_csv(folder / "fomc.csv", try_parse_dates=True).filter(scheduled=1)["date"]
    reports = pl.read_csv(folder / "earnings.csv", try_parse_dates=True).filter(symbol=name)["report_date"]
    return Outside(series, {"FOMC": fomc.sort().to_numpy(), "earnings": reports.unique().sort().to_numpy()})


def cached(file: Path | None, make: Callable[[], pl.DataFrame]) -> pl.DataFrame:
    """The rows in the file, or else `make()`, which is then kept there."""
    if file and file.exists():
        return pl.read_parquet(file)
    rows = make()
    if file:
        rows.write_parquet(file)
    return rows


def forecasts_of(symbol: Symbol, outside: Outside, model: Model = BLEND) -> pl.DataFrame:
    """Rolled over 1,000 days, with all that `outside` has. `Outside()` gives the plain forecasts."""
    series, events = tuple(outside.series), tuple(outside.events)
    spec = ModelSpec("model", model, refit_days=model.refit_days, horizons=HORIZONS, series=series, events=events)
    return roll(symbol.days, spec, calendar=symbol.calendar, outside=outside).forecasts
