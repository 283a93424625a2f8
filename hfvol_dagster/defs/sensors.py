"""What the daemon watches: the symbols, new files, and whether the results are up to date."""

import json
import time
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import dagster as dg

from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.defs.events import check_evaluation
from hfvol_dagster.defs.instance import UNDER_WAY, fail_dead_runs
from hfvol_dagster.defs.liveness import marked_runs
from hfvol_dagster.defs.project import Project
from hfvol_dagster.defs.update import NEEDS_FIXING, run_config
from hfvol_dagster.errors import HfvolError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.checks import UP_TO_DATE, stale_subjects
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.watching import look_at
from hfvol_dagster.pipeline.planner import usable_subjects
from hfvol_dagster.report.words import counted, listed, some_of
from hfvol_dagster.store.fingerprints import digest

# Dagster gives a tick a minute.
PLANNING_SECONDS = 25
# The pause before each further try, after a run was killed or met a fault of the machine.
RETRY_SECONDS = (30, 300, 1800, 3600, 3600)
ATTEMPT = "hfvol/attempt"


def symbols_sensor(project: Project) -> dg.SensorDefinition:
    @dg.sensor(
        name=project.named("symbols"),
        description="Keeps the partitions of symbols and portfolios the same as in hfvol.toml, and marks killed runs "
        "as failed. It never requests a run.",
        minimum_interval_seconds=15,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def symbols(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        fail_dead_runs(context.instance, project)
        try:
            known = project.sync_partitions(context.instance, load_settings(project.home))
        except HfvolError as error:
            return dg.SkipReason(str(error))
        kinds = Counter(subject.kind for subject in known) or {"symbol": 0}
        counts = listed(counted(count, kind) for kind, count in kinds.items())
        return dg.SkipReason(project.reload_hint() or f"There are partitions for {counts}.")

    return symbols


def freshness_sensor(project: Project) -> dg.SensorDefinition:
    @dg.sensor(
        name=project.named("freshness"),
        description="Keeps the check up_to_date on reports current. It never requests a run.",
        minimum_interval_seconds=project.settings.automation.watch_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def freshness(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        if any(marked_runs(project.home).values()):
            return dg.SensorResult(skip_reason="A run is under way.")
        known = json.loads(context.cursor or "{}")
        try:
            root = Context(project.home, "", load_settings(project.home))
            faults = stale_subjects(root, known, with_preview=True, seconds=PLANNING_SECONDS)
        except HfvolError as error:
            faults = {"hfvol.toml": [str(error)]}
        if faults is None:
            return dg.SensorResult(skip_reason="Still looking.", cursor=json.dumps(known))
        found = check_evaluation(project, UP_TO_DATE.name, faults)
        if _is_shown(context.instance, found):
            return dg.SensorResult(skip_reason=found.description or "All is up to date.", cursor=json.dumps(known))
        return dg.SensorResult(asset_events=[found], cursor=json.dumps(known))

    return freshness


def _is_shown(instance: dg.DagsterInstance, found: dg.AssetCheckEvaluation) -> bool:
    """Whether the UI shows this result already. It hides one from before the asset's latest materialization."""
    last = instance.get_latest_asset_check_evaluation_record(found.asset_check_key)
    if last is None or last.evaluation is None or last.evaluation.description != found.description:
        return False
    made = instance.get_latest_materialization_event(found.asset_key)
    return made is None or made.run_id == last.run_id or made.timestamp < last.create_timestamp


@dataclass
class Cursor:
    """Each symbol's and portfolio's digest at the last look, and when a run was last launched for it."""

    seen: dict[str, str] = field(default_factory=dict)
    launched: dict[str, str] = field(default_factory=dict)


def new_files_sensor(project: Project, job: dg.JobDefinition) -> dg.SensorDefinition:
    home, options = project.home, project.settings.automation

    @dg.sensor(
        name=project.named("new_files"),
        description="Launches an update for symbols and portfolios whose files or settings have changed, once the "
        "files have stopped growing. A tick's result says what it is waiting for.",
        job=job,
        minimum_interval_seconds=options.watch_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING if options.watch else dg.DefaultSensorStatus.STOPPED,
    )
    def new_files(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        try:
            settings = load_settings(home)
        except HfvolError as error:
            return dg.SensorResult(skip_reason=str(error))
        if not settings.automation.watch:
            return dg.SensorResult(skip_reason="hfvol.toml has watch = false.")
        settled_before = time.time() - settings.automation.quiet_seconds
        before, (seen, growing) = Cursor(**json.loads(context.cursor or "{}")), _look(home, settings, settled_before)
        # Two looks must agree as well, because a file server's clock may lag and so make a growing file look old.
        due = [name for name in seen if before.seen.get(name) == seen[name] != before.launched.get(name)]
        cursor = Cursor(seen, {name: found for name, found in before.launched.items() if name in seen})
        removed = before.launched.keys() - seen.keys()
        latest = context.instance.get_run_records(dg.RunsFilter(job_name=job.name), limit=1)
        attempt = _further_attempt(latest[0]) if latest else None
        if context.instance.get_runs_count(
            dg.RunsFilter(job_name=job.name, statuses=[dg.DagsterRunStatus.QUEUED, *UNDER_WAY])
        ):
            return dg.SensorResult(skip_reason="An update is under way.", cursor=_dumped(Cursor(seen, before.launched)))
        if not (due or removed or attempt):
            waiting = _awaited(growing, cursor, latest[0].dagster_run if latest else None)
            return dg.SensorResult(skip_reason=waiting, cursor=_dumped(cursor))
        cursor.launched |= {name: seen[name] for name in due}
        # After a failure the next run takes all symbols, so that it finishes what that one left.
        symbols = [] if latest and _left_work(latest[0].dagster_run) else due
        request = dg.RunRequest(
            run_config=run_config(project, symbols=symbols, settled_before=settled_before),
            tags={ATTEMPT: str(attempt)} if attempt and not due else {},
        )
        return dg.SensorResult([request], cursor=_dumped(cursor))

    return new_files


def _awaited(growing: list[str], cursor: Cursor, latest: dg.DagsterRun | None) -> str:
    if growing:
        return f"Waiting for {some_of(growing)} to stop growing."
    if changed := [name for name, found in cursor.seen.items() if cursor.launched.get(name) != found]:
        return f"Waiting for a second look at {some_of(changed)}."
    return "Nothing has changed since the last update" + (", which failed." if latest and latest.is_failure else ".")


def _dumped(cursor: Cursor) -> str:
    return json.dumps(asdict(cursor))


def _look(home: Home, settings: Settings, settled_before: float) -> tuple[dict[str, str], list[str]]:
    """Returns a digest of the files and settings under each name, and the files that are still growing."""
    root = Context(home, "", settings, settled_before=settled_before)
    seen, growing = dict[str, str](), list[str]()
    for subject in usable_subjects(settings):
        # A series and a symbol of one name are launched together.
        found, files = look_at(context := root.of(*subject))
        if files and context.outside:
            # No two looks agree on this, so no run is launched only to find that it must wait.
            found = str(settled_before)
        seen[subject.name] = seen.get(subject.name, "") + found
        growing += files
    for name, book in settings.portfolios.items():
        if book.file and _is_growing(book.file, settled_before):
            # No two looks agree on this.
            seen[name] = str(settled_before)
            growing.append(home.relative(book.file))
    for (name, _), error in settings.errors.items():
        seen[name] = seen.get(name, "") + digest(str(error))
    return seen, growing


def _is_growing(file: Path, settled_before: float) -> bool:
    with suppress(OSError):
        return settled_before < file.stat().st_mtime <= time.time()
    return False


def _left_work(run: dg.DagsterRun) -> bool:
    return run.is_failure_or_canceled and NEEDS_FIXING not in run.tags


def _further_attempt(record: dg.RunRecord) -> int | None:
    """The number of the try that is due after this run, if one is. A run that someone cancelled gets none."""
    run = record.dagster_run
    tries = int(run.tags.get(ATTEMPT, 0))
    if not (run.is_failure and _left_work(run)) or tries >= len(RETRY_SECONDS):
        return None
    return tries + 1 if time.time() - (record.end_time or 0) >= RETRY_SECONDS[tries] else None
