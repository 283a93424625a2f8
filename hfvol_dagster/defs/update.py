"""The job `update`, which `hfvol run`, the sensor and the schedule launch, and the schedule itself.

It has no partitions, as the stale ones are known only once the new files are read. It marks them afterwards.
"""

import datetime as dt
import time
from collections.abc import Callable
from dataclasses import replace

import dagster as dg
from pydantic import Field

from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.defs.events import log_result, logging_to
from hfvol_dagster.defs.liveness import alive
from hfvol_dagster.defs.project import UPDATE_JOB, Project
from hfvol_dagster.defs.record import Recorder, record_update
from hfvol_dagster.defs.sqlite import reusing_connections
from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.watching import look_at
from hfvol_dagster.pipeline.planner import Selection, usable_subjects
from hfvol_dagster.pipeline.run import RunResult, run
from hfvol_dagster.pipeline.subjects import subjects_named
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.format import open_store

UPDATE_OP = "run_what_is_stale"
# On a failed run whose errors lie in the files or the settings, so that trying again would change nothing.
# Stored runs have the tag under this spelling.
NEEDS_FIXING = "hfvol/needs_mending"


class UpdateConfig(dg.Config):
    symbols: list[str] = Field([], description="Only these symbols and portfolios. Empty for all.")
    dependents: bool = Field(True, description="Also those that read them, such as a member's portfolios.")
    assets: list[str] = Field([], description="Only these assets. Empty for all.")
    first: str = Field(str(dt.date.min), description="The first trading day to measure, as YYYY-MM-DD.")
    last: str = Field(str(dt.date.max), description="The last trading day to measure.")
    fetch: bool = Field(False, description="Whether to fetch first, as `hfvol fetch` does.")
    wait_for_files: bool = Field(True, description="Whether to leave files that are still growing for later.")
    settled_before: float | None = Field(
        None, description="Leave files changed after this, in seconds since 1970. Unset, wait to see which still grow."
    )


def run_config(project: Project, **config: object) -> dict[str, object]:
    return {"ops": {project.named(UPDATE_OP): {"config": config}}}


def update_job(
    project: Project, on_result: Callable[[RunResult], None] = lambda result: None, trusted: bool = False
) -> dg.JobDefinition:
    @dg.op(name=project.named(UPDATE_OP))
    def run_what_is_stale(context: dg.OpExecutionContext, config: UpdateConfig) -> None:
        with alive(project.home, context.run.run_id), reusing_connections(project.home):
            on_result(result := _update(context, config, project, trusted))
            if result.errors:
                if not result.is_retryable:
                    context.instance.add_run_tags(context.run.run_id, {NEEDS_FIXING: "true"})
                raise dg.Failure("\n".join(result.error_lines()), allow_retries=False)

    @dg.job(name=project.named(UPDATE_JOB), executor_def=dg.in_process_executor)
    def job() -> None:
        """Reads new files and materializes what is stale, through to the reports."""
        run_what_is_stale()

    return job


def _update(context: dg.OpExecutionContext, config: UpdateConfig, project: Project, trusted: bool) -> RunResult:
    home, result = project.home, RunResult()
    try:
        settings = load_settings(home)
        open_store(home)
        fetch_errors = _fetch(context, home, settings) if config.fetch else {}
        selection = _selection(config, home, settings)
        project = replace(project, settings=settings)
        order, recorder = project.sync_partitions(context.instance, settings), Recorder(context, project, trusted)
        with logging_to(context.log):
            result = run(home, settings, selection, recorder.mark_early)
        for symbol, errors in fetch_errors.items():
            result.add_errors(symbol, errors)
        result.warnings += filter(None, [project.grain_hint()])
        log_result(context.log, result)
        record_update(recorder, order, selection, result)
    except Exception as error:
        result.add_exception(error, home, "recording the run")
    return result


def _selection(config: UpdateConfig, home: Home, settings: Settings) -> Selection:
    for name in set(config.assets).difference(ASSETS):
        raise SettingsError(f'"{name}" is not an asset', suggestion(name, ASSETS))
    try:
        span = Span(dt.date.fromisoformat(config.first), dt.date.fromisoformat(config.last))
    except ValueError as error:
        raise SettingsError(f"first or last is not a date ({error})", "Write it as YYYY-MM-DD.") from None
    settled_before = config.settled_before or (_wait_for_quiet(home, settings) if config.wait_for_files else None)
    subjects = subjects_named(settings, config.symbols) or None
    return Selection(config.assets or list(ASSETS), subjects, span, settled_before, config.dependents)


def _fetch(context: dg.OpExecutionContext, home: Home, settings: Settings) -> dict[str, list[str]]:
    from hfvol_dagster.fetch import fetch_all

    fetched = fetch_all(home, settings)
    for symbol, result in fetched.items():
        context.log.info(f"{symbol}: {result.summary}")
        for notice in result.notices:
            context.log.warning(f"{symbol}: {notice}")
    return {symbol: result.errors for symbol, result in fetched.items()}


def _wait_for_quiet(home: Home, settings: Settings) -> float:
    """Returns the moment by which a file must have last changed, once young files have had time to show they grow."""
    now, quiet = time.time(), settings.automation.quiet_seconds
    root = Context(home, "", settings, settled_before=now - quiet)
    if not any(look_at(root.of(*subject))[1] for subject in usable_subjects(settings)):
        return now - quiet
    time.sleep(quiet)
    return now


def daily_schedule(project: Project, job: dg.JobDefinition) -> dg.ScheduleDefinition:
    options = project.settings.automation
    hour, minute = map(int, options.daily_at.split(":"))
    return dg.ScheduleDefinition(
        name=project.named("daily"),
        description="Fetches, materializes what is stale, and checks that every feed is live.",
        job=job,
        cron_schedule=f"{minute} {hour} * * *",
        execution_timezone=options.timezone,
        run_config=run_config(project, fetch=True),
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
