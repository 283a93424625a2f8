"""`hfvol ui`."""

import os
import re
import runpy
import signal
import socket
import sys
import warnings
from pathlib import Path

import click

from hfvol_dagster.cli.progress import showing_progress
from hfvol_dagster.cli.report_server import serving_reports
from hfvol_dagster.config import load_settings
from hfvol_dagster.defs.instance import open_instance
from hfvol_dagster.defs.project import Project
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.run import read_dates
from hfvol_dagster.report.address import LOOPBACK
from hfvol_dagster.store.files import write_text

WORKSPACE = "load_from:\n  - python_module: {module_name: hfvol_dagster.definitions, location_name: hfvol}\n"


def serve(home: Home, port: int) -> None:
    """Prepare the home, then serve the UI and the reports until stopped."""
    settings = load_settings(home)
    # The UI's processes take the path of dagster.yaml for a glob. They would miss it, and so send telemetry.
    if bracket := re.search(r"\[(?=[^/]+\])", home.dagster.as_posix()):
        remedy = "Rename that folder, or move the home. `hfvol run` works here as it is."
        raise SettingsError(
            f'Dagster\'s UI cannot find its settings under a path with "{bracket[0]}"', remedy, home.path
        )
    with socket.socket() as probe:
        if probe.connect_ex((LOOPBACK, port)) == 0:
            raise SettingsError(f"port {port} is in use", "Stop what holds it, or choose another with --port.")
    with showing_progress():
        errors = read_dates(home, settings)
    for error in errors:
        click.echo(f"Error in {error}", err=True)
    with open_instance(home, settings.execution) as instance:
        Project(home, settings).sync_partitions(instance, settings)
    write_text(home.dagster / "workspace.yaml", WORKSPACE)
    click.echo(f"Starting the UI on http://{LOOPBACK}:{port}. Ctrl-C stops it.")
    click.echo("The asset graph is under Lineage. The check up_to_date on reports says whether anything is stale.")
    with serving_reports(home, settings.execution):
        _dagster_dev(home, port)


def _dagster_dev(home: Home, port: int) -> None:
    """Run `dagster dev` in this process, so that it gets each signal once and stops its own children."""
    # A shell starts background jobs with SIGINT ignored, and Dagster stops its children by that signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    os.environ.update(HFVOL_HOME=str(home.path), DAGSTER_HOME=str(home.dagster), PATH=path)
    os.chdir(home.dagster)
    # Dagster's advice to start it another way does not apply to someone who typed `hfvol ui`.
    warnings.filterwarnings("ignore", "Function `dev_command` is superseded")
    sys.argv = ["dagster", "dev", "-w", "workspace.yaml", "--host", LOOPBACK, "--port", str(port)]
    runpy.run_module("dagster", run_name="__main__")
