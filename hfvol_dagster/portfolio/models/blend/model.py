"""Two forecasts from realized covariances and one from daily returns, put together."""

import numpy as np

from hfvol_dagster.portfolio.models.blend.recolouring import recolouring
from hfvol_dagster.portfolio.models.blend.variances import LEAST_VARIANCE, Variances
from hfvol_dagster.portfolio.models.days import Days, log_variances
from hfvol_dagster.portfolio.models.matrices import correlation, decay_of, diagonal, outer, recency_weights
from hfvol_dagster.schema import Floats

CORRELATION_WEIGHTS = {2: 0.25, 8: 0.3, 40: 0.35, 250: 0.1}
"""By the half-life, in days, of the mean of realized covariances whose correlations they weigh."""
DECAYS = np.array([decay_of(half_life) for half_life in CORRELATION_WEIGHTS])[:, None, None]
SAMPLED_DAYS = 40
"""The mean correlation forecast of a window is taken on so many of its days: all would take most of a fit's time."""
LARGEST_SURPRISE = 20.0
LARGEST_EXCESS = 2.0
MEMBERS_SHARE = 1 / 3
DAILY_DECAY, DAILY_REACTION = decay_of(8), 0.75


def daily_share(members: int) -> float:
    """The weight of the forecast from daily returns, which say less about a matrix the larger it is."""
    return 0.2 / (1 + members / 50)


class Blend:
    """A mean of three forecasts.

    Two are D R D: one for the members, which follows each one's own variance, and one for their principal components,
    which follows the market and the spreads, where the errors of the members' variances would not cancel. The third is
    a weighted mean of r r', which sees what happens overnight.
    """

    def __init__(self, window: Days) -> None:
        days, n = window.returns.shape
        self.units = np.exp(log_variances(window).mean(axis=0) / 2)
        realized, returns = self._standardized(window)

        sampled = np.unique(np.linspace(0, days, SAMPLED_DAYS + 1).astype(int))
        ages = sampled[:, None] - np.arange(days)
        kernels = (ages > 0) * (1 - DECAYS) * DECAYS ** np.maximum(ages - 1, 0) + DECAYS ** sampled[:, None] / days
        means = np.tensordot(kernels, realized, 1)
        self.means = means[:, -1]

        # Each day counts alike in the components, so that they are not those of the last crisis.
        shape = np.tensordot(1 / (diagonal(realized).sum(axis=1) + LEAST_VARIANCE), realized, 1)
        self.bases = [
            BasisForecast(axes, realized, returns, means, sampled) for axes in (np.eye(n), np.linalg.eigh(shape)[1])
        ]

        self.long_run = returns.T @ returns / days
        weights = (1 - DAILY_DECAY) * DAILY_DECAY ** np.arange(days)[::-1] + DAILY_DECAY**days / days
        self.daily = (returns.T * weights) @ returns

    def forecast(self) -> Floats:
        members, components = (basis.forecast(self.means) for basis in self.bases)
        # A shock to one member shows in all components, which would hand some of it on to the other members.
        components *= outer(np.sqrt(np.minimum(LARGEST_EXCESS * diagonal(members) / diagonal(components), 1)))
        intraday = MEMBERS_SHARE * members + (1 - MEMBERS_SHARE) * components
        daily = DAILY_REACTION * self.daily + (1 - DAILY_REACTION) * self.long_run
        share = daily_share(len(daily))
        return ((1 - share) * intraday + share * daily) * outer(self.units)

    def update(self, day: Days) -> None:
        (realized,), (returns,) = self._standardized(day)
        self.means = DECAYS * self.means + (1 - DECAYS) * realized
        self.daily = DAILY_DECAY * self.daily + (1 - DAILY_DECAY) * outer(returns)
        for basis in self.bases:
            basis.variances.update(basis.realized_variances(realized), returns @ basis.axes)

    def _standardized(self, days: Days) -> tuple[Floats, Floats]:
        """Rescale to each member's units. An extreme day's matrix is shrunk, or it would rule the correlations."""
        excess = np.fmax(diagonal(days.realized) / (LARGEST_SURPRISE * days.usual), 1)
        return days.realized * outer(1 / (self.units * np.sqrt(excess))), days.returns / self.units


class BasisForecast:
    """D R D for the portfolios in the columns of `axes`, which are orthonormal."""

    def __init__(self, axes: Floats, realized: Floats, returns: Floats, means: Floats, sampled: np.ndarray) -> None:
        """`means` are the weighted means of `realized` after the `sampled` numbers of days."""
        self.axes, returns = axes, returns @ axes
        self.variances = Variances(self.realized_variances(realized), returns)
        weights = recency_weights(len(returns) + 1)[sampled]
        expected = np.average(self._correlations(means), axis=0, weights=weights)
        shocks = returns / np.sqrt(self.variances.in_sample)
        self.colours = recolouring(expected, shocks, recency_weights(len(returns)))

    def realized_variances(self, realized: Floats) -> Floats:
        return np.einsum("...ij,ij->...j", realized @ self.axes, self.axes)

    def forecast(self, means: Floats) -> Floats:
        loadings = (self.axes * np.sqrt(self.variances.next)) @ self.colours
        return loadings @ self._correlations(means) @ loadings.T

    def _correlations(self, means: Floats) -> Floats:
        turned = self.axes.T @ means @ self.axes + LEAST_VARIANCE * np.eye(len(self.axes))
        return np.tensordot(list(CORRELATION_WEIGHTS.values()), correlation(turned), 1)
