"""`hfvol status`."""

import json
from collections.abc import Sequence
from dataclasses import asdict

import click

from hfvol_dagster.cli.unlisted import unlisted_notices
from hfvol_dagster.config import load_settings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.runner import describe
from hfvol_dagster.pipeline.stages import STAGES
from hfvol_dagster.pipeline.status import SymbolStatus, symbol_status
from hfvol_dagster.report.words import counted
from hfvol_dagster.store.format import stored_format
from hfvol_dagster.store.warehouse import is_current

COLOURS = {"fresh": "green", "stale": "yellow", "missing": "yellow", "failed": "red", "empty": None}


def _status(driver: Driver, symbol: str) -> SymbolStatus:
    if symbol in driver.settings.broken:
        return SymbolStatus(errors=[str(driver.settings.broken[symbol])])
    try:
        return symbol_status(driver.work(symbol))
    except Exception as error:
        return SymbolStatus(errors=[describe(error, driver.home, "status")])


def print_status(home: Home, wanted: Sequence[str], as_json: bool) -> int:
    """Returns the exit status, which says whether the settings could be used and not what state was found."""
    settings = load_settings(home)
    if stored_format(home) is not None and not is_current(home, settings):
        click.echo(f"Warning: {home.warehouse.name} is behind the store or the settings. Run `hfvol run`.", err=True)
    for notice in unlisted_notices(home, settings).values():
        click.echo(f"Warning: {notice}", err=True)
    statuses = {symbol: _status(Driver(home, settings), symbol) for symbol in settings.choose(wanted)}
    if as_json:
        click.echo(json.dumps({symbol: asdict(status) for symbol, status in statuses.items()}))
    for symbol, status in {} if as_json else statuses.items():
        click.secho(symbol, bold=True)
        for name, asset in status.assets.items():
            state = click.style(f"{asset.state:<9}", fg=COLOURS[asset.state])
            done = [counted(asset.fresh, STAGES[name].unit[:-1]) + " done"] if asset.fresh else []
            click.echo(f"  {name:<22}{state}{'; '.join([*asset.why, *done])}".rstrip())
        for line in (*(f"Error: {error}" for error in status.errors), *status.notices):
            click.echo(f"  {line}")
    return 2 if set(statuses) & set(settings.broken) else 0
