"""Settings of the process that suit a run. They are the command's to make, and not the library's."""

import atexit
import gc
import os
import sys
from contextlib import AbstractContextManager, nullcontext

from hfvol_dagster.collector import collect_seldom, lasting_objects

ENVIRONMENT = {
    # The cores go to symbols and days. Linear algebra this small only loses by threads, which also spin when idle.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # polars would hand freed memory back to the system just before the next batch needs it.
    "_RJEM_MALLOC_CONF": "dirty_decay_ms:5000",
}


def importing(module: str) -> AbstractContextManager[None]:
    """Around the import of a large module."""
    return nullcontext() if module in sys.modules else lasting_objects()


def tune_process() -> None:
    """Call it before numpy and polars are imported."""
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    collect_seldom()
    # The collector would go through every object once more at the end.
    atexit.register(gc.freeze)
