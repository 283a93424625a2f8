"""The Dagster wiring: partitions, assets, checks, jobs and sensors. The work itself is in `pipeline`."""

from collections.abc import Iterator

import dagster as dg

from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.defs.assets import DRIVER, assets_for
from hfvol_dagster.defs.partitions import SYMBOL_PARTITIONS, symbol_date_partitions
from hfvol_dagster.defs.sensors import symbols_sensor
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.runner import finish
from hfvol_dagster.pipeline.stages import STAGES
from hfvol_dagster.store.format import open_store

BY_DATE_JOB, BY_SYMBOL_JOB = "measure", "forecast"


def build_definitions(home: Home, settings: Settings, given: Driver | None = None) -> dg.Definitions:
    """The one graph that the UI, the daemon and the command line all run. The last brings its own driver."""

    @dg.resource(description="Reads hfvol.toml when a run starts.")
    def driver(context: dg.InitResourceContext) -> Iterator[Driver]:
        current = load_settings(home)
        open_store(home)
        try:
            yield Driver(home, current)
        finally:
            # For a run that was cancelled before its step could publish. Otherwise there is nothing left to do.
            finish(home, current)

    stages = list(STAGES.values())
    partitions = symbol_date_partitions(home, settings.partitions)
    daily = assets_for("by_date", [s for s in stages if s.by_date], partitions)
    whole = assets_for("by_symbol", [s for s in stages if not s.by_date], SYMBOL_PARTITIONS)
    return dg.Definitions(
        assets=[daily, whole],
        jobs=[
            dg.define_asset_job(BY_DATE_JOB, [daily], description="From source files to daily measures."),
            dg.define_asset_job(BY_SYMBOL_JOB, [whole], description="From daily measures to reports."),
        ],
        sensors=[symbols_sensor(home, partitions)],
        resources={DRIVER: given or driver},
        # One process for a run, since starting another costs more than most steps.
        executor=dg.in_process_executor,
    )
