"""Hiding DuckDB's progress bar, which only a new process shows."""

import subprocess
import sys

NOTEBOOK = """
import sys, types
shell = types.SimpleNamespace(config={"IPKernelApp": {}})
sys.modules.update(IPython=types.SimpleNamespace(get_ipython=lambda: shell), ipywidgets=None)
import duckdb
from hfvol_dagster.store.connection import hide_progress_bar
hide_progress_bar(duckdb.connect())
"""


def test_a_notebook_needs_no_ipywidgets():
    subprocess.run([sys.executable, "-c", NOTEBOOK], check=True)


def test_no_progress_bar_can_get_into_the_output(tmp_path):
    script = """import sys, pathlib, duckdb
from hfvol_dagster.store import catalog, connection
file, asked = pathlib.Path(sys.argv[1]), "select current_setting('enable_progress_bar')"
print(duckdb.connect().execute(asked).fetchall()[0][0])
for opened in (catalog.changing, connection.connect):
    with opened(file) as database:
        print(database.execute(asked).fetchall()[0][0])
"""
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.duckdb"], text=True)
    assert printed.split() == ["True", "False", "False"]
