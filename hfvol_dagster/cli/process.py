"""Settings of the process that suit a run. They are the command's to make, and not the library's.

Those of the garbage collector are here only for speed: they save a tenth of a new day's run.
"""

import atexit
import gc
import os


def tune_process() -> None:
    """Limit linear algebra to one thread, and garbage collection to fewer passes. Call it before numpy loads."""
    # The cores go to symbols. With one thread, linear algebra also rounds the same however many cores there are.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Dagster's import makes many objects, which the collector would go through again and again, and at the exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
