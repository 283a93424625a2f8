"""Settings of the process that suit a run. They are the command's to make, and not the library's."""

import atexit
import gc
import os

ENVIRONMENT = {
    # The cores go to symbols and days. Linear algebra this small only loses by threads, which also spin when idle.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # polars would hand freed memory back to the system just before the next batch needs it.
    "_RJEM_MALLOC_CONF": "dirty_decay_ms:5000",
}


def tune_process() -> None:
    """Call it before numpy and polars are imported."""
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    # Dagster's import makes a million objects, which the collector would go through again and again, and at the exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
