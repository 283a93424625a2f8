"""Keeps Python's garbage collector off what imports make: millions of objects that last as long as the process."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_seldom() -> None:
    gc.set_threshold(50_000)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For a process of hfvol's own. Nothing that exists by the end is looked at again, garbage included."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
