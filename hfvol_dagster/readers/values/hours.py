"""Timestamps that differ from the one before only in their minutes and seconds, found by arithmetic on their bytes."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hfvol_dagster.calendars import SECOND
from hfvol_dagster.readers.notation.timestamps import shape_of
from hfvol_dagster.schema import Bools, Ints

# With fewer rows, finding the runs costs more than reading every timestamp.
LEAST_ROWS = 3000
# Their bytes are gone through many times, and so many stay in the processor's cache.
ROWS_AT_ONCE = 50_000
_LONGEST_FRACTION = 9
_ZERO = ord("0")

Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class HourRuns:
    """Runs of rows whose timestamps are written alike up to the hour. Only the first of each needs parsing."""

    starts: Ints
    past_the_hour: NDArray[np.uint32]
    """Of every row, in microseconds. It means nothing in a run of one row."""

    def spread(self, firsts: pl.Series) -> pl.Series:
        """From a value for each run to one for each row."""
        lengths = np.diff(self.starts, append=len(self.past_the_hour))
        if firsts.dtype == pl.String:
            return firsts.gather(np.repeat(np.arange(len(lengths)), lengths))
        values = pl.Series(firsts.name, np.repeat(firsts.fill_null(0).to_numpy(), lengths))
        if firsts.has_nulls():
            values = values.set(pl.Series(np.repeat(firsts.is_null().to_numpy(), lengths)), None)
        return values

    def walls(self, firsts: pl.Series) -> pl.Series:
        """The reading of every row's timestamp, from that of each run's first."""
        return self.spread(firsts - pl.Series(self.past_the_hour[self.starts])) + pl.Series(self.past_the_hour)


def hour_runs(text: pl.Series, example: re.Match[str] | None) -> HourRuns | None:
    """Whatever is not a sound timestamp in the example's shape is a run of its own."""
    if text.len() < LEAST_ROWS or not example or not example.string.isascii():
        return None
    parts = [_scan(text.slice(start, ROWS_AT_ONCE), example) for start in range(0, text.len(), ROWS_AT_ONCE)]
    is_start, past_the_hour = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    starts = np.flatnonzero(is_start)
    firsts = text[starts]
    # 24:00 is a time, but 24:01 is none.
    at_24 = firsts.str.slice(example.start("hour"), len(example["hour"])) == "24"
    is_odd = (at_24 | ~firsts.str.contains(shape_of(example))).to_numpy()
    lengths = np.diff(starts, append=text.len())
    if (lengths[is_odd] > 1).any():
        starts = np.flatnonzero(is_start | np.repeat(is_odd, lengths))
    return HourRuns(starts, past_the_hour)


def _scan(text: pl.Series, example: re.Match[str]) -> tuple[Bools, NDArray[np.uint32]]:
    """Whether each row starts a run, and its microseconds past the hour."""
    table, is_sound, fraction = _as_bytes(text, example)
    clock = [*range(*example.span("minute")), *range(*example.span("second"))]
    past_the_hour = np.zeros(text.len(), np.uint32)
    for position, base in zip([*clock, *fraction], [6, 10] * (len(clock) // 2) + [10] * len(fraction), strict=True):
        digit = table[:, position] - np.uint8(_ZERO)
        is_sound &= digit < base
        if position not in fraction[6:]:
            past_the_hour *= base
            past_the_hour += digit
    past_the_hour *= SECOND // 10 ** len(fraction[:6]) if example["second"] else 60 * SECOND

    is_start = ~is_sound
    is_start[0] = True
    is_start[1:] |= ~is_sound[:-1] | _differs(table, ignoring=[*clock, *fraction])
    return is_start, past_the_hour


def _as_bytes(text: pl.Series, example: re.Match[str]) -> tuple[Bytes, Bools, range]:
    """A row of bytes for each timestamp, whether the timestamp fits into it, and where the fraction of a second is."""
    width, fraction = len(example.string), range(*example.span("fraction"))
    lengths = text.str.len_bytes().to_numpy()
    fits = lengths == width
    if not fits.all():
        # Many programs leave out the zeros that end a fraction.
        if fraction.stop == width and example.string[fraction.start - 1] in ".,":
            padded = (lengths > fraction.start) & (lengths <= fraction.start + _LONGEST_FRACTION)
            if (padded > fits).any():
                width = int(lengths[padded].max())
                text, fraction = text.str.pad_end(width, "0"), range(fraction.start, width)
                fits = padded & (text.str.len_bytes() == width).to_numpy()
        text = text.zip_with(pl.Series(fits), pl.Series([" " * width]))
    table = text.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, width)).to_numpy()
    return np.ascontiguousarray(table), fits, fraction


def _differs(table: Bytes, ignoring: list[int]) -> Bools:
    """Whether each row but the first differs from the one before. Eight bytes are compared at a time."""
    height, width = table.shape
    counts = np.full(width, 0xFF, np.uint8)
    counts[ignoring] = 0
    differs = np.zeros(height - 1, bool)
    for start in {min(start, width - 8) for start in range(0, width, 8)}:
        if mask := counts[start : start + 8].view(np.uint64)[0]:
            words = table[:, start : start + 8].view(np.uint64)[:, 0] & mask
            differs |= words[1:] != words[:-1]
    return differs
