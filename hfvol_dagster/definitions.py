"""What Dagster loads: the definitions for the home in HFVOL_HOME, or ./data."""

import dagster as dg

from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.defs import build_definitions
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.extent import data_extent
from hfvol_dagster.store.format import open_store


@dg.definitions
def defs() -> dg.Definitions:
    home = Home.locate()
    settings = load_settings(home) if home.settings_file.exists() else Settings()
    if settings.symbols and data_extent(home) is None:
        # Only the files can tell where the partitions start.
        open_store(home)
        Driver(home, settings).read_sources(list(settings.symbols))
    return build_definitions(home, settings)
