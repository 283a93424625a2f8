"""Outside series and events for the linear models, as factors on the forecast that the model makes without them.

The model is fitted as usual, to the variance net of the events' effects. Its forecast is then multiplied by a factor
for the events, and one for what the series say beyond the means of past log variance. Both are estimated as in
`blend`, under the same parameter names. So the series is no further regressor in the model's own equation, and where
it is missing its factor is 1. A value that is `below_window` gets neither factor.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hfvol_dagster.models.base import Estimate, Fitted, History, Model
from hfvol_dagster.models.blend.events import fit_with_events, scaled
from hfvol_dagster.models.blend.model import DAYS_READ, WARM_UP
from hfvol_dagster.models.blend.regression import fit_horizons
from hfvol_dagster.models.blend.series import News, fit_news, named_coefficients, news_today, with_priors_of
from hfvol_dagster.models.blend.signals import HALF_LIVES, clip_spikes, prior_coefficients, smoothed
from hfvol_dagster.schema import Floats

OWN_SIGNALS = ("constant", *(f"level_{span}" for span in HALF_LIVES))


class Adjustable(Model):
    """A model that takes series and events without reading them: the rolling loop fits it through `fit_adjusted`."""

    takes_outside: ClassVar[bool] = True


def fit_adjusted(history: History, horizons: int, fit: Callable[[History], Fitted]) -> Fitted:
    """`fit` on the history net of its events, with factors for the events and for the news in the series."""
    return fit_with_events(history, lambda rest: _with_series(rest, horizons, fit(rest)))


def _own_signals(level: Floats) -> Floats:
    """The means of past log variance. They stand for what any of these models knows."""
    return np.column_stack([np.ones(len(level)), *(smoothed(level, half_life) for half_life in HALF_LIVES.values())])


def _with_series(history: History, horizons: int, plain: Fitted) -> Fitted:
    if not history.series:
        return plain
    level = clip_spikes(np.log(history.variance))
    mean_level = float(level.mean())
    own = _own_signals(level - mean_level)
    news, columns = fit_news(history, own, level - mean_level)
    if not news:
        return plain
    priors = with_priors_of(news, columns, *prior_coefficients(OWN_SIGNALS, horizons))
    coefficients = fit_horizons(np.hstack([own, columns])[WARM_UP:], level[WARM_UP:] - mean_level, *priors)
    return FittedWithSeries(plain, mean_level, news, coefficients[:, len(OWN_SIGNALS) :])


@dataclass(frozen=True)
class FittedWithSeries:
    plain: Fitted
    mean_level: float
    news: tuple[News, ...]
    coefficients: Floats
    """Horizon × signal."""

    def parameters(self) -> Mapping[str, Estimate]:
        further = named_coefficients(self.news, self.coefficients[0])
        return {**self.plain.parameters(), **{name: Estimate(value) for name, value in further.items()}}

    def forecast(self, history: History, horizons: int) -> Floats:
        own = _own_signals(clip_spikes(np.log(history.variance[-DAYS_READ:])) - self.mean_level)[-1]
        factors = np.exp(self.coefficients[:horizons] @ news_today(self.news, history, own)[0])
        floor = history.variance.min()
        return scaled(self.plain.forecast(history, horizons), factors, floor, floor)
