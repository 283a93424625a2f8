"""Builds the definitions of one home: what the UI and the daemon load."""

import multiprocessing
import re
from collections.abc import Sequence
from contextlib import suppress

import dagster as dg

from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.defs.assets import asset_definitions
from hfvol_dagster.defs.project import Project
from hfvol_dagster.defs.sensors import freshness_sensor, new_files_sensor, symbols_sensor
from hfvol_dagster.defs.update import daily_schedule, update_job
from hfvol_dagster.errors import SettingsError, WorkerError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.run import read_dates


def build_definitions(home: Home, key_prefix: str | Sequence[str] | None = None) -> dg.Definitions:
    prefix = (key_prefix,) if isinstance(key_prefix, str) else tuple(key_prefix or ())
    if not all(re.fullmatch(r"[A-Za-z0-9_]+", part) for part in prefix):
        raise SettingsError(f"the key prefix {key_prefix!r} is not a Dagster name", "Use letters, digits and _.")
    settings = load_settings(home) if home.settings_file.exists() else Settings()
    # Only the files can tell where the partitions start, so "Reload definitions" reads the new ones.
    # Each run loads this again in a child process, and reads only the files of its own symbols.
    if settings.symbols and multiprocessing.parent_process() is None:
        # A cluster that is down must not keep the UI from loading.
        with suppress(WorkerError, SettingsError):
            read_dates(home, settings)
    project = Project(home, settings, prefix)
    job = update_job(project)
    sensors = [symbols_sensor(project), freshness_sensor(project), new_files_sensor(project, job)]
    automation = dg.Definitions(jobs=[job], sensors=sensors, schedules=[daily_schedule(project, job)])
    return dg.Definitions.merge(asset_definitions(project), automation)
