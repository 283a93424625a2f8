"""The length of a file's bars, from the steps between their timestamps, and whether their prices fit together."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import reduce

import numpy as np
import polars as pl

from hfvol_dagster.calendars import HOUR, MINUTE, SECOND
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.kind.sample import in_order
from hfvol_dagster.readers.roles import DAILY_PRICES
from hfvol_dagster.schema import Ints

CONTRADICTION = "high or low contradicts open or close"

# Longer steps are nights and weekends, which need not be a whole number of bars.
_LONGEST_STEP = 12 * HOUR
# Left-out quiet bars make this many equal longer steps in a row with a chance of 4^-20 at most.
_TELLING_RUN = 20
_REMEDY = 'Set it, as in `bar_length = "1min"`.'


class BarSteps:
    """The steps between a file's bars, gathered chunk by chunk. Where quiet bars are left out, a step spans several."""

    def __init__(self, chunks: Iterable[pl.DataFrame] = ()) -> None:
        self._steps: Counter[int] = Counter()
        self._stretches: dict[int, int] = {}
        self._nights = 0
        for chunk in chunks:
            self.add(chunk)

    def add(self, timestamps: pl.DataFrame) -> None:
        """Counts the steps of the next chunk, which has `line`, `wall` and perhaps `label`."""
        found, lines = _steps(timestamps)
        self._steps.update(dict(zip(*(array.tolist() for array in np.unique(found, return_counts=True)), strict=True)))
        self._stretches = _stretches(found, lines) | self._stretches
        self._nights += timestamps.height - 1 - len(found)

    def evident_seconds(self) -> int | None:
        """The bars' length, if one step has been repeated so often that `seconds` must give it or refuse the file."""
        if len(self._stretches) != 1:
            return None
        (step,) = self._stretches
        return None if step % SECOND else step // SECOND

    def seconds(self) -> int:
        """The bars' length, once all chunks are added. Raises InputError unless they show exactly one."""
        if not self._steps:
            problem = "no two bars lie within 12 hours, so they are daily or their length does not show"
            raise InputError(problem, f"{_REMEDY} {DAILY_PRICES}")
        length = min(self._stretches) if len(self._stretches) > 1 else _usual_step(self._steps, self._nights)
        for step in sorted(self._stretches.keys() - {length}):
            raise InputError(
                f"it mixes bar lengths: {step / SECOND:g} s here, and {length / SECOND:g} s elsewhere",
                f"Split the file where the length changes. If it does not, set `bar_length = {length // SECOND}`.",
                place=f"line {self._stretches[step]}",
            )
        return length // SECOND


def length_warnings(timestamps: pl.DataFrame, seconds: int) -> list[str]:
    """Warnings, where the timestamps do not bear out a declared length."""
    return [
        f"`bar_length` is {seconds} s, but from line {line} on the bars are {step / SECOND:g} s apart."
        for step, line in _stretches(*_steps(timestamps)).items()
        if step != seconds * SECOND
    ]


def _steps(timestamps: pl.DataFrame) -> tuple[Ints, Ints]:
    """The steps from each bar to its symbol's next within a session, and the lines where they end."""
    ordered = in_order(timestamps, "wall")
    earlier, later = ordered.head(-1), ordered.tail(-1)
    step = later["wall"] - earlier["wall"]
    counts = (step > 0) & (step <= _LONGEST_STEP)
    if "label" in ordered.columns:
        counts &= later["label"] == earlier["label"]
    return step.filter(counts).to_numpy(), later["line"].filter(counts).to_numpy()


def _stretches(steps: Ints, lines: Ints) -> dict[int, int]:
    """Each step that is repeated many times in a row, with the line where it first is."""
    starts = np.flatnonzero(np.diff(steps, prepend=0))
    stretches: dict[int, int] = {}
    for start in starts[np.diff(starts, append=len(steps)) >= _TELLING_RUN]:
        stretches.setdefault(int(steps[start]), int(lines[start]))
    return stretches


def _usual_step(steps: Counter[int], nights: int) -> int:
    common = min(steps, key=lambda step: (-steps[step], step))
    misfits = sum(count for step, count in steps.items() if step % common)
    # Thinly traded minutes have steps of every length; longer bars with a few odd timestamps have one above all.
    least = min(steps)
    is_thin = least == math.gcd(*steps) and steps[common] <= 0.6 * steps.total()
    if is_thin and (least == MINUTE or (least in (5 * MINUTE, 15 * MINUTE) and len(steps) > 3)):
        return least
    # Long bars need not divide a day, so its last and the one across its lunch break may be odd.
    misfits -= 2 * nights if common >= 15 * MINUTE else 0
    # One odd timestamp makes two odd steps.
    if common % SECOND or misfits > (2 if steps[common] >= 5 else 0) + steps.total() / 100:
        shown = ", ".join(f"{step / SECOND:g} s" for step, _ in steps.most_common(3))
        raise InputError(f"the bars are unevenly spaced ({shown}) or of mixed lengths, so no length shows", _REMEDY)
    return common


def contradicts(bars: pl.DataFrame) -> pl.Series:
    """Whether a bar's range leaves out its open or its close. Prices of zero or less are left for cleaning to count."""
    prices = {name: bars[name].to_numpy() for name in ("open", "price", "high", "low") if name in bars.columns}
    highest, lowest = reduce(np.maximum, prices.values()), reduce(np.minimum, prices.values())
    outside = np.zeros(bars.height, bool)
    with np.errstate(all="ignore"):
        rounding = prices["price"] * 1e-7
        if "high" in prices:
            outside |= highest > prices["high"] + rounding
        if "low" in prices:
            outside |= lowest < prices["low"] - rounding
    return pl.Series(outside & (lowest > 0))


def open_and_close_look_swapped(bars: pl.DataFrame) -> bool:
    if "open" not in bars.columns or bars.height < _TELLING_RUN:
        return False
    as_read, swapped = votes_on_ends(in_order(bars, "ts"))
    return swapped >= 15 and swapped > 5 * as_read


def votes_on_ends(ordered: pl.DataFrame) -> tuple[int, int]:
    """How many bars open nearer to the close before them as they were read, and how many with open and close swapped.
    The range cannot tell the two apart, but this can."""
    opens, closes = ordered["open"].to_numpy(), ordered["price"].to_numpy()
    with np.errstate(all="ignore"):
        as_read, swapped = np.abs(opens[1:] - closes[:-1]), np.abs(closes[1:] - opens[:-1])
    return int(np.count_nonzero(as_read < swapped)), int(np.count_nonzero(swapped < as_read))
