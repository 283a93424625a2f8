"""`hfvol demo`."""

import datetime as dt
import shlex
import sys

import click

from hfvol_dagster.cli.hints import home_argument
from hfvol_dagster.cli.run import print_summary, run_stale
from hfvol_dagster.cli.simulate import simulated_folder, write_days
from hfvol_dagster.cli.sql import print_query
from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.simulation import Asset, simulate_symbols
from hfvol_dagster.store.files import write_text

# Enough days for 500 backtested ones, which a verdict on a 1% VaR needs.
FIRST_DAY, DAYS, MARKET = dt.date(2022, 1, 3), 900, "SIM_MARKET"
COMMON = Asset(
    model="square_root",
    ticks_per_day=1000,
    tick_size=0.01,
    intraday_pattern=True,
    jumps_per_day=0.08,
    jump_size=0.8,
    overnight_ratio=0.2,
    bad_prints_per_day=0.1,
)
ASSETS = {
    MARKET: COMMON.model_copy(update={"volatility": 0.008, "price": 400.0, "noise_ratio": 1e-4}),
    "SIM_STOCK": COMMON.model_copy(update={"volatility": 0.011, "beta": 1.2, "noise_ratio": 3e-4}),
}
SETTINGS = """\
# The demo. Its prices are simulated.

[symbols.SIM_MARKET]
files = ["simulated/SIM_MARKET/ticks/*.csv"]
timezone = "UTC"
calendar = "XNYS"

[symbols.SIM_STOCK]
files = ["simulated/SIM_STOCK/ticks/*.csv"]
timezone = "UTC"
calendar = "XNYS"
market = "SIM_MARKET"

[portfolios.SIM_BOOK]
weights = { SIM_MARKET = 0.4, SIM_STOCK = 0.6 }
value = 1_000_000
currency = "USD"

[forecast]
min_history = 120

[automation]
live_feeds = false  # the prices end in the past, and no more will come
"""
RESULTS = """
select symbol, model, target, round(100 * annualized_volatility_cc, 1) as "annualized volatility %", method, level,
       round(100 * value_at_risk, 2) as "VaR %", round(100 * expected_shortfall, 2) as "ES %",
       round(binomial_p, 2) as "backtest p"
from reports order by symbol
"""
BOOK = """
select portfolio, model, target, round(100 * annualized_volatility, 1) as "annualized volatility %", level,
       round(value_at_risk_money)::integer as "VaR", round(expected_shortfall_money)::integer as "ES", currency, verdict
from portfolio_reports order by portfolio
"""


def _refuse_other_studies(home: Home) -> None:
    stored = {path.name for path in (home.store / "symbols").glob("*")}
    settings = load_settings(home) if home.settings_file.exists() else None
    others = {*stored, *(settings.names if settings else ())} - set(ASSETS)
    if others or (settings and set(settings.names) != set(ASSETS) and home.settings_file.read_bytes().strip()):
        problem = f"this home holds {', '.join(sorted(others)) or 'settings of your own'}, so the demo leaves it alone"
        raise SettingsError(problem, "Give the demo a folder of its own: hfvol demo --home demo", home.path)
    if settings is None or not settings.names:
        write_text(home.settings_file, SETTINGS)


def _simulate(home: Home) -> None:
    if missing := [symbol for symbol in ASSETS if not simulated_folder(home, symbol).exists()]:
        click.echo(f"Simulating {DAYS} days of ticks for {' and '.join(missing)} from {FIRST_DAY} in {home.path}")
        write_days(home, missing, simulate_symbols(ASSETS, DAYS, market=MARKET, start=FIRST_DAY), "csv")


def run_demo(home: Home) -> int:
    _refuse_other_studies(home)
    _simulate(home)
    summary = run_stale(home)
    print_summary(summary)
    click.echo("\nThe next day, from simulated prices:")
    print_query(home, RESULTS, "table")
    if load_settings(home).portfolios:
        click.echo("And for a portfolio of these simulated symbols:")
        print_query(home, BOOK, "table")
    hfvol, option = shlex.quote(sys.argv[0]), home_argument(home)
    browse = f"  open {summary.reports} in a browser\n" if summary.reports else ""
    click.echo(
        f"Try next:\n{browse}"
        f"  {hfvol} ui{option}\n"
        f'  {hfvol} sql{option} "select * from forecast_scores where horizon = 1"\n'
        f"  {hfvol} run{option}    (recomputes nothing until a file or a setting changes)\n"
        "For your own files, in a home of their own:\n"
        f'  {hfvol} add --home study SYMBOL "ticks/*.csv" --timezone America/New_York --calendar XNYS\n'
        f"  {hfvol} run --home study"
    )
    return summary.exit_status
