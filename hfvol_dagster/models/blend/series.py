"""What outside series say beyond a symbol's own signals.

Each signal of a series enters as its news: the part that the symbol's own signals do not predict. So a day without a
value has no news, and can stay in the fit.

A series is read as its logarithm (`implied_volatility`) or as its rank in the window (`level`), so its units do not
matter. Each of its signals enters as news: what the symbol's own signals do not predict of it, in standard
deviations, and at most 6 of them.

- `series:NAME:level`: The coefficient of the series' value.
- `series:NAME:change_week`, `change_quarter`: Of that value less its means with half-lives of 2 and 20 days.
- `series:NAME:move`: Of the absolute value of `change_week`.
- `series:NAME:credence`: The probability that the series says anything about the next day. It scales the priors'
  means and variances, so that noise is held near zero.

An origin without a valid value gets the forecast that it would get without the series. After a long gap the series
regains its weight over about 20 days. These values are left out:

- An old one, or one equal to the day before's: last week's VIX must not calm the forecast in a crash. A `level` that
  has no new value on most days, such as a weekly one, keeps them.
- One that is over 4 times, or under a quarter of, the median of the three before it. The limit is wider for a series
  that often takes such steps. So give rare dates as events, and not as a series of zeros and ones.
- An implied volatility that is not positive, or is a factor of 15 from the window's median.
- All of them, if the window has fewer than 60 or they are constant. The series then has no rows in
  `model_parameters`.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from hfvol_dagster.models.base import History
from hfvol_dagster.models.blend.signals import Prior, by_horizon, last_weights, smoothed
from hfvol_dagster.outside import KnownSeries
from hfvol_dagster.schema import Floats

HALF_LIVES = (2, 20)
PRIORS = {
    "level": Prior(0.015, 0.015, 0.015),
    "change_week": Prior(0.06, 0.005, 0.018),
    "change_quarter": Prior(0.045, 0.02, 0.018),
    "move": Prior(0.02, 0.0, 0.012),
}
"""What one standard deviation of news in an implied volatility adds to log variance."""
LEVEL_SPREAD = 0.04
"""The spread of every prior of a series of the kind `level`. Their means are zero, as the sign is unknown."""
DAYS_READ = 170
"""The days that a forecast reads: those of the slowest mean, and some to check its first values against."""
FEWEST_VALUES = 60
LARGEST_STEP = np.log(4.0)
"""The largest valid log ratio to the last three values. VIX has never more than doubled and a bit in a day."""
FARTHEST_VOLATILITY = np.log(15.0)
"""The largest valid log ratio to the window's median. Beyond it, the units have changed."""
LARGEST_NEWS = 6.0
LOG_ODDS = {"implied_volatility": 0.0, "level": -3.0}
"""The log odds, before a fit, that a series tells anything."""
RIDGE = 60.0
"""The penalty in predicting a series from the own signals. Both move slowly, so a window holds few independent days."""
OVERLAP_RIDGE = 0.1


def _steps(values: Floats) -> Floats:
    """How far each value's size lies from the median of the three before it, as a log ratio."""
    sizes = np.log(np.maximum(np.abs(values), np.finfo(np.float64).tiny))
    padded = np.concatenate([sizes[:3][::-1], sizes]) if len(sizes) >= 3 else np.append(np.zeros(3), sizes)
    a, b, c = padded[:-3], padded[1:-2], padded[2:-1]
    return np.asarray(np.abs(sizes - np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))))


def _is_new(known: KnownSeries) -> np.ndarray:
    """A value that repeats the day before's is a weekend's, or that of a feed that has stuck."""
    return ~known.old & np.append(True, known.values[1:] != known.values[:-1])


@dataclass(frozen=True)
class Reader:
    """Turns a series into signals that are free of its units, by what one window shows of it."""

    quantiles: Floats
    largest_step: float
    is_slow: bool
    """Whether it is a level that seldom has a new value, such as a weekly one. Its old values then count."""

    @classmethod
    def of(cls, known: KnownSeries) -> Self | None:
        """None if the window has too few values to learn from."""
        present = np.isfinite(known.values) & ((known.values > 0) | (known.kind == "level"))
        new = present & _is_new(known)
        is_slow = known.kind == "level" and 2 * new.sum() < present.sum()
        values = known.values[present if is_slow else new]
        if len(values) < FEWEST_VALUES or not np.ptp(values):
            return None
        # A series that crosses zero takes steps of any ratio.
        usual_step = np.sort(_steps(values))[int(0.97 * len(values))]
        return cls(np.sort(values), max(LARGEST_STEP, 3 * usual_step), bool(is_slow))

    def readings(self, known: KnownSeries) -> Floats:
        """Two rows: 1 on the days with a valid value, and that value. Both are 0 on other days."""
        values = known.values
        usable = np.isfinite(values) if known.kind == "level" else (values > 0) & (values < np.inf)
        days = np.flatnonzero(usable if self.is_slow else usable & _is_new(known))
        days = days[_steps(values[days]) <= self.largest_step]
        if known.kind == "level":
            # Ranks have no scale, and bound a series that trends out of the range that it was fitted on.
            scaled = np.searchsorted(self.quantiles, values[days]) / len(self.quantiles) - 0.5
        else:
            scaled = np.log(values[days] / self.quantiles[len(self.quantiles) // 2])
            near = np.abs(scaled) <= FARTHEST_VOLATILITY
            days, scaled = days[near], scaled[near]
        readings = np.zeros((2, len(values)))
        readings[0, days], readings[1, days] = 1.0, scaled
        return readings


def _signals(readings: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Days × PRIORS, and each day's weight: 0 without a valid value, and less than 1 just after a long gap.

    `means` are those of the readings: half-life × 2 × days.
    """
    present, level = readings
    week, quarter = level - means[:, 1] / np.maximum(means[:, 0], 1e-9)
    return np.array([level, week, quarter, np.abs(week)]).T, present * np.minimum(2 * means[-1, 0], 1.0)


@cache
def _last_day_weights(days: int) -> Floats:
    """Half-life × days: the weights with which `smoothed` gives its last value."""
    return np.array([last_weights(days, half_life) for half_life in HALF_LIVES])


@dataclass(frozen=True)
class News:
    """The signals of one series, less what the symbol's own signals predict of them, in standard deviations."""

    name: str
    reader: Reader
    predicted: Floats
    """Own signal × PRIORS."""
    scales: Floats
    priors: tuple[Prior, ...]
    credence: float
    """The probability that the series says anything about the next day."""

    def of(self, signals: Floats, weights: Floats, own: Floats) -> Floats:
        return weights[:, None] * _limited((signals - own @ self.predicted) / self.scales)

    def today(self, history: History, own: Floats) -> tuple[Floats, float]:
        """The news at the origin, and its weight."""
        readings = self.reader.readings(history.series[self.name][-DAYS_READ:])
        means = _last_day_weights(readings.shape[1]) @ readings.T
        signals, weights = _signals(readings[:, -1:], means[:, :, None])
        return self.of(signals, weights, own)[0], float(weights[0])


def _limited(news: Floats) -> Floats:
    return np.minimum(np.maximum(news, -LARGEST_NEWS), LARGEST_NEWS)


def _credence(news: Floats, errors: Floats, priors: tuple[Prior, ...], log_odds: float) -> float:
    """The posterior probability that the next day's `errors` depend on `news` as the priors say, and not on nothing."""
    means, _, spreads = np.array(priors).T
    noise, rest, design = max(float(errors.var()), 1e-12), errors - news @ means, news * spreads
    precision, score = np.eye(len(priors)) + design.T @ design / noise, design.T @ rest / noise
    log_odds += (errors @ errors - rest @ rest) / noise / 2
    log_odds += (score @ np.linalg.solve(precision, score) - np.linalg.slogdet(precision)[1]) / 2
    return float(1 / (1 + np.exp(-np.clip(log_odds, -30, 30))))


def fit_news(history: History, own: Floats, level: Floats) -> tuple[tuple[News, ...], Floats]:
    """The series that the window has enough of, and their news on each day (days × PRIORS for each).

    `own` are the symbol's own signals (days × k, the constant first), and `level` is its log variance.
    """
    found, columns = [], [np.empty((len(history), 0))]
    for name, known in history.series.items():
        if not (reader := Reader.of(known)):
            continue
        readings = reader.readings(known)
        means = np.array([[smoothed(row, half_life) for row in readings] for half_life in HALF_LIVES])
        signals, weights = _signals(readings, means)
        days = np.flatnonzero(weights[:-1])
        if len(days) < FEWEST_VALUES:
            continue
        regressors, both = own[days], np.column_stack([signals[days], level[days + 1]])
        penalties = np.diag(RIDGE * (np.arange(own.shape[1]) > 0))
        predicted = np.linalg.solve(regressors.T @ regressors + penalties, regressors.T @ both)
        residuals = both - regressors @ predicted
        scales = np.maximum(residuals[:, :-1].std(axis=0), 1e-9)
        priors = (Prior(0.0, 0.0, LEVEL_SPREAD),) * len(PRIORS) if known.kind == "level" else tuple(PRIORS.values())
        credence = _credence(_limited(residuals[:, :-1] / scales), residuals[:, -1], priors, LOG_ODDS[known.kind])
        found.append(News(name, reader, predicted[:, :-1].astype(np.float64), scales, priors, credence))
        columns.append(found[-1].of(signals, weights, own))
    return tuple(found), np.hstack(columns)


def with_priors_of(news: tuple[News, ...], columns: Floats, means: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """The priors of the own signals, followed by those of the news. A series that looks like noise is held at zero."""
    credences = np.repeat([one.credence for one in news], len(PRIORS))
    further, widths = by_horizon([prior for one in news for prior in one.priors], len(means))
    further = further * credences
    if len(news) > 1:
        # Series that say the same share what each would be believed to add alone.
        believed = columns * credences
        moments = believed.T @ believed + OVERLAP_RIDGE * len(columns) * np.eye(len(credences))
        within = np.kron(np.eye(len(news)), np.ones((len(PRIORS), len(PRIORS))))
        further = np.linalg.solve(moments, (moments * within) @ further.T).T
    return np.hstack([means, further]), np.append(spreads, widths * credences**0.5)


def news_today(news: tuple[News, ...], history: History, own: Floats) -> tuple[Floats, float]:
    """The news at the origin, whose own signals are `own`, and the share of the credible series that it lacks."""
    found = [one.today(history, own) for one in news]
    lacking = sum(one.credence * (1 - weight) for one, (_, weight) in zip(news, found, strict=True))
    return np.concatenate([values for values, _ in found]), lacking / sum(one.credence for one in news)


def named_coefficients(news: tuple[News, ...], coefficients: Floats) -> dict[str, float]:
    """The coefficients of one horizon, under names that no model has of its own."""
    names = (f"series:{one.name}:{signal}" for one in news for signal in PRIORS)
    named = dict(zip(names, coefficients.tolist(), strict=True))
    return named | {f"series:{one.name}:credence": one.credence for one in news}
