"""A book's VaR and ES for several days. Each origin's weights are held throughout.

A portfolio's covariance forecast is for one day. Its variance on day k is u + (V_1 - u) k^-0.1, where u is the
variance of the origin's weights under the mean of the model's past forecasts, with a half-life of 350 days. So 79% of
a crisis or a calm is left on the tenth day.
"""

from collections.abc import Collection, Mapping

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.portfolio.events import fit_book_events
from hfvol_dagster.portfolio.risk import History, checked_history, variance_ratios
from hfvol_dagster.risk.events import Marks
from hfvol_dagster.risk.horizon_backtests import summed_returns
from hfvol_dagster.risk.horizons import Paths, checked_horizons, over_horizon
from hfvol_dagster.schema import Floats, Ints

USUAL_HALF_LIFE = 350
REVERSION = 0.1
"""Of the distance between tomorrow's variance and the usual one, k^-REVERSION is left on day k: 79% on the tenth."""


@takes_pandas
def forecast_book_horizon_risk(
    one_day: pl.DataFrame,
    covariances: ArrayLike,
    returns: ArrayLike,
    weights: ArrayLike,
    horizons: Collection[int],
    spans: ArrayLike | None = None,
    marks: Mapping[str, Marks] | None = None,
) -> pl.DataFrame:
    """Forecast a book's VaR and ES from each origin's close to the close some days later.

    The covariance forecast is for one day. Beyond it, the book's variance reverts to what the model's past forecasts
    give for the same weights, as slowly as volatility's long memory has it.

    Args:
        one_day: The rows of `forecast_book_risk`, for any of its origins.
        covariances: (T + 1) × n × n, as for `forecast_book_risk`.
        returns: T × n decimal log returns, as for `forecast_book_risk`.
        weights: The shares of the book's value, as for `forecast_book_risk`.
        horizons: Numbers of the book's days.
        spans: The number of days that each row of `returns` covers; by default 1.
        marks: For each member by name, what `member_marks` gives for the longest horizon's days after each of the
            book's.

    Returns:
        Each row of `one_day` once for each horizon, with that as a last column, in order of origin.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import forecast_book_horizon_risk, forecast_book_risk
        >>> from hfvol_dagster.risk import RiskOptions
        >>> returns = np.random.default_rng(1).normal(0, 0.01, (100, 2))  # simulated
        >>> covariances, weights = np.tile(1e-4 * np.eye(2), (101, 1, 1)), [0.75, 0.25]
        >>> options = RiskOptions(methods=["normal"], levels=[0.01])
        >>> risk = forecast_book_risk(covariances, returns, weights, options, origins=[99])
        >>> longer = forecast_book_horizon_risk(risk, covariances, returns, weights, horizons=[4])
        >>> round(longer["volatility"][0] / risk["volatility"][0], 2)
        2.0
    """
    history, horizons = checked_history(covariances, returns, weights, spans), checked_horizons(horizons)
    origins, place = np.unique(one_day["origin"].to_numpy(), return_inverse=True)
    tomorrow, usual = _variances(history.covariances, history.weights, origins), _usual_variances(history, origins)
    left = np.arange(1.0, horizons[-1] + 1) ** -REVERSION
    variances = np.outer(tomorrow, left) + np.outer(usual, 1 - left)
    paths = Paths(variances, np.ones(variances.shape), {})
    if marks and any(marks.values()):
        paths = _with_events(variances, history, origins, marks)
    rows = pl.concat(over_horizon(one_day, place, paths, horizon) for horizon in horizons)
    return rows.sort("origin", maintain_order=True)


def _variance(covariance: Floats, weights: Floats) -> float:
    """w'Hw, but not below zero, where rounding may leave that of a perfect hedge."""
    return max(float(np.einsum("ij,i,j->", covariance, weights, weights)), 0.0)


def _variances(covariances: Floats, weights: Floats, origins: Ints) -> Floats:
    return np.array([_variance(covariances[day], weights[day]) for day in origins])


def _usual_variances(history: History, origins: Ints) -> Floats:
    """Each origin's weights on the exponentially weighted mean of the forecasts up to it."""
    total, count, decay = np.zeros(history.covariances.shape[1:]), 0.0, 0.5 ** (1 / USUAL_HALF_LIFE)
    usual = dict.fromkeys(origins.tolist(), np.nan)
    for day in np.flatnonzero(np.isfinite(history.covariances[:, 0, 0])).tolist():
        total, count = decay * total + history.covariances[day], decay * count + 1
        if day in usual:
            usual[day] = _variance(total, history.weights[day]) / count
    return np.array(list(usual.values()))


def _with_events(variances: Floats, history: History, origins: Ints, marks: Mapping[str, Marks]) -> Paths:
    """A later day's events raise its variance by the factor by which they would raise tomorrow's."""

    def on(day: int) -> list[Marks]:
        return [{name: marked[:, day] for name, marked in own.items()} for own in marks.values()]

    covariances, weights = history.covariances, history.weights
    fitted = fit_book_events(covariances, history.returns, history.spans, on(0))
    tomorrow, factors, added = _variances(covariances, weights, origins), [], []
    for later in map(on, range(variances.shape[1])):
        factors.append(variance_ratios(_variances(fitted.raised(covariances, later), weights, origins), tomorrow))
        added.append(fitted.labelled(later, list(marks), weights))
    by_event = {name: np.column_stack([day[name][origins] for day in added]) for name in added[0]}
    return Paths(variances, np.column_stack(factors), by_event)


def book_horizon_returns(returns: Floats, weights: Floats, spans: Ints, origins: Ints, horizons: Ints) -> Floats:
    """What each origin's weights returned over its horizon; NaN where a member has no close at either end.

    Later trades do not count, since the VaR could not know them. `returns` and `weights` are T × n.
    """
    pairs, place = np.unique(origins * (horizons.max(initial=0) + 1) + horizons, return_inverse=True)
    starts, lengths = np.divmod(pairs, horizons.max(initial=0) + 1)
    return (summed_returns(returns, spans, starts, lengths) * weights[starts]).sum(axis=1)[place]
