"""`hfvol run`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from shlex import quote

import click

from hfvol_dagster.cli.progress import showing_progress
from hfvol_dagster.cli.unlisted import unlisted_notices
from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.defs.liveness import distrust_record, recorded_assets
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Context, Subject
from hfvol_dagster.pipeline.planner import Selection, all_subjects, nothing_is_stale
from hfvol_dagster.pipeline.run import RunResult, run
from hfvol_dagster.pipeline.state import read_state
from hfvol_dagster.pipeline.status import why_out_of_date
from hfvol_dagster.pipeline.subjects import choose_subjects
from hfvol_dagster.report.words import counted, some_of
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
    """Compute what is stale of these symbols and portfolios, or of all, on these dates, up to an asset."""
    settings, assets = load_settings(home), assets_until(until)
    if not settings.names:
        raise SettingsError("it names no symbol", "Add one with `hfvol add SYMBOL FILES`.", home.settings_file)
    subjects = choose_subjects(settings, wanted) if wanted else None
    open_store(home)
    with showing_progress():
        result = _run(home, settings, Selection(assets, subjects, span or Span(), dependents=dependents))
    reached = {subject for subject, _ in result.changed}
    states = {own: read_state(SymbolStore(home, *own)) for own in all_subjects(settings) if own in reached}
    notices = {own.label: state.notices for own, state in states.items() if state.notices}
    notices |= _left_behind(home, settings, reached) if wanted else {}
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


def _left_behind(home: Home, settings: Settings, reached: set[Subject]) -> dict[str, list[str]]:
    """A notice for each portfolio that is out of date after a run of some of its members."""
    root, notices = Context(home, "", settings), {}
    for name, book in settings.portfolios.items():
        members, own = [member for member in book.members if Subject(member) in reached], root.of(name, "portfolio")
        if members and own.subject not in reached and why_out_of_date(own, with_preview=False):
            remedy = f"`hfvol run --portfolio {quote(name)}` updates it."
            notices[name] = [f"This portfolio holds {some_of(members)}, and is out of date. {remedy}"]
    return notices


def _run(home: Home, settings: Settings, selection: Selection) -> RunResult:
    """A run that has nothing to tell Dagster does without it, which saves seconds and keeps its history short."""
    recorded = recorded_assets(home, settings).issuperset(selection.assets)
    if settings.errors or not recorded or not nothing_is_stale(home, settings, selection):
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
        width = max([21, *map(len, done)])
        for name, count in done.items():
            click.echo(f"  {name:<{width}} {counted(count, ASSETS[name].unit)}")
        for symbol, notices in summary.notices.items():
            for notice in notices:
                click.echo(f"{symbol}: {notice}")
        click.echo(f"Tables:  {summary.warehouse}" + (f"\nReports: {summary.reports}" if summary.reports else ""))
    for warning in summary.warnings:
        click.echo(f"Warning: {warning}", err=True)
    for symbol, errors in summary.errors.items():
        for error in errors:
            click.echo(f"Error in {symbol}: {error}", err=True)
