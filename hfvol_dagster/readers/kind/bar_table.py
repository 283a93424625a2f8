"""Finds the length and the start of a table's bars, and marks the rows that are no real bars."""

import re
from collections import Counter
from functools import cached_property
from itertools import islice

import polars as pl

from hfvol_dagster.calendars import DAY, MINUTE, SECOND
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import Decision
from hfvol_dagster.readers.kind.bar_ends import last_instants, stamped_at_end
from hfvol_dagster.readers.kind.bars import BarSteps, length_warnings, open_and_close_look_swapped
from hfvol_dagster.readers.kind.fillers import NO_VOLUME, STANDSTILL, filled_in
from hfvol_dagster.readers.kind.sample import Sample, without_faults
from hfvol_dagster.readers.notation.names import plain
from hfvol_dagster.readers.options import PRICE_ROLES
from hfvol_dagster.schema import repeated

_NAMES_AN_END, _NAMES_A_START = (
    r"(bar|period|interval|time)?(close|end)",
    r"(bar|period|interval|time|window)?(open|start|begin)",
)


class BarTable:
    def __init__(self, sample: Sample) -> None:
        self._sample, self._options = sample, sample.options
        self._steps = None if self._options.bar_length else BarSteps()
        self._fillers: Counter[str] = Counter()
        self.seconds = self._options.bar_length
        self.warnings: list[str] = []

    def without_gaps(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Add a reason to `ignore` the rows that have a time and no price, as resampling leaves for the night."""
        if self._steps:
            self._steps.add(frame)
        elif self.seconds:
            self.warnings += length_warnings(frame, self.seconds)
        flags = [f"no {role}" for role in PRICE_ROLES if role in frame.columns]
        if not set(flags) <= set(frame.columns):
            return frame
        return frame.with_columns(ignore=pl.when(pl.all_horizontal(flags)).then(pl.lit("no price")))

    def bars(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add `bar_seconds` to valid rows, move `ts` to the bar's start, and add reasons to `ignore` filled-in bars."""
        if rows.height and self._steps and not self.seconds:
            whole = (values.frame for values in self._sample.reader)
            self.seconds = self._steps.evident_seconds() or BarSteps(whole).seconds()
        rows = rows.with_columns(repeated("bar_seconds", self.seconds, pl.Int32(), rows.height))
        if not rows.height or not self.seconds:
            return rows
        length = self.seconds * SECOND
        if self.bar_stamp == "end":
            unit = min(length, MINUTE) if self._last_instants else 1
            rows = rows.with_columns(ts=-(-pl.col("ts") // unit) * unit - length)
        if open_and_close_look_swapped(rows):
            self._warn_of_swapped_ends()
        if self._options.filled_bars == "keep" or (reasons := filled_in(rows, length)) is None:
            return rows
        self._fillers.update(dict(reasons.drop_nulls().value_counts().rows()))
        return rows.with_columns(reasons)

    def finish(self) -> None:
        """Raises unless the whole file bears out the length that its start showed."""
        if self._steps and self.seconds:
            self._steps.seconds()

    @property
    def bar_stamp(self) -> str:
        if self._options.bar_stamp != "auto":
            return self._options.bar_stamp
        return "end" if self.seconds and self._end_evidence else "start"

    @property
    def decisions(self) -> list[Decision]:
        found = []
        if self._options.bar_stamp == "auto" and self.bar_stamp == "end":
            found.append(Decision("the bars are stamped at their end", self._end_evidence or "", 'bar_stamp = "start"'))
        elif self._options.bar_stamp == "auto":
            evidence = "as is usual, and their first and last times do not say otherwise"
            found.append(Decision("the bars are stamped at their start", evidence, 'bar_stamp = "end"'))
        evidences = {NO_VOLUME: "are flat at the last price and have no volume", STANDSTILL: "stand still for too long"}
        if counts := [
            f"{self._fillers[reason]:,} {words}" for reason, words in evidences.items() if self._fillers[reason]
        ]:
            finding = "some bars were only filled in, and are left out"
            found.append(Decision(finding, " and ".join(counts), 'filled_bars = "keep"'))
        return found

    @cached_property
    def _last_instants(self) -> str | None:
        return last_instants(self._sample.rows["wall"].to_numpy(), (self.seconds or 0) * SECOND)

    @cached_property
    def _end_evidence(self) -> str | None:
        sample = self._sample
        length = (self.seconds or 0) * SECOND
        name = sample.shape.names[sample.plan.roles["time"]]
        if self._last_instants or re.match(_NAMES_A_START, plain(name)):
            return self._last_instants
        # With many symbols, a chunk may not reach from an open to a close.
        timestamps = pl.DataFrame(schema={"ts": pl.Int64, "wall": pl.Int64})
        for values in islice(sample.reader, 50):
            priced = without_faults(values.frame).drop_nulls("price")
            # Bars that fill the night hide where trading stops.
            if (fillers := filled_in(priced, length)) is not None:
                priced = priced.filter(fillers.is_null())
            timestamps = pl.concat([timestamps, priced.select("ts", "wall")])
            if timestamps.height and timestamps.select(pl.col("ts").max() - pl.col("ts").min()).item() > 10 * DAY:
                break
            timestamps = timestamps.unique("ts")
        evidence = stamped_at_end(timestamps, length, sample.reader.calendar)
        if not evidence and re.match(_NAMES_AN_END, plain(name)):
            problem = f'the column "{name}" may mark the end of each bar'
            raise InputError(problem, 'Set `bar_stamp = "end"` or `bar_stamp = "start"`.')
        return evidence

    def _warn_of_swapped_ends(self) -> None:
        roles = self._sample.plan.roles | next(iter(self._sample.plan.side_by_side.values()), {})
        self.warnings.append(
            "Open and close look swapped: the bars close where the bars before them opened. Name them, as in "
            f"`columns = {{ open = {roles['price'] + 1}, close = {roles['open'] + 1} }}`."
        )
