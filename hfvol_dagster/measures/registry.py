"""The daily measures. An entry here becomes columns of `realized_measures`, with their comments."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from hfvol_dagster.measures import power
from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.sampling import Day
from hfvol_dagster.schema import Column, Floats

STANDARD_GRIDS = (1, 5, 10, 15, 30)


@dataclass(frozen=True)
class Measure:
    column: Column
    compute: Callable[[Day], float]
    """Raises `Unavailable` where the day cannot support the measure."""


def _on_grid(estimator: Callable[[Floats], float], minutes: int, day: Day) -> float:
    return estimator(day.returns(minutes))


def measures_for(options: MeasureOptions) -> tuple[Measure, ...]:
    grids = sorted({*STANDARD_GRIDS, *options.extra_grids})
    return (
        *(
            Measure(
                Column(f"rv{minutes}", f"Realized variance: the sum of squared {minutes}-minute log returns."),
                partial(_on_grid, power.realized_variance, minutes),
            )
            for minutes in grids
        ),
        Measure(
            Column("rq5", "Realized quarticity of the M five-minute returns: (M/3) Σ r⁴."),
            partial(_on_grid, power.realized_quarticity, 5),
        ),
        Measure(
            Column("bv5", "Bipower variation of the five-minute returns: (π/2) Σ |r_i| |r_(i-1)|."),
            partial(_on_grid, power.bipower_variation, 5),
        ),
        Measure(
            Column("rsv5_down", "Downside semivariance: the sum of the squared negative five-minute returns."),
            partial(_on_grid, partial(power.semivariance, sign=-1), 5),
        ),
        Measure(
            Column("rsv5_up", "Upside semivariance: the sum of the squared positive five-minute returns."),
            partial(_on_grid, partial(power.semivariance, sign=1), 5),
        ),
    )
