"""From one day's raw rows to its clean prices, with a count for every rule."""

from hfvol_dagster.cleaning.day import CLEAN_COLUMNS, REMOVED_COLUMNS, CleanDay, clean_day
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.rules import RULES

__all__ = ["CLEAN_COLUMNS", "REMOVED_COLUMNS", "RULES", "CleanDay", "CleaningOptions", "clean_day"]
