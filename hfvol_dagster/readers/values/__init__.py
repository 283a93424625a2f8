"""Step 4: the cells of each role as instants and numbers, and which lines are no records."""

from hfvol_dagster.readers.values.fixed import (
    cell,
    fixed_rows,
    ignore_where,
    number,
    reject_where,
    scaled_price,
    whole,
    within_a_day,
)
from hfvol_dagster.readers.values.grouping import group_marks, ungrouped, ungrouped_cells, with_bare_timestamps
from hfvol_dagster.readers.values.instants import InstantReader
from hfvol_dagster.readers.values.reader import ValueReader, Values
from hfvol_dagster.readers.values.strays import (
    CUT_OFF,
    MAX_REJECTED_TEXT,
    MAYBE_CUT_OFF,
    cell_faults,
    ignored_rows,
    judge_last_line,
    with_text,
    with_unwanted,
    without_ignored,
)
from hfvol_dagster.readers.values.timestamps import TimestampReader
from hfvol_dagster.readers.values.zones import meanings_of

__all__ = [
    "CUT_OFF",
    "MAX_REJECTED_TEXT",
    "MAYBE_CUT_OFF",
    "InstantReader",
    "TimestampReader",
    "ValueReader",
    "Values",
    "cell",
    "cell_faults",
    "fixed_rows",
    "group_marks",
    "ignore_where",
    "ignored_rows",
    "judge_last_line",
    "meanings_of",
    "number",
    "reject_where",
    "scaled_price",
    "ungrouped",
    "ungrouped_cells",
    "whole",
    "with_bare_timestamps",
    "with_text",
    "with_unwanted",
    "within_a_day",
    "without_ignored",
]
