"""Tells running runs from killed ones. Dagster would keep those as started, and their place in its queue."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from hfvol_dagster.home import Home

UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
# A run takes a moment to reach its first step, and to report its end after the last.
GRACE_SECONDS = 300


def _marker(home: Home, run_id: str) -> Path:
    return home.store / "locks" / f"run-{run_id}"


def _lock(home: Home, run_id: str) -> FileLock:
    return FileLock(_marker(home, run_id).with_suffix(".lock"), thread_local=False)


def _clear(home: Home, run_id: str) -> None:
    for file in (_marker(home, run_id), _marker(home, run_id).with_suffix(".lock")):
        with suppress(OSError):
            file.unlink()


@contextmanager
def alive(home: Home, run_id: str) -> Iterator[None]:
    """A marker whose lock is free was left by a run that died."""
    try:
        with _lock(home, run_id):
            _marker(home, run_id).touch()
            try:
                yield
            finally:
                _marker(home, run_id).unlink(missing_ok=True)
    finally:
        _clear(home, run_id)


def fail_dead_runs(instance: dg.DagsterInstance, home: Home) -> None:
    for record in instance.get_run_records(dg.RunsFilter(statuses=UNDER_WAY)):
        run_id = record.dagster_run.run_id
        with suppress(Timeout), _lock(home, run_id).acquire(blocking=False):
            if _marker(home, run_id).exists() or _silent_for(instance, record) > GRACE_SECONDS:
                message = "Its process ended without a word. What it stored is whole, and the next run does the rest."
                instance.report_run_failed(record.dagster_run, message)
                _clear(home, run_id)


def _silent_for(instance: dg.DagsterInstance, record: dg.RunRecord) -> float:
    last = instance.get_records_for_run(record.dagster_run.run_id, limit=1, ascending=False).records
    return time.time() - (last[0].timestamp if last else record.update_timestamp.timestamp())
