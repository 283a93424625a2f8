"""`hfvol demo`."""

import datetime as dt
import shlex
import sys
from itertools import groupby

import click
import polars as pl

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.cli.run import print_summary, run_stale
from hfvol_dagster.cli.sql import print_query
from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.simulation import simulate_ticks
from hfvol_dagster.store.files import replacing, write_text

FIRST_DAY, LAST_DAY = dt.date(2023, 1, 3), dt.date(2025, 6, 30)
TICKS_PER_DAY = 1500
DAILY_VOLATILITY = {"SIM_MARKET": 0.008, "SIM_STOCK": 0.015}
SETTINGS = """\
# The demo. Its prices are simulated.

[symbols.SIM_MARKET]
files = ["simulated/SIM_MARKET/*.csv"]
timezone = "UTC"
calendar = "XNYS"

[symbols.SIM_STOCK]
files = ["simulated/SIM_STOCK/*.csv"]
timezone = "UTC"
calendar = "XNYS"

[forecast]
min_history = 120
"""
RESULTS = """
select symbol, model, target, round(100 * annualized_volatility, 1) as "annualized volatility %", method, level,
       round(100 * value_at_risk, 2) as "VaR %", round(100 * expected_shortfall, 2) as "ES %",
       round(binomial_p, 2) as "backtest p"
from reports order by symbol
"""


def _refuse_other_studies(home: Home) -> None:
    stored = {path.name for path in (home.store / "symbols").glob("*")}
    settings = load_settings(home) if home.settings_file.exists() else None
    others = {*stored, *(settings.names if settings else ())} - set(DAILY_VOLATILITY)
    if others or (
        settings and set(settings.names) != set(DAILY_VOLATILITY) and home.settings_file.read_bytes().strip()
    ):
        problem = f"this home holds {', '.join(sorted(others)) or 'settings of your own'}, so the demo leaves it alone"
        raise SettingsError(problem, "Give the demo a folder of its own: hfvol demo --home demo", home.path)
    if settings is None or not settings.names:
        write_text(home.settings_file, SETTINGS)


def _simulate(home: Home) -> None:
    calendar = get_calendar("XNYS")
    dates = calendar.trading_days(FIRST_DAY, LAST_DAY)
    for seed, (symbol, volatility) in enumerate(DAILY_VOLATILITY.items()):
        days = zip(dates, simulate_ticks(calendar, dates, TICKS_PER_DAY, volatility, seed), strict=True)
        for month, group in groupby(days, key=lambda day: f"{day[0]:%Y-%m}"):
            file = home.path / "simulated" / symbol / f"{month}.csv"
            if not file.exists():
                with replacing(file) as temporary:
                    pl.concat(ticks for _, ticks in group).write_csv(temporary)


def run_demo(home: Home) -> int:
    _refuse_other_studies(home)
    click.echo(f"Simulating ticks for {' and '.join(DAILY_VOLATILITY)} from {FIRST_DAY} to {LAST_DAY} in {home.path}")
    _simulate(home)
    summary = run_stale(home)
    print_summary(summary)
    click.echo("\nThe next day, from simulated prices:")
    print_query(home, RESULTS, "table")
    hfvol, option = shlex.quote(sys.argv[0]), "" if home == Home.locate() else f" --home {shlex.quote(str(home.path))}"
    click.echo(
        "Try next:\n"
        f"  open {summary.reports} in a browser\n"
        f"  {hfvol} ui{option}\n"
        f'  {hfvol} sql{option} "select * from forecast_scores where horizon = 1"\n'
        f"  {hfvol} run{option}    (recomputes nothing until a file or a setting changes)"
    )
    return summary.exit_status
