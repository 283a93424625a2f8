"""The Dagster instance in a home."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

import dagster as dg

from hfvol_dagster.home import Home
from hfvol_dagster.store.files import lock, write_text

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
"""


def open_instance(home: Home) -> dg.DagsterInstance:
    # Two processes that create the SQLite tables at once fail.
    with lock(home.store, "dagster"):
        if not (home.dagster / "dagster.yaml").exists():
            write_text(home.dagster / "dagster.yaml", FIRST_CONFIGURATION)
        instance = dg.DagsterInstance.from_config(str(home.dagster))
        instance.get_runs_count()
        instance.all_asset_keys()
        return instance


@contextmanager
def events_held_open(home: Home) -> Iterator[None]:
    """Dagster connects anew for each event, and SQLite checkpoints whenever its last connection closes."""
    index = home.dagster / "history" / "runs" / "index.db"
    with closing(sqlite3.connect(index if index.exists() else ":memory:")) as connection:
        connection.execute("pragma schema_version").fetchall()
        yield
