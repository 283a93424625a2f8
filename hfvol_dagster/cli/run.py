"""`hfvol run`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import click

from hfvol_dagster.cli.launcher import Launcher
from hfvol_dagster.cli.progress import watching
from hfvol_dagster.cli.unlisted import unlisted_notices
from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.process import WorkerProcess
from hfvol_dagster.pipeline.stages import STAGES, stages_until
from hfvol_dagster.pipeline.update import update
from hfvol_dagster.pipeline.work import Span
from hfvol_dagster.report.words import counted
from hfvol_dagster.store.format import open_store


@dataclass(frozen=True)
class RunSummary:
    recomputed: dict[str, int]
    errors: dict[str, list[str]]
    notices: dict[str, list[str]]
    warnings: list[str]
    warehouse: str
    reports: str | None
    exit_status: int


def run_stale(
    home: Home,
    wanted: Sequence[str] = (),
    span: Span | None = None,
    until: str | None = None,
    spare: WorkerProcess | None = None,
) -> RunSummary:
    settings, stages = load_settings(home), stages_until(until)
    if not settings.names:
        raise SettingsError("it names no symbol", "Add one with `hfvol add SYMBOL FILES`.", home.settings_file)
    chosen = settings.choose(wanted)
    open_store(home)
    with (
        Driver(home, settings, span or Span(), spare=spare) as driver,
        watching(driver, len(chosen) * (1 + len(stages))),
        Launcher(driver, chosen) as launch,
    ):
        update(driver, chosen, stages, launch)
    notices = {symbol: found for symbol in driver.stale if (found := driver.notices(symbol))}
    index = home.reports / "index.html"
    return RunSummary(
        {name: driver.recomputed[name] for name in STAGES},
        errors=dict(driver.errors),
        notices=notices | {symbol: [text] for symbol, text in unlisted_notices(home, settings).items()},
        warnings=list(dict.fromkeys(driver.warnings)),
        warehouse=str(home.warehouse),
        reports=str(index) if index.exists() else None,
        exit_status=2 if set(chosen) & set(settings.broken) else 1 if driver.errors else 0,
    )


def print_summary(summary: RunSummary, as_json: bool = False) -> None:
    if as_json:
        click.echo(json.dumps(asdict(summary)))
    else:
        done = {name: count for name, count in summary.recomputed.items() if count}
        click.echo("Recomputed:" if done else "Nothing was recomputed.")
        for name, count in done.items():
            click.echo(f"  {name:<22}{counted(count, STAGES[name].unit[:-1])}")
        for symbol, notices in summary.notices.items():
            for notice in notices:
                click.echo(f"{symbol}: {notice}")
        click.echo(f"Tables:  {summary.warehouse}" + (f"\nReports: {summary.reports}" if summary.reports else ""))
    for warning in summary.warnings:
        click.echo(f"Warning: {warning}", err=True)
    for symbol, errors in summary.errors.items():
        for error in errors:
            click.echo(f"Error in {symbol}: {error}", err=True)
