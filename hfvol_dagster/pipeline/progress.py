"""The logger that gets the progress of runs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("hfvol")


@contextmanager
def listening(handler: logging.Handler) -> Iterator[None]:
    """Send the progress of runs to a handler."""
    level, propagate = log.level, log.propagate
    # The program's own handlers get the progress only if it has asked for it.
    log.propagate = propagate and log.isEnabledFor(logging.INFO)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate
