"""How much a scheduled event raises the variance of the return on the days around it, learned from its past days.

The forecast variance is multiplied by a factor of at least 1, learned from that model's own squared residuals around
the symbol's past events, relative to those of other days. Residuals are divided by the factor of their day, so
earnings gaps leave the other days' tails.

The factors by day:

- The event's day and the next, together: Their mean starts at 4, with the weight of two days. Past events count with
  a half-life of 24 events.
- Each of the two: A share of that excess, by their recent residuals, with a half-life of 3 events. So the dates need
  not say whether news comes before the open or after the close.
- The day before, and the second day after: Each starts at 1, with the weight of 24 days.

A residual counts as at most three times the size that was expected of it.

Special cases:

- No past event since the model's first forecast: VaR and ES double on the event's day and the next.
- Two events on one day: Their excess variances add up. Each learns from the day by its part of the variance.
- A closed day: The event counts on the next trading day.
- A halt: Carried forecasts are raised too. The return across it is tested with the root mean square of its days'
  `event_scale`. The row for the day of reopening is for that one day, and lacks an event that fell within the halt.
- A large gap: It raises the floor after a shock only by its size relative to `event_scale`.
- A company moves its reports to the other side of the session: The first such report is underestimated, and the split
  follows within about a year.
- `rescale = false`: The factors still apply.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hfvol_dagster.calendars import Calendar
from hfvol_dagster.outside import event_marks
from hfvol_dagster.risk.filtered import CLIP, adaptive_scales, warm_up_length
from hfvol_dagster.schema import Bools, Floats, Ints

Marks = Mapping[str, Bools]
"""By event, what `event_marks` gives: the last axis is the day before it, its own day, and the two after."""

PRIOR = 4.0
"""The variance factor of an event's day and the next, before any is seen. That of the other two days is 1."""
SIZE_PRIOR_DAYS, SHARE_PRIOR_DAYS, QUIET_PRIOR_DAYS = 2.0, 0.5, 24.0
"""The weights of the priors: of those two days' mean factor, of its even split, and of the other two days' 1."""
SIZE_HALF_LIFE, SHARE_HALF_LIFE = 24, 3
"""The half-lives of the factors' size and of their split, counted in events."""


class EventFactors(NamedTuple):
    """What each origin knows of the events."""

    excess: dict[str, Floats]
    """By event, origins × 4: the variance that it adds on each day around it, as a multiple of the usual."""

    def added(self, marks: Marks) -> dict[str, Floats]:
        """What each event adds to the factor of `on`."""
        return {name: np.einsum("t...k,tk->t...", marks[name], excess) for name, excess in self.excess.items()}

    def on(self, marks: Marks) -> Floats:
        """The variance factors, at least 1, of any days after each origin. Events on one day add up.

        The marks are origins × 4 for one day each, or origins × days × 4. The result lacks their last axis.
        """
        return np.asarray(sum(self.added(marks).values(), 1.0))


def marks_of(events: Mapping[str, ArrayLike], days: np.ndarray, calendar: Calendar | None) -> dict[str, Bools]:
    """The marks of these trading days, from each event's dates."""
    if calendar is None:
        if events:
            raise ValueError('events need the calendar that tells the days around them, as in get_calendar("XNYS").')
        return {}
    return {name: event_marks(np.asarray(events[name], "M8[D]"), days, calendar) for name in sorted(events)}


def fit_event_factors(variances: Floats, returns: Floats, spans: Ints, marks: Marks) -> EventFactors:
    """Learn each event's factors from the squared residuals of its past days, relative to those of other days.

    Row t of each argument has origin t's next day: the model's variance, the return (NaN if unknown), the days that
    this spans, and the marks. Row t of the result uses the rows before t.
    """
    has_return = np.isfinite(variances) & (variances > 0) & np.isfinite(returns)
    factors, fitted = np.ones(len(variances)), EventFactors({})
    # The usual scale is itself raised by the events, until a first pass has taken them out.
    for _ in range(2 if marks else 0):
        residuals = residuals_of(returns, spans, variances * factors, has_return)
        scales, usual = adaptive_scales(residuals)[:-1], np.full(len(variances), np.nan)
        scales[: warm_up_length(residuals)] = np.nan
        usual[has_return] = np.square(scales)
        fitted = _learn(variances, np.square(returns) / usual, spans, marks)
        factors = fitted.on(marks)
    return fitted


def residuals_of(returns: Floats, spans: Ints, variance: Floats, has_return: Bools) -> Floats:
    """Each known return over the volatility that was forecast for the days that it spans."""
    return returns[has_return] / np.sqrt(spans[has_return] * mean_over_spans(variance, spans, has_return)[has_return])


def mean_over_spans(values: Floats, spans: Ints, has_return: Bools) -> Floats:
    """Replace the value of each day that has a return by the mean over the days that this return spans."""
    means = values.copy()
    for day in np.flatnonzero(has_return & (spans > 1)):
        means[day] = np.nanmean(values[max(0, day + 1 - spans[day]) : day + 1])
    return means


class _Sums:
    """Discounted sums of the squared residuals on each day around one event."""

    def __init__(self, half_life: float) -> None:
        self.half_life, self.squares, self.weights = half_life, [0.0] * 4, [0.0] * 4

    def add(self, day: int, square: float, weight: float) -> None:
        decay = 0.5 ** (weight / self.half_life)
        self.squares[day] = decay * self.squares[day] + weight * square
        self.weights[day] = decay * self.weights[day] + weight

    def mean(self, days: slice, prior: float, prior_days: float) -> float:
        return (prior_days * prior + sum(self.squares[days])) / (prior_days + sum(self.weights[days]))


class _Event:
    """One event's factors, as its days are seen.

    News before the open moves the event's own day, and news after the close the next. What the two add together is
    learned slowly, and how they share it quickly, as a company may change its habit.
    """

    def __init__(self) -> None:
        self.slow, self.quick = _Sums(SIZE_HALF_LIFE), _Sums(SHARE_HALF_LIFE)
        self.factors = [1.0, PRIOR, PRIOR, 1.0]

    def add(self, day: int, square: float, weight: float) -> None:
        self.slow.add(day, square, weight)
        self.quick.add(day, square, weight)
        size = self.slow.mean(slice(1, 3), PRIOR, SIZE_PRIOR_DAYS)
        own, following = (self.quick.mean(slice(at, at + 1), size, SHARE_PRIOR_DAYS) for at in (1, 2))
        eve, later = (max(1.0, self.slow.mean(slice(at, at + 1), 1.0, QUIET_PRIOR_DAYS)) for at in (0, 3))
        excess = 2 * max(0.0, size - 1) / (own + following)
        self.factors = [eve, 1 + excess * own, 1 + excess * following, later]


def _learn(variances: Floats, squares: Floats, spans: Ints, marks: Marks) -> EventFactors:
    """Update each event's factors day by day. `squares` are the squared returns over the usual squared residual."""
    events, modelled = {name: _Event() for name in sorted(marks)}, np.nan_to_num(variances).tolist()
    known = np.flatnonzero(np.isfinite(squares))
    within: dict[int, list[tuple[str, int, int]]] = defaultdict(list)
    for name in events:
        rows, days = np.nonzero(marks[name])
        ends = np.append(known, -1)[np.searchsorted(known, rows)]
        covered = (ends >= rows) & (ends - spans[ends] < rows)
        for end, row, day in np.column_stack([ends, rows, days])[covered].tolist():
            within[end].append((name, row, day))

    states = {name: [event.factors] for name, event in events.items()}
    for end, found in sorted(within.items()):
        parts = [(events[name], day, events[name].factors[day], modelled[row]) for name, row, day in found]
        expected = sum(modelled[max(0, end + 1 - spans[end]) : end + 1])
        expected += sum((factor - 1) * variance for _, _, factor, variance in parts)
        surprise = min(float(squares[end]) / expected, CLIP**2)
        for event, day, factor, variance in parts:
            # A return says little about an event that is a small part of its variance, beside other events or days.
            event.add(day, factor * surprise, (factor * variance / expected) ** 2)
        for name, event in events.items():
            states[name].append(event.factors)
    seen = np.searchsorted(sorted(within), np.arange(len(variances)))
    return EventFactors({name: np.array(factors)[seen] - 1 for name, factors in states.items()})


def event_names(added: Mapping[str, Floats], count: int) -> pl.Series:
    """For each of `count` days, the events that add to its variance, joined by commas; None where none does."""
    names = np.full(count, None, dtype=object)
    for name in sorted(added):
        for day in np.flatnonzero(added[name] > 0):
            names[day] = name if names[day] is None else f"{names[day]}, {name}"
    return pl.Series(names.tolist(), dtype=pl.String)
