"""Close-to-close variances of several series, each by a regression for its log realized variance."""

from typing import NamedTuple

import numpy as np

from hfvol_dagster.portfolio.models.days import MONTH, held_over_gaps
from hfvol_dagster.portfolio.models.matrices import decay_of, recency_weights, smooth, whole_day_scale
from hfvol_dagster.schema import Floats

LEAST_VARIANCE = 1e-9
"""In units in which a member's is about one. What is below it is rounding, as between two identical members."""
LARGEST_SURPRISE = 3.0
"""In log variance, against the month before."""
LARGEST_RETURN = 4.0
NOISE_VARIANCE = 0.75
"""It sets the weight of a prior against the days: three times a typical squared error, as errors cluster."""


class Prior(NamedTuple):
    mean: float
    spread: float


# By the half-life of each signal's weighted mean, in days.
LEVELS = {0: Prior(0.2, 0.1), 2: Prior(0.4, 0.1), 8: Prior(0.2, 0.1), 40: Prior(0.1, 0.1)}
# A series may be short as well as long, so no sign is expected.
RETURNS = {0: Prior(0.0, 0.035), 2: Prior(0.0, 0.15), 8: Prior(0.0, 0.2)}
# Of the last day and the last week: the size of the return, and how much more the other series' variances have risen.
MOVES = (Prior(0.05, 0.06), Prior(0.1, 0.1))
OTHERS = (Prior(0.05, 0.1), Prior(0.05, 0.1))
CONSTANT = Prior(0.0, 1.0)
PRIORS = (CONSTANT, *LEVELS.values(), *RETURNS.values(), *MOVES, *OTHERS)
"""In the order of the signals."""


class Means:
    """Exponentially weighted means with several half-lives, which remember where they stand."""

    def __init__(self, half_lives: tuple[int, ...], start: Floats) -> None:
        self.half_lives, self.latest = half_lives, [start] * len(half_lives)

    def over(self, values: Floats) -> list[Floats]:
        """Each mean before the first of these days, and after each."""
        paths = [smooth(values, decay_of(h), start) for h, start in zip(self.half_lives, self.latest, strict=True)]
        self.latest = [path[-1] for path in paths]
        return paths


class Variances:
    """Log realized variance on weighted means of itself, of the other series, and of returns, shrunk to the priors."""

    def __init__(self, realized: Floats, returns: Floats) -> None:
        """Fit on realized variances and returns, both days × series."""
        realized = held_over_gaps(realized, LEAST_VARIANCE, np.maximum(np.median(realized, axis=0), LEAST_VARIANCE))
        self.last, self.mean_log = realized[-1], np.log(realized).mean(axis=0)
        logs, zero = np.log(realized) - self.mean_log, np.zeros_like(self.last)
        start = logs[:MONTH].mean(axis=0)
        self.usual, self.levels = Means((8,), start), Means(tuple(LEVELS), start)
        self.returns = Means(tuple(RETURNS), zero)
        self.return_scale = np.sqrt(whole_day_scale(returns, realized) + LEAST_VARIANCE / np.exp(self.mean_log))

        signals, outcome = self._advance(logs, returns, start)
        past = signals[:-1].transpose(1, 0, 2)
        means, spreads = np.array(PRIORS).T
        penalties, weights = NOISE_VARIANCE / spreads**2, recency_weights(len(logs))
        weighted = past.transpose(0, 2, 1) * weights
        moments = weighted @ outcome.T[..., None] + (penalties * means)[:, None]
        self.slopes = np.linalg.solve(weighted @ past + np.diag(penalties), moments)[..., 0]

        fitted = np.exp(self.mean_log + (signals * self.slopes).sum(axis=2))
        self.scale = whole_day_scale(returns, fitted[:-1], weights)
        self.in_sample = self.scale * fitted[:-1] + LEAST_VARIANCE
        self.next = self.scale * fitted[-1] + LEAST_VARIANCE

    def update(self, realized: Floats, returns: Floats) -> None:
        """Move `next` on by one day."""
        before = np.log(self.last) - self.mean_log
        self.last = np.where(realized > LEAST_VARIANCE, realized, self.last)
        signals, _ = self._advance(np.log(self.last[None]) - self.mean_log, returns[None], before)
        self.next = self.scale * np.exp(self.mean_log + (signals[-1] * self.slopes).sum(axis=1)) + LEAST_VARIANCE

    def _advance(self, logs: Floats, returns: Floats, before: Floats) -> tuple[Floats, Floats]:
        """The signals before the first day and after each (day × series × signal), and the logs as they count."""
        usual = self.usual.over(logs)[0][:-1]
        # One extreme day may be a bad price, but a second is believed.
        highest = np.maximum(usual + LARGEST_SURPRISE, np.vstack([before, logs[:-1]]))
        logs = np.clip(logs, usual - LARGEST_SURPRISE, highest)
        day, week, _, half_year = levels = self.levels.over(logs)
        moves = returns / (self.return_scale * np.exp((self.mean_log + usual) / 2))
        signed = self.returns.over(np.clip(moves, -LARGEST_RETURN, LARGEST_RETURN))
        others = [(own := level - half_year).mean(axis=1, keepdims=True) - own for level in (day, week)]
        signals = [np.ones_like(day), *levels, *signed, np.abs(signed[0]), np.abs(signed[1]), *others]
        return np.stack(signals, axis=-1), logs
