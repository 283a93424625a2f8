"""What the days up to an origin say about the variance ahead, and what is believed of each signal before a fit.

Signals are the origin's value (`_day`) and exponentially weighted means with half-lives of 2 (`_week`), 8 (`_month`)
and 40 days (`_half_year`).

- `level_*`: Log variance, net of the calendar.
- `return_*`: The return over recent volatility: leverage (needs `return_cc`, else `return_oc`).
- `move_*`: The absolute value of `return_day` and of `return_week` (needs the same).
- `downside_*`: The downside share (needs `rsv5_down`, `rv5`).
- `continuous_day`: log(`bv5` / `rv5`): jumps persist less (needs `bv5`, `rv5`).
- `rv5_*`: log(`rv5` / target), which steadies a noisy target (needs `rv5`, and another target).

An input absent on half of the window or more is left out, and so are its rows in `model_parameters`. On a single day
without it, it counts as typical. The parameters are those of horizon 1, and have no standard errors, being shrunk.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from hfvol_dagster.models.base import History
from hfvol_dagster.schema import Floats

INPUTS = ("rv5", "bv5", "rsv5_down", "return_cc", "return_oc")
HALF_LIVES = {"day": 0, "week": 2, "month": 8, "half_year": 40}
"""In days. A mean is named for the span that holds most of its weight."""
LARGEST_RETURN = 4.0
LARGEST_LOG_RATIO = 2.0
LARGEST_SURPRISE = 3.0
MONTH = 22


class Prior(NamedTuple):
    next_day: float
    next_month: float
    spread: float


PRIORS = {
    "constant": Prior(0.0, 0.0, 1.0),
    "level_day": Prior(0.2, 0.05, 0.1),
    "level_week": Prior(0.4, 0.1, 0.1),
    "level_month": Prior(0.2, 0.2, 0.1),
    "level_half_year": Prior(0.1, 0.2, 0.1),
    "return_day": Prior(-0.02, 0.0, 0.035),
    "return_week": Prior(-0.15, -0.03, 0.15),
    "return_month": Prior(-0.12, -0.08, 0.2),
    "move_day": Prior(0.05, 0.0, 0.06),
    "move_week": Prior(0.1, 0.0, 0.1),
    "downside_day": Prior(0.2, 0.0, 0.2),
    "downside_week": Prior(0.2, 0.05, 0.35),
    "continuous_day": Prior(0.2, 0.05, 0.15),
    "rv5_day": Prior(0.12, 0.03, 0.15),
    "rv5_week": Prior(0.25, 0.06, 0.15),
    "rv5_month": Prior(0.1, 0.1, 0.15),
}


def prior_coefficients(names: tuple[str, ...], horizons: int) -> tuple[Floats, Floats]:
    return by_horizon([PRIORS[name] for name in names], horizons)


def by_horizon(priors: list[Prior], horizons: int) -> tuple[Floats, Floats]:
    """Means (horizon × signal) and spreads. A mean is linear in √h up to a month, and then fades as 1/√h."""
    next_day, next_month, spreads = np.array(priors).T
    root = np.sqrt(np.arange(1, horizons + 1))[:, None]
    within_month = next_day + (next_month - next_day) * (root - 1) / (np.sqrt(MONTH) - 1)
    return np.where(root <= np.sqrt(MONTH), within_month, next_month * np.sqrt(MONTH) / root), spreads


@cache
def _kernel(half_life: float) -> Floats:
    return 0.5 ** (np.arange(int(8 * half_life)) / half_life)


def smoothed(series: Floats, half_life: float) -> Floats:
    """The exponentially weighted mean of each day and those before it, cut off after eight half-lives."""
    if not half_life:
        return series
    kernel = _kernel(half_life)[: len(series)]
    sums = np.convolve(series, kernel)[: len(series)]
    totals = np.cumsum(kernel)
    sums[: len(kernel)] /= totals
    sums[len(kernel) :] /= totals[-1]
    return sums


def last_weights(days: int, half_life: float) -> Floats:
    """The weight of each day in the last value of `smoothed`."""
    kernel = _kernel(half_life)[:days]
    return np.append(np.zeros(days - len(kernel)), kernel[::-1] / kernel.sum())


def expected_from_before(series: Floats, half_life: float) -> Floats:
    """`smoothed` as of the day before. The first day expects itself."""
    return np.append(series[0], smoothed(series, half_life)[:-1])


def clip_spikes(log_variance: Floats) -> Floats:
    """Each day held within a factor of e³ of the month before it, so that one wild day cannot rule the means."""
    usual = expected_from_before(log_variance, HALF_LIVES["month"])
    usual[0] = np.median(log_variance[:5])
    return np.clip(log_variance, usual - LARGEST_SURPRISE, usual + LARGEST_SURPRISE)


def _readings(history: History, level: Floats, return_name: str | None) -> dict[str, Floats]:
    """Each day's inputs free of scale. NaN where absent or impossible."""
    absent = np.full(len(history), np.nan)
    rv5, bv5, down, returns = (history.inputs.get(name or "", absent) for name in (*INPUTS[:3], return_name))
    with np.errstate(divide="ignore", invalid="ignore"):
        readings = {
            "return": returns / np.exp(smoothed(level, HALF_LIVES["month"]) / 2),
            "downside": np.clip(down / rv5, 0, 1),
            "continuous": np.log(bv5 / rv5),
            "rv5": np.log(rv5 / history.variance),
        }
    return {name: np.where(np.isfinite(values), values, np.nan) for name, values in readings.items()}


@dataclass(frozen=True)
class Signals:
    """The signals that a window offers, with the centres and the scale that it gives them."""

    return_name: str | None
    return_scale: float
    centres: dict[str, float]

    @classmethod
    def of(cls, history: History, level: Floats) -> Self:
        # Close to close comes first: it holds the overnight news, and does not depend on a stale opening price.
        return_name = next((name for name in ("return_cc", "return_oc") if history.has(name)), None)
        known = {name: values[~np.isnan(values)] for name, values in _readings(history, level, return_name).items()}
        known = {name: values for name, values in known.items() if 2 * len(values) > len(level) and np.ptp(values)}
        centres = {name: float(np.median(values)) for name, values in known.items()}
        if "return" not in known:
            return cls(None, 1.0, centres)
        # For a Gaussian this is the standard deviation; unlike that, it hardly notices an undeclared split.
        sizes = np.abs(known["return"])
        scale = float(np.sqrt(np.pi / 2) * np.minimum(sizes, np.quantile(sizes, 0.98) or np.inf).mean())
        return cls(return_name, scale, centres)

    def daily(self, history: History, level: Floats) -> dict[str, Floats]:
        """Each signal on each day, from that day and those before. A missing input counts as a typical one."""
        signals = {f"level_{span}": smoothed(level, half_life) for span, half_life in HALF_LIVES.items()}
        readings = _readings(history, level, self.return_name)
        for name, centre in self.centres.items():
            scale, limit = (self.return_scale, LARGEST_RETURN) if name == "return" else (1.0, LARGEST_LOG_RATIO)
            missing = np.isnan(readings[name])
            values = np.where(missing, 0.0, np.clip((readings[name] - centre) / scale, -limit, limit))
            for span, half_life in HALF_LIVES.items():
                if f"{name}_{span}" in PRIORS:
                    signals[f"{name}_{span}"] = smoothed(values, half_life)
            if name == "return":
                signals["move_day"] = np.where(missing, np.sqrt(2 / np.pi), np.abs(values))
                signals["move_week"] = np.abs(signals["return_week"])
        return signals
