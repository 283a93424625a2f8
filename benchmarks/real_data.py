"""The real series that the benchmarks run on. docs/benchmarks.md says what DATA_FOLDER holds."""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import tomlkit

from hfvol_dagster.cli.run import run_stale
from hfvol_dagster.home import Home

FX = ("EURUSD", "USDJPY", "GBPUSD")
HISTDATA = (*FX, "SPXUSD", "NSXUSD")


def calendar_of(symbol: str) -> str:
    return "fx" if symbol in FX else "XNYS"


def symbol_settings(folder: Path) -> dict[str, dict[str, Any]]:
    def files(name: str, **settings: Any) -> dict[str, Any]:
        return {"files": [str(folder.resolve() / name)], **settings}

    symbols = {
        "BPQ": files("daily/sp500_bpq.csv", units="percent"),
        "SPX": files("daily/spx_oxford_man.csv"),
        "SPY": files("daily/spy_2014_2019.csv"),
        "IBM": files("daily/ibm_2001_2006.dat", format="daily", units="percent", columns={"rv5": 2, "return_oc": 3}),
        "AAPL": files("formats/splits/AAPLUSUSD_M15.csv", timezone="UTC", splits={"2020-08-31": "4:1"}),
    }
    for symbol in HISTDATA:
        stem = f"histdata/HISTDATA_COM_ASCII_{symbol}_M1"
        later = files(f"{stem}2019.zip", timezone="Europe/London-5h")
        symbols[symbol] = files(f"{stem}2018.zip", timezone="America/New_York", sources=[later])
    return {name: entry | {"calendar": calendar_of(name)} for name, entry in symbols.items()}


def build(home: Home, symbols: dict[str, dict[str, Any]], until: str) -> None:
    home.path.mkdir(parents=True, exist_ok=True)
    home.settings_file.write_text(tomlkit.dumps({"symbols": symbols}), encoding="utf-8")
    summary = run_stale(home, until=until)
    if summary.exit_status:
        sys.exit(f"The run failed: {summary.errors}")


def measure(folder: Path, wanted: Iterable[str]) -> pl.DataFrame:
    """`realized_measures` of these symbols, from a run of the pipeline in a temporary home."""
    known = symbol_settings(folder)
    with tempfile.TemporaryDirectory() as path:
        home = Home.locate(path)
        build(home, {symbol: known[symbol] for symbol in wanted}, "realized_measures")
        with duckdb.connect(home.warehouse, read_only=True) as connection:
            return connection.sql("select * from realized_measures order by symbol, date").pl()
