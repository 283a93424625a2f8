"""What is kept of a day beside its row of measures: its signatures and its spot variance.

A signature has three kinds. `clock` is RV on grids of 1 to 1,800 seconds. `tick` is RV over 1 to 5,000 ticks, up to
N/10, averaged over all starting ticks. `fourier` is that estimate at cut-offs of 10 to 2,000, up to N/2.

`spot_variance` is the Fejér inversion of Barucci and Renò (equations 5 to 7), with the day's cut-off n and ⌊√n⌋ + 1
terms, at the middle of each interval of `spot_minutes`. It is in units of daily variance, and averages to about
`fourier`. The method treats the day as a circle, so the first and the last half hour or so blend into each other.
"""

from contextlib import suppress

import numpy as np

from hfvol_dagster.calendars import MINUTE, SECOND
from hfvol_dagster.measures.fourier import fejer_inversion
from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.power import realized_variance
from hfvol_dagster.measures.registry import Sample
from hfvol_dagster.measures.sampling import Unavailable, grid_points
from hfvol_dagster.schema import Column, Floats

CLOCK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800)
TICK_STEPS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000)
CUTOFFS = (10, 20, 50, 100, 200, 500, 1000, 2000)
FEWEST_RETURNS = 10

SIGNATURE_COLUMNS = (
    Column("kind", "How the day is sampled: clock, tick or fourier.", "VARCHAR"),
    Column("step", "Seconds between prices (clock), ticks between prices (tick), or the cut-off (fourier).", "INTEGER"),
    Column("seconds", "The mean time between the prices used; for fourier, half the shortest wave."),
    Column("variance", "The day's variance as measured at that step."),
)
SPOT_COLUMNS = (
    Column("minute", "Minutes of trading since the open, at the middle of an interval; breaks are cut out."),
    Column("variance", "The spot variance, as a daily variance: its mean over the day is about fourier."),
)


def signature_rows(sample: Sample) -> list[tuple[str, int, float, float]]:
    """The rows of SIGNATURE_COLUMNS that the day supports. A bar's close counts as a tick."""
    if "signature" in sample.known:
        return sample.known["signature"]
    day, length = sample.day, sample.day.length / SECOND
    rows = [
        ("clock", step, float(step), realized_variance(day.returns(step / 60)))
        for step in CLOCK_SECONDS
        # A grid that cuts through bars samples them unevenly.
        if not day.bar_length or step * SECOND % day.bar_length == 0
    ]
    with suppress(Unavailable):
        ticks = sample.ticks
        steps = (step for step in TICK_STEPS if step * FEWEST_RETURNS <= ticks.count)
        rows += [("tick", step, length * step / ticks.count, ticks.every(step)) for step in steps]
        cutoffs = (n for n in CUTOFFS if ticks.lowest <= n <= ticks.count // 2)
        rows += [("fourier", n, length / (2 * n), ticks.fourier(n).variance) for n in cutoffs]
    return rows


def spot_middles(length: int, options: MeasureOptions) -> Floats:
    """The times, on the trading clock, at which the spot variance is given."""
    edges = grid_points(length, options.spot_minutes * MINUTE)
    return (edges[1:] + edges[:-1]) / 2


def spot_curve(sample: Sample) -> tuple[Floats, Floats]:
    """The columns of SPOT_COLUMNS; empty on a day without a Fourier estimate."""
    if "spot" in sample.known:
        return sample.known["spot"]
    try:
        coefficients = sample.ticks.coefficients(sample.tuned("fourier").bandwidth)
    except Unavailable:
        return np.empty(0), np.empty(0)
    middles = spot_middles(sample.day.length, sample.options)
    return middles / MINUTE, fejer_inversion(coefficients, middles / sample.day.length, lowest=sample.ticks.lowest)
