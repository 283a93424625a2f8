"""Runs one step for one symbol, so that its failure is recorded and stops no other symbol."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, field

from hfvol_dagster.config import Settings
from hfvol_dagster.errors import HfvolError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.intake import take_in
from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.work import Outcome, Work
from hfvol_dagster.report import render_index
from hfvol_dagster.store.files import lock, read_json, write_json, write_text
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.reports import REPORTS
from hfvol_dagster.store.warehouse import publish

INTAKE = "source files"


@dataclass
class StepResult:
    outcome: Outcome = field(default_factory=Outcome)
    errors: list[str] = field(default_factory=list)


def failures(store: SymbolStore) -> dict[str, list[str]]:
    """The errors of each step's last run."""
    return read_json(store.folder / "failures.json") or {}


def read_sources(work: Work) -> StepResult:
    def step() -> StepResult:
        work.store.sweep()
        return StepResult(errors=[str(error) for error in take_in(work)])

    return _guarded(work, INTAKE, step)


def run_stage(work: Work, stage: Stage) -> StepResult:
    return _guarded(work, stage.name, lambda: StepResult(stage.run(work)))


def _guarded(work: Work, name: str, step: Callable[[], StepResult]) -> StepResult:
    with work.store.lock():
        try:
            result = step()
        except Exception as error:
            result = StepResult(errors=[describe(error, work.home, name)])
        before = failures(work.store)
        after = {key: errors for key, errors in (before | {name: result.errors}).items() if errors}
        if after != before:
            try:
                write_json(work.store.folder / "failures.json", after)
            except OSError as error:
                result.errors = result.errors or [describe(error, work.home, name)]
        return result


def describe(error: Exception, home: Home, doing: str) -> str:
    """One message for the user. The traceback of a fault in hfvol itself goes to a file."""
    if isinstance(error, HfvolError):
        return str(error)
    if isinstance(error, OSError):
        place = error.filename or home.path
        return f"{place}: {error.strerror or error} ({doing}). Check free space and permissions, then run again."
    log = home.path / "errors.log"
    try:
        with log.open("a", encoding="utf-8") as file:
            traceback.print_exception(error, file=file)
    except OSError:
        return f"{doing} failed: {error!r}."
    return f"{doing} failed: {error!r}. What was stored is whole. The details for a bug report are in {log}."


def finish(home: Home, settings: Settings) -> list[str]:
    """End a run: publish the warehouse and the reports' index. Returns warnings."""
    with lock(home.store, "index"):
        headlines = [row for name in settings.names for row in SymbolStore(home, name).read(REPORTS).to_dicts()]
        index = home.reports / "index.html"
        if headlines or index.exists():
            page = render_index(headlines)
            if not index.exists() or index.read_text(encoding="utf-8", errors="replace") != page:
                write_text(index, page)
    return publish(home, settings)
