"""`hfvol run`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import click

from hfvol_dagster.cli.progress import showing_progress
from hfvol_dagster.cli.unlisted import unlisted_notices
from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.defs.liveness import distrust_record, recorded_assets
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Subject
from hfvol_dagster.pipeline.planner import Selection, nothing_is_stale
from hfvol_dagster.pipeline.run import RunResult, run
from hfvol_dagster.pipeline.state import read_state
from hfvol_dagster.report.words import counted
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.format import open_store
from hfvol_dagster.store.shards import SymbolStore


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
    home: Home, wanted: Sequence[str] = (), span: Span | None = None, until: str | None = None, dependents: bool = False
) -> RunSummary:
    """Compute what is stale of these symbols, or of all, on these dates, up to an asset."""
    settings, assets = load_settings(home), assets_until(until)
    if not settings.names:
        raise SettingsError("it names no symbol", "Add one with `hfvol add SYMBOL FILES`.", home.settings_file)
    subjects = [Subject(name) for name in settings.choose(wanted)] if wanted else None
    open_store(home)
    with showing_progress():
        result = _run(home, settings, Selection(assets, subjects, span or Span(), dependents=dependents))
    states = {own.name: read_state(SymbolStore(home, *own)) for own in {subject: None for subject, _ in result.changed}}
    notices = {name: states[name].notices for name in settings.names if name in states and states[name].notices}
    index = home.reports / "index.html"
    return RunSummary(
        result.recomputed,
        errors=result.errors,
        notices=notices | {symbol: [text] for symbol, text in unlisted_notices(home, settings).items()},
        warnings=result.warnings,
        warehouse=str(home.warehouse),
        reports=str(index) if index.exists() else None,
        exit_status=2 if result.bad_settings else 1 if result.errors else 0,
    )


def _run(home: Home, settings: Settings, selection: Selection) -> RunResult:
    """A run that has nothing to tell Dagster does without it, which saves seconds and keeps its history short."""
    recorded = recorded_assets(home, settings).issuperset(selection.assets)
    if settings.broken or not recorded or not nothing_is_stale(home, settings, selection):
        from hfvol_dagster.defs.launch import launch

        return launch(home, settings, selection)
    result = run(home, settings, selection)
    if any(result.changed.values()):
        distrust_record(home)
    return result


def print_summary(summary: RunSummary, as_json: bool = False) -> None:
    if as_json:
        click.echo(json.dumps(asdict(summary)))
    else:
        done = {name: count for name, count in summary.recomputed.items() if count}
        click.echo("Recomputed:" if done else "Nothing was recomputed.")
        for name, count in done.items():
            click.echo(f"  {name:<22}{counted(count, ASSETS[name].unit)}")
        for symbol, notices in summary.notices.items():
            for notice in notices:
                click.echo(f"{symbol}: {notice}")
        click.echo(f"Tables:  {summary.warehouse}" + (f"\nReports: {summary.reports}" if summary.reports else ""))
    for warning in summary.warnings:
        click.echo(f"Warning: {warning}", err=True)
    for symbol, errors in summary.errors.items():
        for error in errors:
            click.echo(f"Error in {symbol}: {error}", err=True)
