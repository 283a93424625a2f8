"""From one day's raw rows to its clean prices, with a count for every rule."""

from hfvol_dagster.cleaning.frames import CLEAN_COLUMNS, REMOVED_COLUMNS, CleanDay, CleanDays, clean_day, clean_days
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.rules import RULES

__all__ = [
    "CLEAN_COLUMNS",
    "REMOVED_COLUMNS",
    "RULES",
    "CleanDay",
    "CleanDays",
    "CleaningOptions",
    "clean_day",
    "clean_days",
]
