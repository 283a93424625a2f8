"""The daily measures. An entry here becomes a column of `realized_measures`, with its comment."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.measures import jumps, noise, power, ranges
from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.sampling import Day, Unavailable
from hfvol_dagster.measures.sums import changes
from hfvol_dagster.measures.tick_estimators import TickEstimators, Tuned
from hfvol_dagster.schema import Column, Floats

STANDARD_GRIDS = (1, 5, 10, 15, 30)


class Sample:
    """A day under some settings, with the work that its measures share."""

    def __init__(self, day: Day, options: MeasureOptions) -> None:
        self.day = (
            day if day.interpolation == options.interpolation else replace(day, interpolation=options.interpolation)
        )
        self.options = options
        self.known: dict[str, Any] = {}
        """What was computed with other days: a column's value or why it has none, the "signature", the "spot"."""
        self._ticks: TickEstimators | None = None
        self._extremes: tuple[float, float] | None = None
        self._tuned: dict[str, Tuned] = {}

    @property
    def ticks(self) -> TickEstimators:
        day = self.day
        if day.bar_length > MINUTE:
            raise Unavailable("needs ticks, or bars of a minute at most")
        if self._ticks is None:
            times = day.clock[1:] / day.length
            slots = day.length // day.bar_length if day.bar_length else 0
            np.clip(times, 0, 1, out=times)
            self._ticks = TickEstimators(changes(day.log_prices), times, slots, self.options.fourier_lowest)
        return self._ticks

    @property
    def extremes(self) -> tuple[float, float]:
        self._extremes = self._extremes or self.day.extremes()
        return self._extremes

    def tuned(self, name: str) -> Tuned:
        if name not in self._tuned:
            estimator = TUNED.get(name) or EXTRA_TUNED[name]
            self._tuned[name] = estimator.method(self.ticks, getattr(self.options, estimator.setting, None))
        return self._tuned[name]


@dataclass(frozen=True)
class Measure:
    column: Column
    compute: Callable[[Sample], float] | None = None
    """Raises `Unavailable` where the day cannot support the measure. None for those of `derived.RULES`."""
    power: int | None = 2
    """The power of the returns that it scales with: 2 for a variance. None for a bandwidth, which measures nothing."""


@dataclass(frozen=True)
class _TunedEstimator:
    method: Callable[[TickEstimators, int | None], Tuned]
    comment: str
    setting: str
    """The column that records the value used, and the setting that fixes it, if there is one."""
    meaning: str


TUNED = {
    "tsrv": _TunedEstimator(
        TickEstimators.two_scale, "Two-scale realized variance of the ticks.", "tsrv_scale", "slow scale K, in ticks,"
    ),
    "rk_th2": _TunedEstimator(
        TickEstimators.tukey_hanning,
        "Flat-top realized kernel of the ticks, with the modified Tukey-Hanning weights.",
        "rk_th2_bandwidth",
        "bandwidth H",
    ),
    "rk_parzen": _TunedEstimator(
        TickEstimators.parzen,
        "Non-flat-top Parzen realized kernel of the ticks, ends averaged. Never negative.",
        "rk_parzen_bandwidth",
        "bandwidth H",
    ),
    "rk_hansen_lunde": _TunedEstimator(
        TickEstimators.hansen_lunde,
        "Hansen and Lunde's kernel: tick RV plus twice the first H autocovariances.",
        "rk_hansen_lunde_bandwidth",
        "bandwidth H",
    ),
    "pav": _TunedEstimator(
        TickEstimators.pre_averaged, "Pre-averaged realized variance of the ticks.", "pav_window", "window k, in ticks,"
    ),
    "fourier": _TunedEstimator(
        TickEstimators.fourier,
        "Fourier estimate of the integrated variance, from the ticks at their own times.",
        "fourier_cutoff",
        "highest frequency n, in cycles a day,",
    ),
}
EXTRA_TUNED = {
    "msrv": _TunedEstimator(
        TickEstimators.multiscale, "Multiscale realized variance of the ticks.", "msrv_scales", "number of scales M"
    ),
    "qmle": _TunedEstimator(
        TickEstimators.qmle, "Quasi-maximum likelihood variance of the ticks.", "qmle_step", "sampling step, in ticks,"
    ),
}


def _on_grid(
    name: str, comment: str, estimator: Callable[[Floats], float], minutes: int = 5, power: int = 2
) -> Measure:
    return Measure(Column(name, comment), lambda sample: estimator(sample.day.returns(minutes)), power)


def _tuned_variance(name: str, sample: Sample) -> float:
    if math.isnan(variance := sample.tuned(name).variance):
        raise Unavailable(noise.UNIT_ROOT)
    return power.require_not_negative(variance)


def _bandwidth_measure(name: str, tuned: _TunedEstimator) -> Measure:
    column = Column(tuned.setting, f"The {tuned.meaning} used for {name}.", "INTEGER")
    return Measure(column, lambda sample: sample.tuned(name).bandwidth, power=None)


def _noise_variance(sample: Sample) -> float:
    return power.require_not_negative(noise.noise_variance(sample.ticks.returns, _tuned_variance("rk_th2", sample)))


def _garman_klass(sample: Sample) -> float:
    return ranges.garman_klass_variance(sample.day.prices[0], *sample.extremes, sample.day.prices[-1])


_BESIDE_THE_GRIDS = (
    _on_grid(
        "rv5_ss",
        "The mean of rv5 over five grids, each shifted by a minute.",
        partial(power.subsampled_variance, step=5),
        minutes=1,
    ),
    Measure(Column("rv5_overnight", "Whole-day variance: rv5 plus the squared overnight return.")),
    _on_grid(
        "rq5", "Realized quarticity of the M five-minute returns: (M/3) Σ r⁴.", power.realized_quarticity, power=4
    ),
    Measure(Column("rv5_low", "The lower end of a 95% interval for the integrated variance, from rv5 and rq5.")),
    Measure(Column("rv5_high", "The upper end of that interval.")),
    Measure(
        Column("rv_ma1", "Realized variance of high-frequency returns filtered by the day's own MA(1)."),
        lambda sample: sample.ticks.ma1(),
    ),
    Measure(
        Column("noise_variance", "The variance of the noise in a log price: (tick RV - rk_th2) / 2N, of N returns."),
        _noise_variance,
    ),
    *(Measure(Column(name, tuned.comment), partial(_tuned_variance, name)) for name, tuned in TUNED.items()),
    Measure(
        Column("rk_zhou", "Zhou's kernel: tick RV plus twice the first autocovariance. Dependent noise biases it."),
        lambda sample: power.require_not_negative(sample.ticks.zhou()),
    ),
    _on_grid("bv5", "Bipower variation of the five-minute returns: (π/2) Σ |r_i| |r_(i-1)|.", power.bipower_variation),
    _on_grid(
        "medrv5", "Jump-robust variance from the medians of three five-minute returns.", jumps.median_realized_variance
    ),
    _on_grid(
        "minrv5", "Jump-robust variance from the smaller of two five-minute returns.", jumps.min_realized_variance
    ),
    _on_grid("tq5", "Tripower quarticity of the five-minute returns.", jumps.tripower_quarticity, power=4),
    _on_grid(
        "rsv5_down",
        "Downside semivariance: the sum of the squared negative five-minute returns.",
        partial(power.semivariance, sign=-1),
    ),
    _on_grid(
        "rsv5_up",
        "Upside semivariance: the sum of the squared positive five-minute returns.",
        partial(power.semivariance, sign=1),
    ),
    _on_grid(
        "rskew5", "Realized skewness of the five-minute returns: √M Σ r³ / rv5^1.5.", power.realized_skewness, power=0
    ),
    _on_grid(
        "rkurt5", "Realized kurtosis of the five-minute returns: M Σ r⁴ / rv5².", power.realized_kurtosis, power=0
    ),
    Measure(Column("jump_z", "The ratio statistic for a jump; about standard normal on a day without one."), power=0),
    Measure(Column("jump5", "rv5 - bv5 where jump_z is significant, else 0.")),
    Measure(
        Column("parkinson", "Parkinson's variance, from the day's high and low."),
        lambda sample: ranges.parkinson_variance(*sample.extremes),
    ),
    Measure(Column("garman_klass", "Garman and Klass's variance, from open, high, low and close."), _garman_klass),
    *(_bandwidth_measure(name, tuned) for name, tuned in TUNED.items()),
)
EXTRA_MEASURES = (
    *(_bandwidth_measure(name, tuned) for name, tuned in EXTRA_TUNED.items()),
    *(
        Measure(
            Column(name, f"{tuned.comment} NULL unless [measures] extra lists it."),
            partial(_tuned_variance, name),
        )
        for name, tuned in EXTRA_TUNED.items()
    ),
)


@lru_cache(maxsize=64)
def measures_for(options: MeasureOptions) -> tuple[Measure, ...]:
    grids = (
        _on_grid(f"rv{n}", f"Realized variance: the sum of squared {n}-minute log returns.", power.realized_variance, n)
        for n in sorted({*STANDARD_GRIDS, *options.extra_grids})
    )
    return (*grids, *_BESIDE_THE_GRIDS)


def extras_for(options: MeasureOptions) -> tuple[Measure, ...]:
    """The extra measures that the settings list. The others are NULL without a mention in `null_reasons`."""
    listed = {
        column for name, tuned in EXTRA_TUNED.items() if name in options.extra for column in (name, tuned.setting)
    }
    return tuple(measure for measure in EXTRA_MEASURES if measure.column.name in listed)


@lru_cache(maxsize=64)
def quarticities_for(options: MeasureOptions) -> tuple[Measure, ...]:
    """The quarticities of the grids other than five minutes, which stand among the table's last columns."""
    comment = "Realized quarticity of the M {}-minute returns: (M/3) Σ r⁴."
    return tuple(
        _on_grid(f"rq{n}", comment.format(n), power.realized_quarticity, n, power=4)
        for n in sorted({*STANDARD_GRIDS, *options.extra_grids} - {5})
    )
