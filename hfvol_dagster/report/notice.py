"""Something that a user should know about a symbol's data, and how much it matters."""

from enum import IntEnum
from typing import NamedTuple


class Severity(IntEnum):
    MINOR = 0
    NOTABLE = 1
    """Minor, but shown before the other minor ones."""
    SERIOUS = 2
    """Figures may be wrong, and not merely missing."""
    GRAVE = 3
    """The data looks misread, so that every figure may be wrong."""


class Notice(NamedTuple):
    text: str
    severity: Severity = Severity.MINOR
