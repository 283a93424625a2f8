"""Inputs that are missing on some days."""

import numpy as np

from hfvol_dagster.models.base import MissingInput
from hfvol_dagster.schema import Floats

LONGEST_GAP = 22


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def days_since_known(values: Floats, name: str) -> int:
    """0 if the origin has a value. An input that has been absent for a month has ended, and its model stops."""
    present = ~np.isnan(values[: -LONGEST_GAP - 1 : -1])
    if not present.any():
        raise MissingInput(f"needs {name} within the last {LONGEST_GAP} days")
    return int(present.argmax())
