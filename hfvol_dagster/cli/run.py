"""`hfvol run`."""

import datetime as dt
import json
from collections.abc import Iterator, Sequence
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
    """What a run did, as `hfvol run --json` gives it."""

    recomputed: dict[str, int]
    """For each asset, the days, origins or symbols that were made anew."""
    errors: dict[str, list[str]]
    """By symbol or portfolio."""
    notices: dict[str, list[str]]
    """What to know about the data, by symbol or portfolio."""
    warnings: list[str]
    warehouse: str
    """The path of hfvol.duckdb."""
    reports: str | None
    """The path of the reports' index."""
    exit_status: int
    """0 if all was done, 1 if something failed, 2 for bad settings."""

    def results(self) -> Iterator[str]:
        """Lines on what was done."""
        done = {name: count for name, count in self.recomputed.items() if count}
        yield "Recomputed:" if done else "Nothing was recomputed."
        width = max([21, *map(len, done)])
        yield from (f"  {name:<{width}} {counted(count, ASSETS[name].unit)}" for name, count in done.items())
        yield from (f"{symbol}: {notice}" for symbol, notices in self.notices.items() for notice in notices)
        yield f"Tables:  {self.warehouse}" + (f"\nReports: {self.reports}" if self.reports else "")

    def faults(self) -> Iterator[str]:
        """A line for each warning and error."""
        yield from (f"Warning: {warning}" for warning in self.warnings)
        yield from (f"Error in {symbol}: {error}" for symbol, errors in self.errors.items() for error in errors)

    def __repr__(self) -> str:
        return "\n".join([*self.results(), *self.faults()])


def span_between(first: dt.date | None, last: dt.date | None) -> Span:
    """The dates of --from and --to."""
    span = Span(*(dt.date(end.year, end.month, end.day) for end in (first or dt.date.min, last or dt.date.max)))
    if span.first > span.last:
        raise SettingsError("--from is after --to")
    return span


def run_stale(
    home: Home, wanted: Sequence[str] = (), span: Span | None = None, until: str | None = None, dependents: bool = False
) -> RunSummary:
    """`update`, with a progress bar on a terminal."""
    with showing_progress():
        return update(home, wanted, span, until, dependents)


def update(
    home: Home, wanted: Sequence[str] = (), span: Span | None = None, until: str | None = None, dependents: bool = False
) -> RunSummary:
    """Compute what is stale of these symbols and portfolios, or of all, on these dates, up to an asset."""
    settings, assets = load_settings(home), assets_until(until)
    if not settings.names:
        raise SettingsError("it names no symbol", "Add one with `hfvol add SYMBOL FILES`.", home.settings_file)
    subjects = choose_subjects(settings, wanted) if wanted else None
    open_store(home)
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
    """Run through Dagster, or without it if nothing is stale, which saves seconds and keeps its history short."""
    recorded = recorded_assets(home, settings).issuperset(selection.assets)
    if settings.errors or not recorded or not nothing_is_stale(home, settings, selection):
        from hfvol_dagster.defs.launch import launch

        return launch(home, settings, selection)
    result = run(home, settings, selection)
    if any(result.changed.values()):
        distrust_record(home)
    return result


def print_summary(summary: RunSummary, as_json: bool = False) -> None:
    click.echo(json.dumps(asdict(summary)) if as_json else "\n".join(summary.results()))
    for line in summary.faults():
        click.echo(line, err=True)
