"""The Dagster wiring: partitions, assets, checks, jobs, sensors and the schedule. The work itself is in `pipeline`."""

import dagster as dg

from hfvol_dagster.config import Settings
from hfvol_dagster.defs.assets import asset_definitions
from hfvol_dagster.defs.partitions import symbol_date_partitions
from hfvol_dagster.defs.sensors import new_files_sensor, symbols_sensor
from hfvol_dagster.defs.unattended import daily_schedule, update_job
from hfvol_dagster.home import Home


def build_definitions(home: Home, settings: Settings) -> dg.Definitions:
    """What the UI and the daemon load."""
    job = update_job(home)
    unattended = dg.Definitions(
        jobs=[job],
        sensors=[
            symbols_sensor(home, symbol_date_partitions(home, settings.partitions)),
            new_files_sensor(home, settings.automation, job),
        ],
        schedules=[daily_schedule(settings.automation, job)],
    )
    return dg.Definitions.merge(asset_definitions(home, settings), unattended)
