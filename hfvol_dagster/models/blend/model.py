"""The calendar, the signals and the regressions put together.

The variance of the day h days ahead is exp(`mean_level` + calendar effects of that day +
signals at the origin · b(h)).

The fit is renewed every 5 days, one regression for each horizon.

- It minimizes QLIKE, with older days weighing less (half-life 500 days).
- Each coefficient is shrunk towards a fixed prior, the same for all symbols, and h times as hard at horizon h. So a
  window of 30 days gives mostly the prior. The priors are in `signals.py` and `seasons.py`.
- Spikes are limited. In the signals a day lies within a factor of 20 of the month before, and a return within 4
  standard deviations. An outcome counts as at most 3 times its forecast for the slopes, and 20 times for the
  constant.
- The constant makes outcome ÷ forecast average one, with an allowance for estimation error.
- A path is floored at the window's smallest value, and its status stays `ok`. A half day in a calm spell can get
  there.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from hfvol_dagster.models.base import CannotFit, Estimate, Fitted, History, Model
from hfvol_dagster.models.blend.events import fit_with_events
from hfvol_dagster.models.blend.regression import fit_horizons
from hfvol_dagster.models.blend.seasons import PRIORS, Seasons
from hfvol_dagster.models.blend.series import News, fit_news, named_coefficients, news_today, with_priors_of
from hfvol_dagster.models.blend.signals import INPUTS, Signals, clip_spikes, prior_coefficients
from hfvol_dagster.schema import Floats

WARM_UP = 5
FEWEST_DAYS = 20
DAYS_READ = 500
"""The days that a forecast reads. Earlier days have next to no weight in its signals."""


class Blend(Model):
    """The recommended forecast. Log variance, net of calendar effects, on its own weighted means, returns, downside
    share and jump share, as far as the symbol has them; fitted for each horizon by QLIKE and shrunk towards fixed
    priors. It uses the outside series and events that it is given."""

    inputs: ClassVar[tuple[str, ...]] = INPUTS
    takes_outside: ClassVar[bool] = True
    refit_days: ClassVar[int] = 5

    def fit(self, history: History, horizons: int) -> Fitted:
        if len(history) < FEWEST_DAYS:
            raise CannotFit(f"{len(history)} days are fewer than {FEWEST_DAYS}")
        return fit_with_events(history, lambda rest: self._fit(rest, horizons))

    def _fit(self, history: History, horizons: int) -> "FittedBlend":
        seasons = Seasons.fit(history)
        adjusted = np.log(history.variance) - seasons.log_factors(history, 0)[0]
        level = clip_spikes(adjusted)
        mean_level = float(level.mean())
        signals = Signals.of(history, level - mean_level)
        daily = signals.daily(history, level - mean_level)
        table = np.column_stack(list(daily.values()))
        means = table.mean(axis=0)
        regressors = np.column_stack([np.ones(len(table)), table - means])
        # A spike is an outcome to be paid for in full; a day of next to no variance would only mislead.
        outcome = np.maximum(adjusted, level) - mean_level
        names = ("constant", *daily)
        priors = prior_coefficients(names, horizons)

        def regress(columns: Floats, priors: tuple[Floats, Floats]) -> Floats:
            coefficients = fit_horizons(columns[WARM_UP:], outcome[WARM_UP:], *priors)
            coefficients[:, 0] -= coefficients[:, 1 : len(names)] @ means
            return coefficients

        alone, n = cache(lambda: regress(regressors, priors)), len(history) - WARM_UP - 1
        news, columns = fit_news(history, np.column_stack([regressors[:, 0], table]), level - mean_level)
        joint = regress(np.hstack([regressors, columns]), with_priors_of(news, columns, *priors)) if news else alone()
        return FittedBlend(seasons, signals, mean_level, names, joint, n, news, alone)


@dataclass(frozen=True)
class FittedBlend:
    seasons: Seasons
    signals: Signals
    mean_level: float
    names: tuple[str, ...]
    coefficients: Floats
    """Horizon × the names, and then the signals of the news."""
    n: int
    news: tuple[News, ...]
    without_news: Callable[[], Floats]
    """The coefficients of a fit without the series. It is made only if an origin lacks one."""

    def parameters(self) -> dict[str, Estimate]:
        own, of_news = np.split(self.coefficients[0], [len(self.names)])
        values = dict(zip(self.names, own.tolist(), strict=True))
        values |= dict(zip(PRIORS, self.seasons.effects.tolist(), strict=True))
        values |= named_coefficients(self.news, of_news)
        return {
            name: Estimate(value) for name, value in (values | {"mean_level": self.mean_level, "n": self.n}).items()
        }

    def forecast(self, history: History, horizons: int) -> Floats:
        recent = history[-DAYS_READ:]
        past, ahead = self.seasons.log_factors(recent, horizons)
        level = clip_spikes(np.log(recent.variance) - past) - self.mean_level
        today = np.array([1.0, *(signal[-1] for signal in self.signals.daily(recent, level).values())])
        path = np.exp(self.mean_level + self._levels(recent, today, horizons) + ahead)
        # A half day in a calm spell can be forecast below every day seen. That is no failed fit, for which the rolling
        # loop would take it and put in the window's mean.
        return np.maximum(path, history.variance.min())

    def _levels(self, history: History, today: Floats, horizons: int) -> Floats:
        if not self.news:
            return self.coefficients[:horizons] @ today
        news, lacking = news_today(self.news, history, today)
        levels = self.coefficients[:horizons] @ np.append(today, news)
        # Beside a series the own signals weigh less, so that they alone would answer a crash too calmly.
        return levels + lacking * (self.without_news()[:horizons] @ today - levels) if lacking else levels
