"""The length of a file's bars, from the steps between their stamps, and whether their prices fit together."""

import math
from collections import Counter
from collections.abc import Iterable

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.clock import SECOND

CONTRADICTION = "high or low contradicts open or close"
DAILY_PRICES = (
    "Realized measures need ticks or intraday bars. Daily measures computed elsewhere are read with "
    '`format = "daily"` and, where their names are unknown, `columns = { date = 1, rv5 = 2 }`.'
)

# Longer steps are nights and weekends, which need not be a whole number of bars.
_LONGEST_STEP = 12 * 3600 * SECOND
# Left-out quiet bars make this many equal longer steps in a row with a chance of 4^-20 at most.
_TELLING_RUN = 20
_REMEDY = 'Set it, as in `bar_length = "1min"`.'


def detect_bar_seconds(chunks: Iterable[pl.DataFrame]) -> int:
    """`chunks` have `line`, `label` and `wall`. Quiet bars are often left out, so a step can be several bars long."""
    steps: Counter[int] = Counter()
    stretches: dict[int, int] = {}
    for chunk in chunks:
        found = _steps(chunk)
        steps.update(dict(found["step"].value_counts().rows()))
        stretches = _stretches(found) | stretches
    if not steps:
        problem = "no two bars lie within 12 hours, so they are daily or their length does not show"
        raise InputError(problem, f"{_REMEDY} {DAILY_PRICES}")
    length = min(stretches) if len(stretches) > 1 else _usual_step(steps)
    for step in sorted(stretches.keys() - {length}):
        raise InputError(
            f"it mixes bar lengths: {step / SECOND:g} s here, and {length / SECOND:g} s elsewhere",
            f"Split the file where the length changes. If it does not, set `bar_length = {length // SECOND}`.",
            place=f"line {stretches[step]}",
        )
    return length // SECOND


def doubts_about_length(stamps: pl.DataFrame, seconds: int) -> list[str]:
    """Warnings, where the stamps do not bear out a declared length."""
    return [
        f"`bar_length` is {seconds} s, but from line {line} on the bars are {step / SECOND:g} s apart."
        for step, line in _stretches(_steps(stamps)).items()
        if step != seconds * SECOND
    ]


def _steps(stamps: pl.DataFrame) -> pl.DataFrame:
    ordered = stamps.sort("label", "wall") if stamps["label"].count() else stamps.sort("wall")
    steps = ordered.select("line", step=pl.col("wall").diff(), same=pl.col("label").eq_missing(pl.col("label").shift()))
    return steps.filter("same", pl.col("step").is_between(1, _LONGEST_STEP))


def _stretches(steps: pl.DataFrame) -> dict[int, int]:
    """Each step that is repeated many times in a row, with the line where it first is."""
    runs = steps["step"].rle().struct.unnest().with_columns(start=pl.col("len").cum_sum() - pl.col("len"))
    long = runs.filter(pl.col("len") >= _TELLING_RUN).unique("value", keep="first", maintain_order=True)
    return dict(zip(long["value"], steps["line"].gather(long["start"]), strict=True))


def _usual_step(steps: Counter[int]) -> int:
    common = min(steps, key=lambda step: (-steps[step], step))
    misfits = sum(count for step, count in steps.items() if step % common)
    # Thinly traded minutes have steps of every length; longer bars with a few odd stamps have one above all.
    if min(steps) == math.gcd(*steps) == 60 * SECOND and steps[common] <= 0.6 * steps.total():
        return 60 * SECOND
    # One odd stamp makes two odd steps.
    if common % SECOND or misfits > (2 if steps[common] >= 5 else 0) + steps.total() / 100:
        shown = ", ".join(f"{step / SECOND:g} s" for step, _ in steps.most_common(3))
        raise InputError(f"the bars are unevenly spaced ({shown}) or of mixed lengths, so no length shows", _REMEDY)
    return common


def contradicts(columns: list[str]) -> pl.Expr:
    """Whether a bar's range leaves out its open or its close. Prices of zero or less are left for cleaning to count."""
    present = [name for name in ("open", "price", "high", "low") if name in columns]
    rounding = pl.col("price") * 1e-7
    outside = pl.lit(False)
    if "high" in present:
        outside |= pl.max_horizontal(present) > pl.col("high") + rounding
    if "low" in present:
        outside |= pl.min_horizontal(present) < pl.col("low") - rounding
    return outside & (pl.min_horizontal(present) > 0)


def open_and_close_look_swapped(bars: pl.DataFrame) -> bool:
    """A bar opens near the close before it. The range cannot tell the two apart, but this can."""
    if "open" not in bars.columns or bars.height < _TELLING_RUN:
        return False
    opens, closes = pl.col("open"), pl.col("price")
    as_read, swapped = (
        bars.sort("label", "ts")
        .select(
            as_read=(opens - closes.shift()).abs(),
            swapped=(closes - opens.shift()).abs(),
        )
        .select((pl.col("as_read") < pl.col("swapped")).sum(), (pl.col("swapped") < pl.col("as_read")).sum())
        .row(0)
    )
    return bool(swapped >= 15 and swapped > 5 * as_read)
