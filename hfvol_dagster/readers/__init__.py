"""Source files to rows of prices, in steps: `bytes`, `table`, `roles`, `values`, `kind`, `rows`.

A step imports only earlier ones, and only what their `__init__` offers. So do the `vendors`, which are presets.
"""

from collections.abc import Iterator
from pathlib import Path

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.formats import read_as_format
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.registry import FORMATS

__all__ = ["FORMATS", "READER_VERSION", "ReadOptions", "read"]

# Raise it whenever the same file and options would give other rows: stored results are then rebuilt.
READER_VERSION = 6


def read(path: Path, options: ReadOptions, calendar: str | None = None) -> Iterator[Batch]:
    """The file's rows, in at least one batch. After an `InputError`, discard the batches that came before it.

    The hours of the `calendar`, a code such as "XNYS", help to tell what its timestamps mean.
    """
    try:
        yield from read_as_format(path, options, calendar)
    except InputError as error:
        raise InputError(error.problem, error.remedy, error.file or path, error.place) from error.__cause__
