"""Small homes with simulated prices, and ways to run and query them."""

import contextlib
import copy
import datetime as dt
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import duckdb
import numpy as np
import polars as pl
import tomlkit
from click.testing import CliRunner

from hfvol_dagster.calendars import MINUTE, get_calendar
from hfvol_dagster.cli.commands import main
from hfvol_dagster.config import load_settings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline import run as runs
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.notices import notices
from hfvol_dagster.pipeline.planner import Selection
from hfvol_dagster.store.connection import connect
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.shards import SymbolStore

HFVOL = Path(sys.executable).with_name("hfvol")


def trading_days(count, first="2024-01-02", calendar="XNYS"):
    start = dt.date.fromisoformat(first)
    return get_calendar(calendar).trading_days(start, start + dt.timedelta(days=2 * count + 10))[:count]


def ticks(dates, seed=0, calendar="XNYS", minutes=5, price=100.0):
    """Simulated ticks (time in UTC, price) on an even grid. A day's ticks depend on its date and the seed alone."""
    days = []
    for date in dates:
        session, rng = get_calendar(calendar).session(date), np.random.default_rng([seed, date.toordinal()])
        timestamps = np.arange(session.open, session.close + 1, minutes * MINUTE)
        volatility = 0.01 * np.exp(0.4 * np.sin(date.toordinal() / 9) + 0.2 * rng.standard_normal())
        path = (
            0.005 * rng.standard_normal()
            + volatility * np.cumsum(rng.standard_normal(len(timestamps))) / len(timestamps) ** 0.5
        )
        days.append(
            pl.DataFrame({"time": timestamps.astype("datetime64[us]"), "price": (price * np.exp(path)).round(4)})
        )
    return pl.concat(days)


def labelled_ticks(dates, label, seed=0):
    """The same ticks with a column `symbol`."""
    return ticks(dates, seed).with_columns(symbol=pl.lit(label))


def file_contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class ScratchStudy:
    """A home for one test. Unlike `hfvol_dagster.Study`, it reaches into the pipeline and can run without Dagster."""

    def __init__(self, path, **sections):
        self.path = Path(path)
        self.path.mkdir(parents=True, exist_ok=True)
        self.home = Home.locate(path)
        quick = {"forecast": {"models": ["har"], "min_history": 35, "horizons": 3}, "risk": {"min_residuals": 10}}
        self.settings = {"symbols": {}, "execution": {"workers": 1}} | quick | sections

    def add(self, symbol, rows=None, file=None, **settings):
        file = file or f"inbox/{re.sub(r'[^A-Za-z0-9]', '_', symbol)}/ticks.csv"
        if rows is not None:
            self.write(file, rows)
        defaults = {"files": [f"{Path(file).parent.as_posix()}/*"], "timezone": "UTC", "calendar": "XNYS"}
        self.settings["symbols"][symbol] = {k: v for k, v in (defaults | settings).items() if v is not None}
        return self.save()

    def write(self, file, rows):
        (self.path / file).parent.mkdir(parents=True, exist_ok=True)
        (self.path / file).write_text(rows if isinstance(rows, str) else rows.write_csv(), encoding="utf-8")

    def save(self):
        (self.path / "hfvol.toml").write_text(tomlkit.dumps(self.settings), encoding="utf-8")
        return self

    def hfvol(self, *arguments):
        return CliRunner().invoke(main, [*map(str, arguments), "--home", str(self.path)], catch_exceptions=False)

    def run(self, *arguments, status=0):
        """`hfvol run`, through Dagster."""
        result = self.hfvol("run", "--json", *arguments)
        assert result.exit_code == status, result.output
        return json.loads(result.stdout)

    def start(self, *arguments, **options):
        """`hfvol` as a process of its own."""
        command = [HFVOL, *map(str, arguments), "--home", self.path]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)

    def copy(self, path, whole=False):
        """Another home with the same settings and inbox; with `whole`, also all that was stored."""
        shutil.copytree(self.path / ("" if whole else "inbox"), path / ("" if whole else "inbox"))
        other = ScratchStudy(path)
        other.settings = copy.deepcopy(self.settings)
        return other.save()

    def build(self, until=None, span=None, publish=True, errors=False):
        """The same run without Dagster's bookkeeping. Returns its result, which also has `notices(symbol)`."""
        with contextlib.nullcontext() if publish else patch.object(runs, "publish_outputs", return_value=([], [])):
            result = runs.run(self.home, load_settings(self.home), Selection(assets_until(until), span=span or Span()))
        assert errors or not result.errors, result.errors
        result.notices = lambda symbol: notices(self.context(symbol))
        return result

    def context(self, symbol):
        return Context(self.home, symbol, load_settings(self.home))

    def instance(self):
        from hfvol_dagster.defs.instance import open_instance

        return open_instance(self.home, load_settings(self.home).execution)

    def sql(self, query):
        with duckdb.connect(self.home.warehouse, read_only=True) as connection:
            return connection.sql(query).pl()

    def tables(self):
        """Everything that the assets stored, by symbol and table."""
        return {
            (symbol, table.name): SymbolStore(self.home, symbol).read(table)
            for symbol in load_settings(self.home).symbols
            for asset in ASSETS.values()
            for table in asset.tables_for(self.context(symbol))
        }


def assert_same_warehouse(one, other):
    """As a user sees them: every table and view but the one that names the home."""
    names = "select table_name from information_schema.tables where table_name != 'store_info' order by all"
    assert one.sql(names).equals(other.sql(names))
    with connect(one.home.warehouse) as ours, connect(other.home.warehouse) as theirs:
        queries = [f"select * from {name} order by all" for (name,) in ours.sql(names).fetchall()]
        different = [query for query in queries if not ours.sql(query).pl().equals(theirs.sql(query).pl())]
    assert not different, different


def assert_same_tables(one, other):
    ours, theirs = one.tables(), other.tables()
    assert ours.keys() == theirs.keys()
    assert [name for name in ours if not ours[name].equals(theirs[name])] == []
