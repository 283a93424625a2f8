"""Runs the job `update` in this process, recorded in the home's instance like any run from the UI."""

import signal
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from hfvol_dagster.config import Settings
from hfvol_dagster.defs.instance import fail_dead_runs, open_instance
from hfvol_dagster.defs.liveness import alive, distrust_record, recorded_assets, trust_record
from hfvol_dagster.defs.project import QUIET_CONSOLE, Project
from hfvol_dagster.defs.sqlite import reusing_connections
from hfvol_dagster.defs.update import run_config, update_job
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.planner import Selection
from hfvol_dagster.pipeline.run import RunResult
from hfvol_dagster.store.dates import Span


@contextmanager
def _leaving_the_process_alone() -> Iterator[None]:
    """Restore the signal handlers that Dagster replaces, and hide its warning where a notebook's event loop runs."""
    handlers = {number: signal.getsignal(number) for number in signal.Signals if number.name in ("SIGTERM", "SIGBREAK")}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "coroutine '.*shutdown_asyncgens' was never awaited")
            yield
    finally:
        for number, handler in handlers.items():
            if handler is not None and signal.getsignal(number) != handler:
                signal.signal(number, handler)


def launch(home: Home, settings: Settings, selection: Selection) -> RunResult:
    """Run a selection, taking the files as they are."""
    project, results = Project(home, settings), [RunResult()]
    recorded, whole = recorded_assets(home, settings), selection.subjects is None and selection.span == Span()
    config = run_config(
        project,
        symbols=[subject.name for subject in selection.subjects or ()],
        dependents=selection.dependents,
        assets=list(selection.assets),
        first=str(selection.span.first),
        last=str(selection.span.last),
        wait_for_files=False,
    )
    try:
        with reusing_connections(home), open_instance(home, settings.execution) as instance:
            fail_dead_runs(instance, project)
            job = update_job(project, results.append, trusted=recorded.issuperset(selection.assets))
            with alive(home, run_id := str(uuid.uuid4())), _leaving_the_process_alone():
                distrust_record(home)
                ended = job.execute_in_process(config | QUIET_CONSOLE, instance, raise_on_error=False, run_id=run_id)
        if len(results) == 1:
            errors = [error for event in ended.get_step_failure_events() if (error := event.step_failure_data.error)]
            if not errors or "Interrupt" in (errors[0].cls_name or ""):
                raise KeyboardInterrupt
            raise RuntimeError(f"Dagster run {run_id} failed: {(errors[0].cause or errors[0]).message.strip()}")
    except SettingsError:
        raise
    except Exception as error:
        results[-1].add_exception(error, home, "recording the run")
    if not results[-1].errors:
        trust_record(home, settings, recorded.union(selection.assets if whole else ()))
    return results[-1]
