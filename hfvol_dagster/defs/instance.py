"""The Dagster instance in a home: SQLite files, or the PostgreSQL database that the settings name."""

import json
import re
import shutil
import sqlite3
import time
from importlib.util import find_spec

import dagster as dg
import yaml

from hfvol_dagster.config.operations import ExecutionOptions
from hfvol_dagster.defs.liveness import clear_dead_run, marked_runs
from hfvol_dagster.defs.project import UPDATE_JOB, Project, assets_by_scope
from hfvol_dagster.errors import SettingsError, StoreError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.store.files import lock, replacing

FIRST_CONFIGURATION = """\
# Dagster's own settings for this home. hfvol writes this file once and then leaves it to you.
telemetry:
  enabled: false
nux:
  enabled: false
# Loading the definitions reads new source files, which may be large.
code_servers:
  local_startup_timeout: 3600
  reload_timeout: 3600
concurrency:
  runs:
    max_concurrent_runs: 2
# Capturing stdout costs two processes a step, and the assets log through Dagster.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
# The sensors tick several times a minute.
retention:
  sensor:
    purge_after_days: {skipped: 1}
"""
UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
# A run takes a moment to reach its first step, and to report its end after the last.
GRACE_SECONDS = 300
OUR_LINE = "  # follows postgres_url in hfvol.toml"


def open_instance(home: Home, options: ExecutionOptions) -> dg.DagsterInstance:
    """Open the home's instance, and create it if there is none."""
    from sqlalchemy.exc import SQLAlchemyError

    # Dagster puts the path into SQLite's address as it is.
    if not options.postgres_url and (unsafe := re.search(r"\?|%[0-9A-Fa-f]{2}", str(home.dagster))):
        remedy = "Rename that folder, or move the home. Nothing stored is lost by that."
        raise SettingsError(f'Dagster cannot keep its database under a path with "{unsafe[0]}"', remedy, home.path)
    # Two processes that create the tables at once fail, and so does one that follows a kill in the middle of it.
    with lock(home.store, "dagster"):
        _configure(home, options.postgres_url)
        unfinished = home.dagster / "history.unfinished"
        if unfinished.exists() or not (options.postgres_url or (home.dagster / "history").exists()):
            unfinished.touch()
            for folder in ("history", "schedules"):
                shutil.rmtree(home.dagster / folder, ignore_errors=True)
        try:
            if options.postgres_url:
                _probe(options.postgres_url)
            # Dagster takes the path of its settings for a glob, and so misses them under a name with brackets.
            settings = yaml.safe_load((home.dagster / "dagster.yaml").read_text(encoding="utf-8"))
            instance = dg.DagsterInstance.local_temp(str(home.dagster), overrides=settings)
            instance.get_runs_count()
            instance.all_asset_keys()
            instance.all_instigator_state()
        except (SQLAlchemyError, sqlite3.Error) as error:
            raise _unusable(home, options, error) from None
        except (yaml.YAMLError, dg.DagsterInvalidConfigError) as error:
            problem = f"Dagster cannot use it ({' '.join(str(error).split())})"
            raise SettingsError(
                problem, "Fix it, or delete it to get hfvol's own.", home.dagster / "dagster.yaml"
            ) from None
        unfinished.unlink(missing_ok=True)
        return instance


def _with_driver(url: str) -> str:
    return "postgresql+psycopg2://" + url.partition("://")[2]


def _configure(home: Home, url: str | None) -> None:
    file = home.dagster / "dagster.yaml"
    before = file.read_text(encoding="utf-8") if file.exists() else None
    lines = [line for line in (before or FIRST_CONFIGURATION).splitlines() if not line.endswith(OUR_LINE)]
    if url and find_spec("dagster_postgres") is None:
        remedy = 'Install it with `pip install ".[postgres]"` in the checkout, or remove the setting.'
        raise SettingsError("postgres_url needs the extra `postgres`", remedy, home.settings_file)
    if url and any(re.match(r"storage\s*:", line) for line in lines):
        raise SettingsError("it names a storage, and so does postgres_url in hfvol.toml", "Keep one of them.", file)
    if url:
        lines.append(f"storage: {json.dumps({'postgres': {'postgres_url': _with_driver(url)}})}{OUR_LINE}")
    if before is None or lines != before.splitlines():
        with replacing(file) as temporary:
            # The address may hold a password.
            temporary.touch(0o600 if url else 0o666)
            temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _probe(url: str) -> None:
    """Connect once to see that PostgreSQL answers. Dagster would try again and again, printing each failure."""
    from sqlalchemy import NullPool, create_engine

    create_engine(_with_driver(url), poolclass=NullPool, connect_args={"connect_timeout": 15}).connect().close()


def _unusable(home: Home, options: ExecutionOptions, error: Exception) -> StoreError:
    cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
    if options.postgres_url:
        remedy = "Start the server and create the database, or fix postgres_url."
        return StoreError(f"Dagster's database cannot be used ({cause})", remedy, home.settings_file, "execution")
    remedy = "Check free space. If it is damaged, delete this folder: it holds the history of runs, and no results."
    return StoreError(f"Dagster's database cannot be used ({cause})", remedy, home.dagster)


def fail_dead_runs(instance: dg.DagsterInstance, project: Project) -> None:
    """Mark killed runs as failed. Dagster would keep them as started, and their place in its queue."""
    marked, keys = marked_runs(project.home), {project.key(name) for name in ASSETS}
    jobs = {project.named(UPDATE_JOB), *map(project.job_name, assets_by_scope())}
    for record in instance.get_run_records(dg.RunsFilter(statuses=UNDER_WAY)):
        run = record.dagster_run
        # Another project's steps may well be silent for long.
        ours = run.job_name in jobs or bool(run.asset_selection and run.asset_selection <= keys)
        if not marked.get(run.run_id, not (ours and _silent_for(instance, record) > GRACE_SECONDS)):
            message = "Its process ended without a word. What it stored is whole, and the next run does the rest."
            instance.report_run_failed(run, message)
            marked[run.run_id] = False
    for run_id in (run_id for run_id, is_alive in marked.items() if not is_alive):
        clear_dead_run(project.home, run_id)


def _silent_for(instance: dg.DagsterInstance, record: dg.RunRecord) -> float:
    last = instance.get_records_for_run(record.dagster_run.run_id, limit=1, ascending=False).records
    return time.time() - (last[0].timestamp if last else record.update_timestamp.timestamp())
