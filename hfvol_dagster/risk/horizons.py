"""VaR and ES for several days: the one-day figures, grown with the variance that is forecast for the days ahead.

Each one-day VaR, ES and volatility is multiplied by √(Σ V_k / V_1), where V_k is the variance of day k of the
horizon. So the tails are the symbol's own, every origin with a one-day figure has a longer one, and that is never the
smaller.

V_k has these parts:

- The path: The model's forecast for that day. An origin without a forecast of its own carries on the last path, whose
  last day then repeats. `status` names the first day that was capped or replaced.
- Events: The factor that the one-day VaR would have on that day, as known at the origin. `event` names those within
  the horizon, and `event_scale` is what they add.
- A shock: Where its floor holds up V_1, it goes on halving each day. `shock_scale` is what it adds.

Mixing in the tails of past ten-day returns did not lower `fz0` on the stocks that were tried.
"""

import datetime as dt
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hfvol_dagster.calendars import Calendar, as_days
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.risk.days import FIGURES, forecasts_for_every_day, positions_of
from hfvol_dagster.risk.events import EventFactors, event_names, fit_event_factors, marks_of
from hfvol_dagster.risk.forecast import series_of
from hfvol_dagster.risk.horizon_columns import HORIZON_RISK_COLUMNS
from hfvol_dagster.risk.shocks import DECAY
from hfvol_dagster.schema import Floats, Ints, conform


class Paths(NamedTuple):
    """What is forecast for the days ahead. Each array has a row for each origin and a column for each later day."""

    variances: Floats
    factors: Floats
    """The factors by which events raise the variances."""
    added: Mapping[str, Floats]
    """By event, positive on the days that it raises."""


@takes_pandas
def forecast_horizon_risk(
    one_day: pl.DataFrame,
    forecasts: pl.DataFrame,
    days: pl.DataFrame,
    calendar: Calendar,
    horizons: Collection[int],
    events: Mapping[str, ArrayLike] | None = None,
) -> pl.DataFrame:
    """Forecast VaR and ES of the return from each origin's close to the close some trading days later.

    Args:
        one_day: The rows of `forecast_risk`, for any of its origins.
        forecasts: The model's rows of `roll` that they were made from, at all horizons.
        days: The symbol's `realized_measures`.
        calendar: The symbol's calendar.
        horizons: Numbers of trading days, none beyond the model's longest.
        events: The scheduled dates that `forecast_risk` was given.

    Returns:
        A polars frame with each row of `one_day` once for each `horizon`, in order of origin. VaR and ES are decimal
        log returns, so losses are negative.

    Example:
        >>> from hfvol_dagster.models import ForecastOptions, get_calendar, roll
        >>> from hfvol_dagster.risk import RiskOptions, forecast_horizon_risk, forecast_risk, forecasts_for_every_day
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days, calendar = simulate_measures(60), get_calendar("XNYS")
        >>> (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=5).specs()
        >>> rolled = roll(days, spec, calendar=calendar)
        >>> paired = forecasts_for_every_day(rolled.forecasts, days, calendar)
        >>> risk = forecast_risk(paired, RiskOptions(methods=["normal"], levels=[0.05], min_residuals=10))
        >>> week = forecast_horizon_risk(risk, rolled.forecasts, days, calendar, horizons=[5])
        >>> round(week["value_at_risk"][-1] / risk["value_at_risk"][-1], 1)
        2.2
    """
    horizons = checked_horizons(horizons)
    if one_day.is_empty():
        return conform(pl.DataFrame(), HORIZON_RISK_COLUMNS)
    origins, first, place = np.unique(one_day["origin"].to_numpy(), return_index=True, return_inverse=True)
    ahead = calendar.following(origins.tolist(), horizons[-1])
    rows = _path_rows(forecasts, origins, one_day["forecast_origin"].to_numpy()[first], horizons[-1], calendar)
    added = {}
    if events:
        fitted = _event_factors(forecasts_for_every_day(forecasts, days, calendar), origins, events, calendar)
        added = fitted.added(marks_of(events, ahead, calendar))
    paths = Paths(forecasts["variance"].to_numpy()[rows], sum(added.values(), np.ones(rows.shape)), added)
    marked = forecasts["status"].ne("ok").to_numpy()[rows]

    def extended(horizon: int) -> pl.DataFrame:
        earliest = rows[np.arange(len(rows)), marked[:, :horizon].argmax(axis=1)]
        status = pl.lit(forecasts["status"][earliest[place]])
        carried = pl.when(status == "ok").then(pl.lit("carried")).otherwise("carried, " + status)
        return over_horizon(one_day, place, paths, horizon).with_columns(
            target=ahead[place, horizon - 1],
            status=pl.when(pl.col("origin") == pl.col("forecast_origin")).then(status).otherwise(carried),
        )

    return conform(pl.concat(map(extended, horizons)).sort("origin", maintain_order=True), HORIZON_RISK_COLUMNS)


def checked_horizons(horizons: Collection[int]) -> list[int]:
    """Check the horizons, and return them sorted and without repeats."""
    if not len(horizons) or not all(isinstance(days, int | np.integer) and days >= 1 for days in horizons):
        raise ValueError(f"horizons must be whole numbers of at least one day, such as [10], not {horizons!r}.")
    return sorted(set(horizons))


def over_horizon(one_day: pl.DataFrame, place: Ints, paths: Paths, horizon: int) -> pl.DataFrame:
    """Multiply one-day figures by √(Σ V_k / V_1), which is at least 1. `place` is each row's origin in the paths.

    V_k is day k's variance with its events, or the floor that a shock has set under V_1, which halves each day.
    """
    modelled = paths.variances[:, :horizon]
    with_events = modelled * paths.factors[:, :horizon]
    shocks = np.ones(len(modelled))
    shocks[place] = one_day["shock_scale"].to_numpy()
    floors = np.outer(np.where(shocks > 1, with_events[:, 0] * np.square(shocks), 0.0), DECAY ** np.arange(horizon))
    variances = np.maximum(with_events, floors)

    def scale(raised: Floats, usual: Floats) -> Floats:
        # A book without risk has no variance.
        return np.sqrt(np.divide(raised, usual, out=np.ones(len(usual)), where=usual > 0))[place]

    growth = scale(variances.sum(axis=1), variances[:, 0])
    names = event_names({name: own[:, :horizon].sum(axis=1) for name, own in paths.added.items()}, len(modelled))
    return one_day.with_columns(
        *(one_day[name] * growth for name in FIGURES),
        shock_scale=scale(variances.sum(axis=1), with_events.sum(axis=1)),
        event_scale=scale(with_events.sum(axis=1), modelled.sum(axis=1)),
        horizon=pl.lit(horizon, pl.Int32),
    ).with_columns(event=pl.when(pl.col("event_scale") != 1).then(names[place]))


def _path_rows(forecasts: pl.DataFrame, origins: np.ndarray, made: np.ndarray, count: int, calendar: Calendar) -> Ints:
    """Origins × `count` rows of `forecasts`. A path that is carried starts later, and its last day repeats."""
    steps = forecasts["horizon"].to_numpy()
    if count > (longest := int(steps.max())):
        raise ValueError(f"VaR for {count} days needs forecasts that far ahead, but they end after {longest}.")
    last: dt.date = origins[-1].item()
    trading = as_days(calendar.trading_days(made.min().item(), last))
    passed = np.searchsorted(trading, origins) - np.searchsorted(trading, made)
    # An origin and a horizon as one number.
    offered = forecasts["origin"].to_numpy().view(np.int64) * longest + steps
    sought = made.view(np.int64)[:, None] * longest + np.minimum(passed[:, None] + np.arange(1, count + 1), longest)
    rows = positions_of(sought, offered)
    if (rows < 0).any():
        raise ValueError("The forecasts are not those that the one-day figures were made from.")
    return rows


def _event_factors(
    paired: pl.DataFrame, origins: np.ndarray, events: Mapping[str, ArrayLike], calendar: Calendar
) -> EventFactors:
    """The events' factors at these origins, as `forecast_risk` learns them."""
    series = series_of(paired)
    marks = marks_of(events, series.targets, calendar)
    fitted = fit_event_factors(series.variances, series.returns, series.spans, marks)
    rows = np.searchsorted(series.origins, origins)
    return EventFactors({name: excess[rows] for name, excess in fitted.excess.items()})
