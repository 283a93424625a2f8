"""The `hfvol` command. Each command imports what it needs when it runs, so that `--help` and `sql` stay quick."""

import datetime as dt
import io
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from hfvol_dagster.cli.process import tune_process
from hfvol_dagster.errors import HfvolError, SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.version import __version__

DATE = click.DateTime(["%Y-%m-%d"])


class Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except HfvolError as error:
            click.echo(f"Error: {error}", err=True)
            context.exit(2 if isinstance(error, SettingsError) else 1)
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            click.echo(
                f"Error: {place}{error.strerror or error}. Check the path, free space and permissions.", err=True
            )
            context.exit(1)


def home_option(command: Callable[..., Any]) -> Callable[..., Any]:
    def locate(context: click.Context, parameter: click.Parameter, given: Path | None) -> Home:
        return Home.locate(given or context.find_root().params.get("default_home")).usable()

    help = "The folder with hfvol.toml.  [default: HFVOL_HOME, else ./data]"
    return click.option("--home", type=click.Path(file_okay=False, path_type=Path), callback=locate, help=help)(command)


symbol_option = click.option(
    "--symbol", "--portfolio", "symbols", multiple=True, metavar="NAME", help="Only this. May be repeated."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.option("--home", "default_home", type=click.Path(file_okay=False, path_type=Path), hidden=True)
@click.version_option(__version__, prog_name="hfvol")
def main(default_home: Path | None) -> None:
    """From tick files to realized measures, volatility forecasts, VaR, ES and backtests.

    Start with `hfvol demo`, or for your own files with `hfvol add`, `hfvol run` and `hfvol show`.

    Exit status: 0 done, 1 something failed (the rest was still done), 2 bad usage or settings.
    """
    tune_process()
    # What is printed must not depend on the machine's locale.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


@main.command()
@home_option
def demo(home: Home) -> None:
    """Simulate ticks into a home and run everything."""
    from hfvol_dagster.cli.demo import run_demo

    sys.exit(run_demo(home))


@main.command()
@home_option
@click.argument("symbols", nargs=-1, required=True)
@click.option("--market", metavar="SYMBOL", help="Simulate this symbol too, as the factor that the others follow.")
@click.option("--days", type=click.IntRange(1), metavar="N", default=500, show_default=True, help="Trading days.")
@click.option(
    "--from", "first", type=DATE, metavar="DATE", default="2020-01-02", show_default=True, help="The first day."
)
@click.option("--calendar", metavar="CODE", default="XNYS", show_default=True, help="An exchange code, fx or 24/7.")
@click.option("--seed", type=click.IntRange(0), metavar="N", default=0, show_default=True)
@click.option("--format", "form", type=click.Choice(["csv", "parquet"]), default="csv", show_default=True)
@click.option(
    "--set",
    "others",
    multiple=True,
    metavar="[SYMBOL.]KEY=VALUE",
    help="Such as model=two_factor, ticks_per_day=20000, tick_size=0.01, noise_ratio=1e-4, intraday_pattern=true, "
    "jumps_per_day=0.1, overnight_ratio=0.2, bad_prints_per_day=1 or beta=1.3. May be repeated.",
)
def simulate(home: Home, symbols: tuple[str, ...], first: dt.datetime, others: tuple[str, ...], **named: Any) -> None:
    """Add SYMBOLS with simulated ticks and known true variance."""
    from hfvol_dagster.cli.assignments import parse_assignments
    from hfvol_dagster.cli.simulate import simulate_into

    simulate_into(home, symbols, parse_assignments(others, "--set"), start=first.date(), **named)


@main.command()
@home_option
@click.argument("symbol", required=False)
@click.argument("files", nargs=-1, metavar="FILES...")
@click.option("--all", "every", is_flag=True, help="In place of SYMBOL: a symbol for each instrument in FILES.")
@click.option("--timezone", metavar="ZONE", help="The clock of timestamps without an offset, such as America/New_York.")
@click.option("--calendar", metavar="CODE", help="An exchange code such as XNYS, or fx, or 24/7.")
@click.option("--market", metavar="SYMBOL", help="The symbol that betas are measured against.")
@click.option("--format", metavar="NAME", help="The files' format, where it is not detected.")
@click.option("--columns", "--column", multiple=True, metavar="ROLE=COLUMN", help="Such as time=DT,price=3.")
@click.option("--units", metavar="UNITS", help="Of a daily file: decimal or percent.")
@click.option("--label", metavar="NAME", help="The instrument to take from files that hold several.")
@click.option("--set", "others", multiple=True, metavar="KEY=VALUE", help="Any other setting of the symbol.")
def add(
    home: Home,
    symbol: str | None,
    files: tuple[str, ...],
    every: bool,
    columns: tuple[str, ...],
    others: tuple[str, ...],
    **named: str | None,
) -> None:
    """Show how FILES are read, and add them to SYMBOL in hfvol.toml.

    FILES are paths, folders or quoted globs. With a glob or a folder, later files are taken in too.

    \b
    hfvol add IBM "ticks/ibm_*.csv" --timezone America/New_York --calendar XNYS
    hfvol add --all ticks/ --timezone America/New_York --calendar XNYS --market SPY
    """
    from hfvol_dagster.cli.add.command import add_and_print
    from hfvol_dagster.cli.assignments import parse_assignments

    if symbol is None or not (files or every):
        raise click.UsageError("Give SYMBOL and FILES, or --all and FILES.")
    given: dict[str, Any] = {key: value for key, value in named.items() if value is not None}
    if columns:
        given["columns"] = parse_assignments(
            [p for text in columns for p in re.split(r",(?=\s*\w+=)", text)], "--columns"
        )
    given |= parse_assignments(others, "--set")
    sys.exit(add_and_print(home, None if every else symbol, [symbol, *files] if every else files, given))


@main.command()
@home_option
@click.argument("symbols", nargs=-1)
@click.option("--symbol", "more_symbols", multiple=True, hidden=True)
@click.option("--vendor", type=click.Choice(["binance", "dukascopy"], case_sensitive=False))
@click.option("--from", "start", type=DATE, metavar="DATE", help="The first day (YYYY-MM-DD).")
@click.option("--to", "end", type=DATE, metavar="DATE", help="The last day. Without it, each fetch goes on to today.")
@click.option("--instrument", metavar="NAME", help="The vendor's name, where it is not the symbol's.")
@click.option("--segment", type=click.Choice(["spot", "um", "cm"]), help="Binance's spot, USD-M or COIN-M futures.")
@click.option("--data", metavar="KIND", help="Binance's aggTrades, trades, or klines such as 5m.  [default: 1m]")
@click.option("--calendar", metavar="CODE", help="[default: 24/7 for Binance, fx for Dukascopy]")
@click.option("--set", "others", multiple=True, metavar="KEY=VALUE", help="Any other setting of the symbol.")
@click.option("--base-url", metavar="URL", help="A mirror of the vendor's files. It is kept in hfvol.toml.")
@click.option("--again", is_flag=True, help="Also ask for what was archived, or found absent before.")
@json_option
def fetch(
    home: Home,
    symbols: tuple[str, ...],
    more_symbols: tuple[str, ...],
    calendar: str | None,
    others: tuple[str, ...],
    base_url: str | None,
    again: bool,
    as_json: bool,
    **named: Any,
) -> None:
    """Download free data from Binance or Dukascopy.

    \b
    hfvol fetch BTCUSDT --vendor binance --from 2024-01-01    adds the symbol and downloads it
    hfvol fetch [SYMBOLS]                                     brings fetched symbols up to date
    """
    from hfvol_dagster.cli.assignments import parse_assignments
    from hfvol_dagster.cli.fetch import Changes, fetch_symbols

    feed = {
        key: value.date() if key in ("start", "end") else value for key, value in named.items() if value is not None
    }
    own = ({"calendar": calendar} if calendar else {}) | parse_assignments(others, "--set")
    sys.exit(fetch_symbols(home, [*symbols, *more_symbols], Changes(feed, own, base_url), again, as_json))


@main.command()
@home_option
@click.argument("symbol")
@click.option("--source", type=click.IntRange(1), metavar="N", help="Only its N-th source in hfvol.toml.")
@click.option("--file", "files", multiple=True, metavar="GLOB", help="Only what these files, now gone, gave it.")
@click.option("--yes", "-y", is_flag=True, help="Do not ask.")
def forget(home: Home, symbol: str, source: int | None, files: tuple[str, ...], yes: bool) -> None:
    """Remove the data and settings of a symbol, a source or a portfolio.

    It says first what will go, and never deletes a source file.
    """
    from hfvol_dagster.cli.forget import forget as remove
    from hfvol_dagster.cli.portfolios import forget_portfolio, is_portfolio

    if source and files:
        raise click.UsageError("Give --source or --file, not both.")
    if is_portfolio(home, symbol):
        if source or files:
            raise click.UsageError(f"{symbol} is a portfolio, and only a symbol has sources and files.")
        sys.exit(forget_portfolio(home, symbol, yes))
    sys.exit(remove(home, symbol, source, files, yes))


@main.command()
@home_option
@click.argument("symbol")
@click.option("--file", "files", multiple=True, metavar="GLOB", help="Only the days that these files had.")
def restore(home: Home, symbol: str, files: tuple[str, ...]) -> None:
    """Bring back the days that left when a shorter file replaced a longer one."""
    from hfvol_dagster.cli.restore import restore_days

    sys.exit(restore_days(home, symbol, files))


@main.command()
@home_option
@click.argument("old")
@click.argument("new")
def rename(home: Home, old: str, new: str) -> None:
    """Rename a symbol or portfolio in hfvol.toml and in the store.

    If you have changed its name in hfvol.toml already, what is stored for OLD joins NEW.
    """
    from hfvol_dagster.cli.portfolios import is_portfolio, rename_portfolio
    from hfvol_dagster.cli.rename import rename_symbol

    sys.exit((rename_portfolio if is_portfolio(home, old) else rename_symbol)(home, old, new))


@main.command()
@home_option
@symbol_option
@click.option("--from", "first", type=DATE, metavar="DATE", help="The first trading day to measure (YYYY-MM-DD).")
@click.option("--to", "last", type=DATE, metavar="DATE", help="The last trading day to measure.")
@click.option("--until", metavar="ASSET", help="Only this asset, such as realized_measures, and those that it needs.")
@json_option
def run(
    home: Home,
    symbols: tuple[str, ...],
    first: dt.datetime | None,
    last: dt.datetime | None,
    until: str | None,
    as_json: bool,
) -> None:
    """Compute what is stale, from the files to the reports."""
    from hfvol_dagster.cli.run import print_summary, run_stale, span_between

    summary = run_stale(home, symbols, span_between(first, last), until)
    print_summary(summary, as_json)
    sys.exit(summary.exit_status)


@main.command()
@home_option
@symbol_option
@json_option
def status(home: Home, symbols: tuple[str, ...], as_json: bool) -> None:
    """Show what is fresh, stale, missing or failed, and why."""
    from hfvol_dagster.cli.status import print_status

    sys.exit(print_status(home, symbols, as_json))


@main.command()
@home_option
@symbol_option
@json_option
def verify(home: Home, symbols: tuple[str, ...], as_json: bool) -> None:
    """Look for damage in the store, and say what can be rebuilt."""
    from hfvol_dagster.cli.verify import print_damage

    sys.exit(print_damage(home, symbols, as_json))


@main.command(context_settings={"ignore_unknown_options": True})
@home_option
@click.argument("query")
@click.option("--format", "form", type=click.Choice(["table", "csv", "json"]), default="table", show_default=True)
def sql(home: Home, query: str, form: str) -> None:
    """Run a query, or a .sql file. It cannot change the study.

    \b
    hfvol sql "show tables"
    hfvol sql "select date, rv5 from realized_measures where status = 'ok'"
    """
    from hfvol_dagster.cli.sql import print_query

    print_query(home, query, form)


@main.command()
@home_option
@click.argument("symbol", required=False)
@click.option("--model", metavar="NAME", help="This model, in place of the report's.")
@json_option
def show(home: Home, symbol: str | None, model: str | None, as_json: bool) -> None:
    """Print the latest forecast, VaR and ES: of all, or of one symbol or portfolio."""
    from hfvol_dagster.cli.show.command import print_latest

    print_latest(home, symbol, model, as_json)


@main.command()
@home_option
@click.argument("symbol", required=False)
@click.option("--serve", is_flag=True, help="Serve the reports on loopback until stopped, as `hfvol ui` does.")
def report(home: Home, symbol: str | None, serve: bool) -> None:
    """Open the report of a symbol or portfolio, or the index, and print its address."""
    from hfvol_dagster.cli.report import open_report
    from hfvol_dagster.cli.report_server import serve_reports

    if serve and symbol is not None:
        raise click.UsageError("Give SYMBOL or --serve, not both.")
    if serve:
        serve_reports(home)
    else:
        open_report(home, symbol)


@main.command()
@home_option
@click.argument("key", required=False)
@click.option("--symbol", "symbols", multiple=True, metavar="NAME", help="Only this. May be repeated.")
@click.option(
    "--output", "-o", type=click.Path(dir_okay=False, path_type=Path), help="[default: reports/papers/KEY.html]"
)
def paper(home: Home, key: str | None, symbols: tuple[str, ...], output: Path | None) -> None:
    """Write a page with a paper's tables and figures for your symbols.

    It changes no setting and no result. Without KEY, list the papers.
    """
    from hfvol_dagster.cli.paper import list_papers, write_paper

    if key is None:
        list_papers()
    else:
        sys.exit(write_paper(home, key, symbols, output))


@main.command()
@home_option
@click.argument("what", metavar="TABLE_OR_QUERY", required=False)
@click.argument("file", required=False, type=click.Path(dir_okay=False, path_type=Path))
@click.option("--output", "-o", type=click.Path(dir_okay=False, path_type=Path), help="The same as FILE.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "parquet", "xlsx", "duckdb"]),
    help="Where FILE's ending does not say.",
)
@click.option("--bom", is_flag=True, help="Mark the CSV as UTF-8, which Excel needs for accented text.")
@click.option(
    "--all", "whole", is_flag=True, help="In place of TABLE_OR_QUERY: all results, as a .duckdb or .xlsx FILE."
)
@click.option("--ticks", is_flag=True, help="With --all, also the raw, removed and clean ticks.")
def export(
    home: Home,
    what: str | None,
    file: Path | None,
    output: Path | None,
    form: str | None,
    bom: bool,
    whole: bool,
    ticks: bool,
) -> None:
    """Write a table, a query or a .sql file as CSV, Parquet or xlsx. Without FILE, print CSV."""
    from hfvol_dagster.cli import export as exports

    if whole and not file and bool(what) != bool(output):
        exports.export_all(home, output or Path(str(what)), form, ticks)
    elif what and not (whole or ticks):
        exports.export(home, what, file or output, form, bom)
    else:
        raise click.UsageError("Give either TABLE_OR_QUERY [FILE], or --all FILE [--ticks].")


@main.command()
@home_option
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
def ui(home: Home, port: int) -> None:
    """Start the Dagster UI and daemon for this home, on loopback.

    While it is up, new files and settings are run by themselves, and fetched symbols are updated daily.
    """
    from hfvol_dagster.cli.ui import serve

    serve(home, port)
