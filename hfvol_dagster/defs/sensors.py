"""What the daemon watches."""

import json
import time
from dataclasses import asdict, dataclass, field

import dagster as dg

from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.config.operations import AutomationOptions
from hfvol_dagster.defs.liveness import UNDER_WAY, fail_dead_runs
from hfvol_dagster.defs.partitions import reload_hint, sync_symbols
from hfvol_dagster.defs.unattended import NEEDS_MENDING, UPDATE_JOB, run_config
from hfvol_dagster.errors import HfvolError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.fingerprints import digest
from hfvol_dagster.pipeline.notices import some_of
from hfvol_dagster.pipeline.watching import look_at
from hfvol_dagster.pipeline.work import Work

# The pause before each further try, after a run was killed or met a fault of the machine.
RETRY_SECONDS = (30, 300, 1800, 3600, 3600)
ATTEMPT = "hfvol/attempt"


def symbols_sensor(home: Home, partitions: dg.PartitionsDefinition) -> dg.SensorDefinition:
    @dg.sensor(
        description="Keeps the symbol partitions the same as the symbols in hfvol.toml, and marks killed runs as "
        "failed. It never requests a run.",
        minimum_interval_seconds=15,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def symbols(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        fail_dead_runs(context.instance, home)
        try:
            known = sync_symbols(context.instance, home, load_settings(home).names)
        except HfvolError as error:
            return dg.SkipReason(str(error))
        return dg.SkipReason(reload_hint(home, partitions) or f"{len(known)} symbols have partitions.")

    return symbols


@dataclass
class Cursor:
    """Each symbol's digest at the last look, and when a run was last launched for it."""

    seen: dict[str, str] = field(default_factory=dict)
    launched: dict[str, str] = field(default_factory=dict)


def new_files_sensor(home: Home, options: AutomationOptions, job: dg.JobDefinition) -> dg.SensorDefinition:
    @dg.sensor(
        description="Launches an update for symbols whose files or settings have changed, once the files have "
        "stopped growing. A tick's result says what it is waiting for.",
        job=job,
        minimum_interval_seconds=options.watch_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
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
        latest = context.instance.get_run_records(dg.RunsFilter(job_name=UPDATE_JOB), limit=1)
        attempt = _further_attempt(latest[0]) if latest else None
        if context.instance.get_runs_count(
            dg.RunsFilter(job_name=UPDATE_JOB, statuses=[dg.DagsterRunStatus.QUEUED, *UNDER_WAY])
        ):
            return dg.SensorResult(skip_reason="An update is under way.", cursor=_dumped(Cursor(seen, before.launched)))
        if not (due or removed or attempt):
            waiting = _awaited(growing, cursor, latest[0].dagster_run if latest else None)
            return dg.SensorResult(skip_reason=waiting, cursor=_dumped(cursor))
        cursor.launched |= {name: seen[name] for name in due}
        # After a failure the next run takes all symbols, so that it finishes what that one left.
        symbols = [] if latest and _left_work(latest[0].dagster_run) else due
        request = dg.RunRequest(
            run_config=run_config(symbols=symbols, settled_before=settled_before),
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
    looks = {name: look_at(Work(home, name, settings, settled_before=settled_before)) for name in settings.symbols}
    seen = {name: found for name, (found, _) in looks.items()}
    seen |= {name: digest(str(error)) for name, error in settings.broken.items()}
    return seen, [file for _, growing in looks.values() for file in growing]


def _left_work(run: dg.DagsterRun) -> bool:
    return run.is_failure_or_canceled and NEEDS_MENDING not in run.tags


def _further_attempt(record: dg.RunRecord) -> int | None:
    """The number of the try that is due after this run, if one is. A run that someone cancelled gets none."""
    run = record.dagster_run
    tries = int(run.tags.get(ATTEMPT, 0))
    if not (run.is_failure and _left_work(run)) or tries >= len(RETRY_SECONDS):
        return None
    return tries + 1 if time.time() - (record.end_time or 0) >= RETRY_SECONDS[tries] else None
