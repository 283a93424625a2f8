"""The length of a file's bars, from the steps between their stamps."""

import math
from collections import Counter
from collections.abc import Iterable

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.clock import SECOND

# Longer steps are nights and weekends, which need not be a whole number of bars.
_LONGEST_STEP = 12 * 3600 * SECOND
_REMEDY = 'Set it, as in `bar_length = "1min"`.'


def detect_bar_seconds(chunks: Iterable[pl.DataFrame]) -> int:
    """`chunks` have `label` and `wall`. Quiet bars are often left out, so a step can be several bars long."""
    steps: Counter[int] = Counter()
    for chunk in chunks:
        step = chunk.sort("wall").select(step=pl.col("wall").diff().over("label"))["step"]
        steps.update(dict(step.filter(step.is_between(1, _LONGEST_STEP)).value_counts().rows()))
    if not steps:
        raise InputError("no two bars lie within 12 hours, so they are daily or their length does not show", _REMEDY)
    common = min(steps, key=lambda step: (-steps[step], step))
    misfits = sum(count for step, count in steps.items() if step % common)
    # Thinly traded minutes have steps of every length; longer bars with a few odd stamps have one above all.
    if min(steps) == math.gcd(*steps) == 60 * SECOND and steps[common] <= 0.6 * steps.total():
        return 60
    # One odd stamp makes two odd steps.
    if common % SECOND or misfits > (2 if steps[common] >= 5 else 0) + steps.total() / 100:
        shown = ", ".join(f"{step / SECOND:g} s" for step, _ in steps.most_common(3))
        raise InputError(f"the bars are unevenly spaced ({shown}), so their length does not show", _REMEDY)
    return common // SECOND
