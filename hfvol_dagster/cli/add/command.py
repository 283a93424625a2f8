"""Adds files, for the command and for `Study.add`."""

from collections.abc import Sequence
from typing import Any

import click

from hfvol_dagster.cli.add.checks import SETTINGS_AS_OPTIONS
from hfvol_dagster.cli.add.many import add_all
from hfvol_dagster.cli.add.one import add_files
from hfvol_dagster.cli.add.summary import AddSummary
from hfvol_dagster.cli.hints import home_argument
from hfvol_dagster.cli.progress import showing_progress
from hfvol_dagster.home import Home


def add(home: Home, symbol: str | None, files: Sequence[str], given: dict[str, Any], summary: AddSummary) -> None:
    """Add the files to a symbol, or without one to a symbol for each of their instruments."""
    if symbol is None:
        add_all(home, files, given, summary)
    else:
        add_files(home, symbol, files, given, summary)


def add_and_print(home: Home, symbol: str | None, files: Sequence[str], given: dict[str, Any]) -> int:
    """Add the files, and print how they were read. Returns the exit status."""
    summary = AddSummary()
    try:
        with showing_progress():
            add(home, symbol, files, given, summary)
        if summary.symbols:
            summary.lines[-1] += f" Next: hfvol run{home_argument(home)}"
    finally:
        for line in summary.lines:
            click.echo(line)
        for line in summary.faults():
            click.echo(line, err=True)
    if not summary.symbols:
        click.echo(f"Nothing was added. {SETTINGS_AS_OPTIONS}", err=True)
    return 1 if summary.errors or not summary.symbols else 0
