"""What Dagster loads: the definitions for the home in HFVOL_HOME, or ./data."""

import multiprocessing
from contextlib import suppress

import dagster as dg

from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.defs import build_definitions
from hfvol_dagster.errors import HfvolError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.store.format import open_store


@dg.definitions
def defs() -> dg.Definitions:
    home = Home.locate()
    settings = load_settings(home) if home.settings_file.exists() else Settings()
    # Only the files can tell where the partitions start, so "Reload definitions" reads the new ones.
    # Each run loads this again in a child process, and reads only the files of its own symbols.
    if settings.symbols and multiprocessing.parent_process() is None:
        open_store(home)
        # A cluster that is down must not keep the UI from loading.
        with Driver(home, settings) as driver, suppress(HfvolError):
            driver.preview(list(settings.symbols))
    return build_definitions(home, settings)
