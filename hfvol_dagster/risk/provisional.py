"""A volatility, VaR and ES for a history that is too short to fit a model on. Only one scale is estimated.

Realized volatility is smoothed with half-lives of 1, 5 and 20 days, and the mean of the three is squared. The scale
is the root mean square of past residuals, and at least 1; none counts as more than four times the usual size. The
tail is Student's t with 5 degrees of freedom, so the 1% VaR is 2.61 volatilities. Once the headline's model has a
forecast, the provisional volatility is never below it. The rows leave `provisional_risk` when the full figures start.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hfvol_dagster.calendars import Calendar
from hfvol_dagster.models import usable_days
from hfvol_dagster.risk.days import forecasts_for_every_day
from hfvol_dagster.risk.events import event_names, fit_event_factors, marks_of
from hfvol_dagster.risk.filtered import WARM_UP
from hfvol_dagster.risk.forecast import RISK_COLUMNS, ForecastDays, series_of, standardize
from hfvol_dagster.risk.options import RiskOptions
from hfvol_dagster.risk.tails import student_tail
from hfvol_dagster.schema import Floats, conform, frame_of_arrays

PROVISIONAL = "provisional"
FIRST_DAYS = 40
"""Usable days before the first figures."""
START_DAYS = 5
"""Usable days before the first forecast that gives a residual."""
HALF_LIVES = (1, 5, 20)
DEGREES_OF_FREEDOM = 5.0
CLIP = 4.0


def smoothed_variances(measures: Floats) -> Floats:
    """The next day's variance after each day, from the realized ones.

    It is the square of the mean of exponentially weighted means of their roots. Roots let a crash fade in weeks.
    """
    roots = pl.Series(np.sqrt(measures))
    return np.square(np.mean([roots.ewm_mean(half_life=days).to_numpy() for days in HALF_LIVES], axis=0))


def provisional_forecasts(days: pl.DataFrame, measure: str) -> pl.DataFrame:
    """Next-day forecasts of a column of `realized_measures`, from each usable day but the first few."""
    usable = usable_days(days, measure)
    rows = usable.select(origin="date").with_columns(variance=smoothed_variances(usable[measure].to_numpy()))
    return rows.with_columns(horizon=1, status=pl.lit("ok"))[START_DAYS - 1 :]


def clipped_scale(residuals: Floats) -> float:
    """The root mean square, in which none counts as more than CLIP times the usual size; NaN if too few have moved.

    So one crash does not set the scale for months.
    """
    moved = np.abs(residuals[residuals != 0])
    if len(moved) < WARM_UP:
        return np.nan
    # The median size of a Gaussian is 0.6745 standard deviations.
    return float(np.sqrt(np.mean(np.minimum(np.abs(residuals), CLIP * np.median(moved) / 0.6745) ** 2)))


def provisional_tails(series: ForecastDays, options: RiskOptions, factors: Floats | None) -> pl.DataFrame:
    """VaR and ES for each day of a series and each level. `row` is the day's place, and `factors` are its events'."""
    options = options.model_copy(update={"rescale": True})
    residuals, variances = standardize(series, options, factors)
    factors = np.ones(len(variances)) if factors is None else factors
    valid = series.variances > 0
    counts = np.searchsorted(series.targets[valid & np.isfinite(series.returns)], series.origins, side="right")
    scales = np.maximum([clipped_scale(residuals[:count]) for count in counts], 1.0)
    levels, ready = np.array(sorted(set(options.levels))), np.flatnonzero(valid & np.isfinite(scales))
    row, level = np.repeat(ready, len(levels)), np.tile(np.arange(len(levels)), len(ready))
    volatility, (quantiles, shortfalls) = (scales * np.sqrt(variances))[row], student_tail(levels, DEGREES_OF_FREEDOM)
    figures = {
        "row": row,
        "level": levels[level],
        "value_at_risk": volatility * quantiles[level],
        "expected_shortfall": volatility * shortfalls[level],
        "volatility": volatility,
        "shock_scale": np.sqrt(variances[row] / (series.variances * factors)[row]),
        "event_scale": np.sqrt(factors[row]),
    }
    return frame_of_arrays(figures).with_columns(method=pl.lit(PROVISIONAL), degrees_of_freedom=DEGREES_OF_FREEDOM)


def provisional_risk(
    days: pl.DataFrame,
    calendar: Calendar,
    options: RiskOptions | None = None,
    measure: str = "rv5",
    events: Mapping[str, ArrayLike] | None = None,
) -> pl.DataFrame:
    """Forecast the next day's VaR and ES from each trading day of a short history, from the 40th usable one on.

    The smoothed realized variance is scaled to the past close-to-close returns, but never down, and the tail is a t
    with fixed degrees of freedom. Halts, shocks and events count as they do in `forecast_risk`.

    Args:
        days: The rows of `realized_measures`, in order.
        calendar: The symbol's.
        options: The levels and `react_to_shocks`; by default those of `[risk]`.
        measure: The column of `days` with the realized variance.
        events: Scheduled dates, by name.

    Returns:
        The RISK_COLUMNS, as decimal log returns. An origin needs 20 past returns that are not zero.
    """
    forecasts = provisional_forecasts(days, measure)
    if forecasts.height <= FIRST_DAYS - START_DAYS:
        return conform([], RISK_COLUMNS)
    paired = forecasts_for_every_day(forecasts, days, calendar, measure)
    series = series_of(paired)
    around = marks_of(events or {}, series.targets, calendar)
    fitted = fit_event_factors(series.variances, series.returns, series.spans, around)
    tails = provisional_tails(series, options or RiskOptions(), fitted.on(around) if around else None)
    paired = paired.with_columns(event=event_names(fitted.added(around), paired.height))
    rows = conform([*paired[tails["row"]], *tails], RISK_COLUMNS)
    return rows.filter(pl.col("origin") >= forecasts["origin"][FIRST_DAYS - START_DAYS])
