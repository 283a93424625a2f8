"""Times the default set of models on a daily file, beside a plain loop of daily GARCH refits with arch.

python benchmarks/models.py spx_oxford_man.csv
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
import numpy as np

WINDOW, MIN_HISTORY = 1000, 250


def time_hfvol(file: Path, home: Path) -> float:
    """The whole process: start-up, reading, Dagster, all models at 30 horizons, storing and publishing."""
    files = json.dumps([str(file.resolve())])
    (home / "hfvol.toml").write_text(f'[symbols.A]\nfiles = {files}\nformat = "daily"\ncalendar = "XNYS"\n')
    start = time.perf_counter()
    subprocess.run([Path(sys.executable).with_name("hfvol"), "run", "--until", "forecasts", "--home", home], check=True)
    return time.perf_counter() - start


def time_arch(home: Path) -> float:
    from arch import arch_model

    with duckdb.connect(home / "hfvol.duckdb", read_only=True) as connection:
        rows = connection.sql("select return_oc from realized_measures where status = 'ok' order by date").fetchall()
    returns, start = 100 * np.array(rows)[:, 0], time.perf_counter()
    for end in range(MIN_HISTORY, len(returns) + 1):
        arch_model(returns[max(0, end - WINDOW) : end], rescale=False).fit(disp="off").forecast(horizon=30)
    return time.perf_counter() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        ours = time_hfvol(Path(sys.argv[1]), Path(folder))
        print(f"hfvol, the default set: {ours:.0f} s\narch, GARCH alone:      {time_arch(Path(folder)):.0f} s")
