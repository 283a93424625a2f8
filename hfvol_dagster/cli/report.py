"""`hfvol report`."""

import os
import sys
import webbrowser
from contextlib import suppress

import click

from hfvol_dagster.cli.hints import home_argument
from hfvol_dagster.cli.report_server import is_served
from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import HfvolError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.subjects import choose_subjects
from hfvol_dagster.report.address import INDEX, report_url


def open_report(home: Home, symbol: str | None) -> None:
    """Print the address of a symbol's or portfolio's page, or of the index, and open it in any browser."""
    settings = load_settings(home)
    kind = "symbol" if symbol is None else choose_subjects(settings, [symbol])[0].kind
    page = home.reports / INDEX if symbol is None else home.report(symbol, kind)
    if not page.is_file():
        remedy = f"`hfvol run{home_argument(home)}` makes it, or says why it cannot."
        raise HfvolError("the report has not been made yet", remedy, page)
    served = is_served(home, settings.execution, page.name)
    address = report_url(home, settings.execution, symbol, kind) if served else page.as_uri()
    click.echo(address)
    # Without a desktop, Python would hand the terminal to a text browser, which cannot draw the charts.
    if sys.platform in ("darwin", "win32") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        with suppress(webbrowser.Error):
            webbrowser.open(address)
