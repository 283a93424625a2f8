"""What the days around an event add to the variance. It is taken out before a model is fitted, and put back after.

The effects come from a ridge regression like the calendar's, with a prior of zero. An event with no past case in the
window adds nothing, and one case counts for about half. A day near several dates of one event has one mark: the first
of day 0, 1, -1 and 2. A forecast for an event's day is capped like any other.

- `event:NAME:day_-1` to `day_2`: The log of the factor on that day's expected variance.
- `event:NAME:n`: The event's days in the window.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hfvol_dagster.models.base import Estimate, Fitted, History
from hfvol_dagster.models.blend.regression import NOISE_VARIANCE, RATIO_LIMIT_FOR_LEVEL
from hfvol_dagster.models.blend.seasons import LOCAL_HALF_LIFE
from hfvol_dagster.models.blend.signals import clip_spikes, expected_from_before
from hfvol_dagster.outside import EVENT_DAYS
from hfvol_dagster.schema import Bools, Floats, Ints

NEAREST_FIRST = (0, 1, -1, 2)
"""A day near several dates of one event has only the first of these marks, so that their effects do not pile up."""
SMALL_EFFECT, LARGE_EFFECT = 0.1, 0.5
"""The least and the most that a prior's spread can be, in log variance. At the most, one case counts for half."""
REWEIGHTINGS = 3
PRIOR_CASES = 8
"""The weight of the belief that an event's days are no more erratic than others."""
POWERS = {"rq5": 2.0, "return_cc": 0.5, "return_oc": 0.5, "rv5": 1.0, "bv5": 1.0, "rsv5_down": 1.0}
"""How each input scales with the variance."""
UNMARKED = len(EVENT_DAYS)
_BITS = 2 ** np.arange(UNMARKED, dtype=np.uint8)
_PLACES = [EVENT_DAYS.index(day) for day in NEAREST_FIRST]
_NEAREST = np.array([next((at for at in _PLACES if bits >> at & 1), UNMARKED) for bits in range(2**UNMARKED)])


def _places(marks: Bools) -> Ints:
    """For each day, the position in EVENT_DAYS of the mark that counts, or UNMARKED."""
    return np.asarray(_NEAREST.take(marks.view(np.uint8) @ _BITS))


@dataclass(frozen=True)
class EventEffects:
    """What events add to log variance. A row is an event; a column is one of EVENT_DAYS, or lastly any other day."""

    names: tuple[str, ...]
    typical: Floats
    """The effect on the mean of the log, which is taken out of past days."""
    expected: Floats
    """The effect on the log of the mean. It is higher where some cases bring far more than others."""
    cases: Ints

    @classmethod
    def fit(cls, history: History) -> Self:
        """Ridge regression of log variance on the marks, both less their mean over the last few days.

        Most marks do next to nothing and a few do much, so each prior's spread follows its own estimate.
        """
        marks = np.vstack([_places(own[:, 0]) == np.arange(UNMARKED)[:, None] for own in history.events.values()])
        columns = (*marks.astype(np.float64), clip_spikes(np.log(history.variance)))
        changes = np.array([column - expected_from_before(column, LOCAL_HALF_LIFE) for column in columns])
        design, outcome = changes[:-1], changes[-1]
        moments, products = design @ design.T, design @ outcome
        effects = np.full(len(marks), LARGE_EFFECT)
        for _ in range(REWEIGHTINGS):
            spreads = np.clip(2 * np.abs(effects), SMALL_EFFECT, LARGE_EFFECT)
            effects = np.linalg.solve(moments + np.diag(NOISE_VARIANCE / spreads**2), products)

        ratios = np.minimum(np.exp(outcome - effects @ design), RATIO_LIMIT_FOR_LEVEL)
        cases = marks.sum(axis=1)
        # Events that mark the same days share the excess of those days.
        overlaps = marks.astype(np.float64) @ marks.T + PRIOR_CASES * np.eye(len(marks))
        excess = np.linalg.solve(overlaps, marks @ (ratios / ratios.mean() - 1))
        both = np.zeros((2, len(history.events), UNMARKED + 1))
        both[:, :, :-1] = np.reshape([effects, effects + np.log1p(np.maximum(excess, -0.5))], (2, -1, UNMARKED))
        return cls(tuple(history.events), both[0], both[1], cases[EVENT_DAYS.index(0) :: UNMARKED])

    def parameters(self) -> dict[str, Estimate]:
        named: dict[str, Estimate] = {}
        for name, effects, cases in zip(self.names, self.expected.tolist(), self.cases.tolist(), strict=True):
            named |= {f"event:{name}:day_{day}": Estimate(effects[at]) for at, day in enumerate(EVENT_DAYS)}
            named[f"event:{name}:n"] = Estimate(cases)
        return named

    def removed_from(self, history: History) -> History:
        """The history as it would have been without the events."""
        factors = self._factors(self.typical, history, np.s_[:, 0])
        inputs = {name: values / factors ** POWERS.get(name, 0.0) for name, values in history.inputs.items()}
        return replace(history, variance=history.variance / factors, inputs=inputs, events={})

    def factors_ahead(self, history: History, horizons: int) -> Floats:
        """What the events multiply the variance by on each of the next days."""
        return self._factors(self.expected, history, np.s_[-1, 1 : horizons + 1])

    def _factors(self, effects: Floats, history: History, days: tuple[int | slice, ...]) -> Floats:
        logs = (own[_places(history.events[name][days])] for name, own in zip(self.names, effects, strict=True))
        return np.asarray(np.exp(sum(logs)))


def scaled(path: Floats, factors: Floats, own_floor: float, floor: float) -> Floats:
    """A model's path times `factors`, so that the rolling loop replaces just those values that it would have replaced.

    It takes a value below the window's smallest, `floor`, for a failed one. `own_floor` is the smallest that the model
    saw.
    """
    return np.where(path < own_floor, 0.0, np.maximum(path * factors, floor))


@dataclass(frozen=True)
class FittedWithEvents:
    effects: EventEffects
    rest: Fitted

    def parameters(self) -> Mapping[str, Estimate]:
        return {**self.rest.parameters(), **self.effects.parameters()}

    def forecast(self, history: History, horizons: int) -> Floats:
        rest = self.effects.removed_from(history)
        factors = self.effects.factors_ahead(history, horizons)
        return scaled(self.rest.forecast(rest, horizons), factors, rest.variance.min(), history.variance.min())


def fit_with_events(history: History, fit: Callable[[History], Fitted]) -> Fitted:
    """Fit a model that knows nothing of events to a history that may have some."""
    if not history.events:
        return fit(history)
    effects = EventEffects.fit(history)
    return FittedWithEvents(effects, fit(effects.removed_from(history)))
