"""What `hfvol ui` and workspace.yaml load: the definitions for the home in HFVOL_HOME, or ./data."""

import dagster as dg

from hfvol_dagster.defs.build import build_definitions
from hfvol_dagster.home import Home


@dg.definitions
def defs() -> dg.Definitions:
    # One process for a run, since starting another costs more than most steps.
    return dg.Definitions.merge(build_definitions(Home.locate()), dg.Definitions(executor=dg.in_process_executor))
