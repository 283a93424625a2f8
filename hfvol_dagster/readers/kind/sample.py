"""The first chunk of a table, by which it is judged, and what a rule can find in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from hfvol_dagster.readers.batch import Decision
from hfvol_dagster.readers.notation.timestamps import is_timestamp
from hfvol_dagster.readers.roles import Plan, ignored_columns
from hfvol_dagster.readers.values import ValueReader
from hfvol_dagster.schema import Bools

FEW_VALUES = 12


@dataclass(frozen=True)
class Finding:
    plan: Plan
    """How to read the table from now on."""
    decision: Decision


class Sample:
    def __init__(self, reader: ValueReader) -> None:
        self.reader, self.plan, self.options, self.shape = reader, reader.plan, reader.options, reader.shape
        self.prices_join = False
        """Whether the prices were found to be one series under every unused column."""

    @cached_property
    def unused(self) -> list[int]:
        """The columns without a role that may sort the rows into groups. Further prices and timestamps do not."""
        known = self.plan.used | ignored_columns(self.shape, self.options) | self.reader.where.keys()
        known -= {self.plan.roles.get("size")} if self.plan.is_guessed else set()  # it may be an instrument's number
        return [index for index, cells in enumerate(self.shape.sample) if index not in known and _may_group(cells)]

    @cached_property
    def rows(self) -> pl.DataFrame:
        """The sound records in the file's order, with each unused column as text under its number."""
        self.reader.also_read = set(self.unused)
        first = self.reader.first
        texts = first.texts(set(self.unused)) if self.unused else {}
        return without_faults(first.frame.hstack([column.alias(str(index)) for index, column in texts.items()]))

    @cached_property
    def in_time(self) -> pl.DataFrame:
        """`rows`, sorted by symbol and then by time."""
        return in_order(self.rows, "ts")

    @cached_property
    def repeating(self) -> dict[int, pl.DataFrame]:
        """For each unused column whose values repeat: its `value`s and their `count`s, the commonest first."""
        counts = {index: self.rows[str(index)].alias("value").value_counts() for index in self.unused}
        most = max(self.rows.height / 2, 3)
        return {
            index: own.sort("count", "value", descending=[True, False])
            for index, own in counts.items()
            if 0 < own.height <= most
        }

    def values_of(self, column: int) -> list[str]:
        """The distinct values of an unused column, if they are few."""
        counts = self.repeating.get(column)
        return [] if counts is None or counts.height > 4 * FEW_VALUES else counts["value"].to_list()

    def column(self, index: int) -> str:
        return f"the column {self.shape.setting_for(index)}"

    def ignoring(self, index: int) -> str:
        return f"ignore_columns = [{self.shape.setting_for(index)}]"


def without_faults(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.filter(frame["fault"].is_null()) if "fault" in frame.columns else frame


def in_order(frame: pl.DataFrame, time: str) -> pl.DataFrame:
    """Each symbol's rows together and in time order. Equal times keep their order."""
    if "label" in frame.columns and frame.height and not (frame["label"] == frame["label"][0]).all():
        return frame.sort("label", time, maintain_order=True)
    return frame if frame[time].is_sorted() else frame.sort(time, maintain_order=True)


def follows(ordered: pl.DataFrame) -> Bools:
    """Whether each row but the first has the symbol of the row before."""
    if "label" not in ordered.columns:
        return np.ones(max(ordered.height - 1, 0), bool)
    return (ordered["label"].tail(-1) == ordered["label"].head(-1)).to_numpy()


def listed(values: list[str]) -> str:
    return ", ".join(value[:30] or "a blank" for value in values[:4]) + ", ..." * (len(values) > 4)


def _may_group(cells: list[str]) -> bool:
    distinct = set(cells)
    if len(distinct) <= 2 * FEW_VALUES:
        return True
    some = cells[:: len(cells) // 10]
    return 2 * sum(is_timestamp(cell) or _has_decimals(cell) for cell in some) < len(some)


def _has_decimals(cell: str) -> bool:
    whole, mark, fraction = cell.replace(",", ".").partition(".")
    return bool(mark) and whole.lstrip("-").isdigit() and fraction.isdigit()
