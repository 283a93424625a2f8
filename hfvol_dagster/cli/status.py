"""`hfvol status`."""

import json
from collections.abc import Sequence
from dataclasses import asdict

import click

from hfvol_dagster.cli.unlisted import unlisted_notices
from hfvol_dagster.config import load_settings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.publish import contents_of
from hfvol_dagster.pipeline.status import Status, status_of
from hfvol_dagster.pipeline.subjects import choose_subjects
from hfvol_dagster.pipeline.task import describe
from hfvol_dagster.report.words import counted
from hfvol_dagster.store.format import FORMAT_VERSION, stored_format
from hfvol_dagster.store.warehouse import is_current

COLOURS = {"fresh": "green", "stale": "yellow", "missing": "yellow", "failed": "red", "empty": None}


def _status(context: Context) -> Status:
    if context.settings_error:
        return Status(errors=[str(context.settings_error)])
    try:
        return status_of(context)
    except Exception as error:
        return Status(errors=[describe(error, context.home, "status")])


def print_status(home: Home, wanted: Sequence[str], as_json: bool) -> int:
    """Returns the exit status, which says whether the settings could be used and not what state was found."""
    settings = load_settings(home)
    if stored_format(home) not in (None, FORMAT_VERSION):
        click.echo("Warning: the store has an earlier format, and counts as stale until `hfvol run`.", err=True)
    elif stored_format(home) is not None and not is_current(home, contents_of(home, settings)):
        click.echo(f"Warning: {home.warehouse.name} is behind the store or the settings. Run `hfvol run`.", err=True)
    for notice in unlisted_notices(home, settings).values():
        click.echo(f"Warning: {notice}", err=True)
    statuses: dict[str, Status] = {}
    subjects = choose_subjects(settings, wanted)
    for subject in subjects:
        # A portfolio that is disabled for having a symbol's name must not hide that symbol.
        label = f"{subject.name} ({subject.kind})" if subject.label in statuses else subject.label
        statuses[label] = _status(Context(home, subject.name, settings, kind=subject.kind))
    if as_json:
        click.echo(json.dumps({symbol: asdict(status) for symbol, status in statuses.items()}))
    for symbol, status in {} if as_json else statuses.items():
        click.secho(symbol, bold=True)
        width = max([21, *map(len, status.assets)])
        for name, asset in status.assets.items():
            state = click.style(f"{asset.state:<9}", fg=COLOURS[asset.state])
            done = [counted(asset.fresh, ASSETS[name].unit) + " done"] if asset.fresh else []
            click.echo(f"  {name:<{width}} {state}{'; '.join([*asset.why, *done])}".rstrip())
        for line in (*(f"Error: {error}" for error in status.errors), *status.notices):
            click.echo(f"  {line}")
    return 2 if settings.errors.keys() & subjects else 0
