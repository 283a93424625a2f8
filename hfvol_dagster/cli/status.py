"""`hfvol status`."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import click

from hfvol_dagster.cli.unlisted import unlisted_notices
from hfvol_dagster.config import load_settings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.messages import describe
from hfvol_dagster.pipeline.publish import contents_of
from hfvol_dagster.pipeline.status import Status, status_of
from hfvol_dagster.pipeline.subjects import choose_subjects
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


class Statuses(dict[str, Status]):
    """The `Status` of each symbol and portfolio, as `hfvol status --json` gives it.

    Attributes:
        warnings: What concerns the home as a whole.
        exit_status: 2 if the settings of one of them cannot be used, and else 0, whatever state was found.
    """

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self.exit_status = 0

    def lines(self) -> Iterator[str]:
        """The lines that the command prints, with a terminal's colours."""
        for symbol, status in self.items():
            yield click.style(symbol, bold=True)
            width = max([21, *map(len, status.assets)])
            for name, asset in status.assets.items():
                state = click.style(f"{asset.state:<9}", fg=COLOURS[asset.state])
                done = [counted(asset.fresh, ASSETS[name].unit) + " done"] if asset.fresh else []
                yield f"  {name:<{width}} {state}{'; '.join([*asset.why, *done])}".rstrip()
            yield from (f"  {line}" for line in (*(f"Error: {error}" for error in status.errors), *status.notices))

    def __repr__(self) -> str:
        return click.unstyle("\n".join([*(f"Warning: {text}" for text in self.warnings), *self.lines()]))


def find_statuses(home: Home, wanted: Sequence[str]) -> Statuses:
    """The status of these symbols and portfolios, or of all."""
    settings, statuses = load_settings(home), Statuses()
    if stored_format(home) not in (None, FORMAT_VERSION):
        statuses.warnings.append("the store has an earlier format, and counts as stale until `hfvol run`.")
    elif stored_format(home) is not None and not is_current(home, contents_of(home, settings)):
        statuses.warnings.append(f"{home.warehouse.name} is behind the store or the settings. Run `hfvol run`.")
    statuses.warnings += unlisted_notices(home, settings).values()
    subjects = choose_subjects(settings, wanted)
    for subject in subjects:
        # A portfolio that is disabled for having a symbol's name must not hide that symbol.
        label = f"{subject.name} ({subject.kind})" if subject.label in statuses else subject.label
        statuses[label] = _status(Context(home, subject.name, settings, kind=subject.kind))
    statuses.exit_status = 2 if settings.errors.keys() & subjects else 0
    return statuses


def print_status(home: Home, wanted: Sequence[str], as_json: bool) -> int:
    """Print the statuses. Returns the exit status."""
    statuses = find_statuses(home, wanted)
    for warning in statuses.warnings:
        click.echo(f"Warning: {warning}", err=True)
    for line in [json.dumps({name: asdict(own) for name, own in statuses.items()})] if as_json else statuses.lines():
        click.echo(line)
    return statuses.exit_status
