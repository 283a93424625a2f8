"""What outside series say beyond a symbol's own signals.

Each signal of a series enters as its news: the part that the symbol's own signals do not predict. So a day without a
value has no news, and the own signals keep the coefficients that they have without the series.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hfvol_dagster.models.base import History
from hfvol_dagster.models.blend.signals import smoothed
from hfvol_dagster.outside import KnownSeries
from hfvol_dagster.schema import Floats

HALF_LIVES = {"change_week": 2, "change_quarter": 20}
SIGNALS = ("level", *HALF_LIVES)
DAYS_READ = 170
"""By a forecast: all that the slowest mean holds, and some days to check its first values against."""
FEWEST_VALUES = 60
LARGEST_STEP = np.log(4.0)
"""From the last three values. VIX has never more than doubled and a bit in a day."""
FARTHEST_VOLATILITY = np.log(15.0)
"""From the window's median. Beyond it, the units have changed."""
LARGEST_NEWS = 4.0
SPREAD = 0.05
"""Of the prior, around zero, of what one standard deviation of news adds to log variance."""
LOG_ODDS = -2.0
"""That a series tells anything, before a fit."""
RIDGE = 1e-3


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

    def signals(self, known: KnownSeries) -> tuple[Floats, Floats]:
        """Days × SIGNALS, and each day's weight: 0 without a sound value, and less than 1 just after a long gap."""
        values = known.values
        usable = np.isfinite(values) if known.kind == "level" else (values > 0) & (values < np.inf)
        days = np.flatnonzero(usable if self.is_slow else usable & _is_new(known))
        days = days[_steps(values[days]) <= self.largest_step]
        if known.kind == "level":
            # Ranks have no scale, and bound a series that trends out of the range that it was fitted on.
            readings = np.searchsorted(self.quantiles, values[days]) / len(self.quantiles) - 0.5
        else:
            readings = np.log(values[days] / self.quantiles[len(self.quantiles) // 2])
            near = np.abs(readings) <= FARTHEST_VOLATILITY
            days, readings = days[near], readings[near]
        present, level = np.zeros((2, len(values)))
        present[days], level[days] = 1.0, readings
        signals = [level]
        for half_life in HALF_LIVES.values():
            share = smoothed(present, half_life)
            signals.append(level - smoothed(level, half_life) / np.maximum(share, 1e-9))
        return np.array(signals).T, present * np.minimum(2 * share, 1.0)


@dataclass(frozen=True)
class News:
    """The signals of one series, less what the symbol's own signals predict of them, in standard deviations."""

    name: str
    reader: Reader
    predicted: Floats
    """Own signal × SIGNALS."""
    scales: Floats
    credence: float
    """The probability that the series says anything about the next day."""

    def of(self, signals: Floats, weights: Floats, own: Floats) -> Floats:
        return weights[:, None] * _limited((signals - own @ self.predicted) / self.scales)

    def today(self, history: History, own: Floats) -> Floats:
        signals, weights = self.reader.signals(history.series[self.name][-DAYS_READ:])
        return np.asarray(self.of(signals[-1:], weights[-1:], own)[0])


def _limited(news: Floats) -> Floats:
    return np.minimum(np.maximum(news, -LARGEST_NEWS), LARGEST_NEWS)


def _credence(news: Floats, errors: Floats) -> float:
    """The posterior probability that `errors` depend on `news` as the prior has it, rather than not at all."""
    noise = max(float(errors.var()), 1e-12)
    precision = np.eye(len(SIGNALS)) + SPREAD**2 / noise * news.T @ news
    score = SPREAD / noise * news.T @ errors
    log_odds = LOG_ODDS + (score @ np.linalg.solve(precision, score) - np.linalg.slogdet(precision)[1]) / 2
    return float(1 / (1 + np.exp(-np.clip(log_odds, -30, 30))))


def fit_news(history: History, own: Floats, level: Floats) -> tuple[tuple[News, ...], Floats]:
    """The series that the window has enough of, and their news on each day (days × 3 for each).

    `own` are the symbol's own signals (days × k, with the constant), and `level` is its log variance.
    """
    found, columns = [], [np.empty((len(history), 0))]
    for name, known in history.series.items():
        if not (reader := Reader.of(known)):
            continue
        signals, weights = reader.signals(known)
        days = np.flatnonzero(weights[:-1])
        if len(days) < FEWEST_VALUES:
            continue
        regressors, both = own[days], np.column_stack([signals[days], level[days + 1]])
        predicted = np.linalg.solve(regressors.T @ regressors + RIDGE * np.eye(own.shape[1]), regressors.T @ both)
        residuals = both - regressors @ predicted
        scales = np.maximum(residuals[:, :-1].std(axis=0), 1e-9)
        credence = _credence(_limited(residuals[:, :-1] / scales), residuals[:, -1])
        found.append(News(name, reader, predicted[:, :-1].astype(np.float64), scales, credence))
        columns.append(found[-1].of(signals, weights, own))
    return tuple(found), np.hstack(columns)


def with_priors_of(news: tuple[News, ...], means: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """The priors of the own signals, followed by those of the news. A series that looks like noise is held at zero."""
    further = np.repeat([SPREAD * one.credence**0.5 for one in news], len(SIGNALS))
    return np.hstack([means, np.zeros((len(means), len(further)))]), np.append(spreads, further)


def news_today(news: tuple[News, ...], history: History, own: Floats) -> Floats:
    """At the origin, whose own signals are `own`."""
    return np.concatenate([one.today(history, own) for one in news])


def named_coefficients(news: tuple[News, ...], coefficients: Floats) -> dict[str, float]:
    """The coefficients of one horizon, under names that no model has of its own."""
    names = (f"series:{one.name}:{signal}" for one in news for signal in SIGNALS)
    named = dict(zip(names, coefficients.tolist(), strict=True))
    return named | {f"series:{one.name}:credence": one.credence for one in news}
