"""Tells running runs from killed ones, and whether Dagster's record may be behind the store. It loads no Dagster."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from hfvol_dagster.config import Settings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.planner import all_subjects
from hfvol_dagster.store.dates import period_of
from hfvol_dagster.store.files import names_in, read_sealed, write_sealed
from hfvol_dagster.store.fingerprints import digest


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
    """Mark a run as under way. A marker whose lock is free was left by a run that died."""
    if _marker(home, run_id).exists():
        # The command has marked it before it began.
        yield
        return
    try:
        with _lock(home, run_id):
            _marker(home, run_id).touch()
            try:
                yield
            finally:
                _marker(home, run_id).unlink(missing_ok=True)
    except BaseException:
        distrust_record(home)
        raise
    finally:
        _clear(home, run_id)


def marked_runs(home: Home) -> dict[str, bool]:
    """The ids of the runs that have begun and not ended, and whether each is still alive."""
    runs = {name[4:]: True for name in names_in(home.store / "locks") if name.startswith("run-") and "." not in name}
    for run_id in list(runs):
        with suppress(Timeout), _lock(home, run_id).acquire(blocking=False):
            runs[run_id] = False
            if not _marker(home, run_id).exists():
                del runs[run_id]
    return runs


def clear_dead_run(home: Home, run_id: str) -> None:
    """Remove a dead run's marker. It may have stored more than it told Dagster."""
    distrust_record(home)
    _clear(home, run_id)


def _settings_digest(settings: Settings) -> str:
    today = period_of(str(dt.datetime.now(dt.UTC).date()), settings.partitions.grain)
    last_partition = None if settings.automation.live_feeds else today
    return digest(settings.execution.postgres_url, settings.partitions, all_subjects(settings), last_partition)


def trust_record(home: Home, settings: Settings, assets: set[str]) -> None:
    """Note that the home's Dagster instance knows of all that is stored of these assets, and has none as failed."""
    with suppress(OSError):
        write_sealed(home.dagster / "recorded.json", [_settings_digest(settings), *sorted(assets)], durable=False)


def distrust_record(home: Home) -> None:
    """Drop that note, so that the next run compares Dagster's record with the store."""
    with suppress(OSError):
        (home.dagster / "recorded.json").unlink()


def recorded_assets(home: Home, settings: Settings) -> set[str]:
    """The assets for which the note of `trust_record` still holds."""
    recorded_under, *assets = read_sealed(home.dagster / "recorded.json") or [""]
    return set(assets) if recorded_under == _settings_digest(settings) and not marked_runs(home) else set()
