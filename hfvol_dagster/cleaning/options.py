"""The `[cleaning]` settings."""

from hfvol_dagster.schema import Options


class CleaningOptions(Options):
    merge_equal_stamps: bool = True
    """Replace ticks that share a stamp by one at their median price."""
