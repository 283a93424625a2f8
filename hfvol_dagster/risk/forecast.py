"""From one model's next-day variance forecasts to VaR and ES of the close-to-close return.

With `fit_on_learning_set`, the residuals come from the model's first fit on its own days, from the 31st on. No test
day enters them.

- `normal`, `student_t`: Scale and ν are fitted once, on the last `window` of those residuals, and never again. A fit
  is a little closer to its own days than to later ones, so they may be slightly mild.
- `filtered`: It starts from those residuals, and goes on adapting.
- Fewer than `min_residuals`, as after a failed first fit: The first test days make up the number, and have no VaR.
"""

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hfvol_dagster.calendars import Calendar
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.risk.days import numbers
from hfvol_dagster.risk.events import event_names, fit_event_factors, marks_of, mean_over_spans, residuals_of
from hfvol_dagster.risk.filtered import adaptive_scales, empirical_tails, root_mean_squares, warm_up_length
from hfvol_dagster.risk.options import RiskOptions
from hfvol_dagster.risk.shocks import variance_floors
from hfvol_dagster.risk.tails import fit_degrees_of_freedom, normal_tail, student_tail
from hfvol_dagster.schema import Bools, Column, Floats, Ints, conform, frame_of_arrays

RISK_COLUMNS = (
    Column("method", "The distribution of the standardized return.", "VARCHAR"),
    Column("level", "The tail probability, such as 0.01."),
    Column("origin", "The last trading day whose data the forecast uses.", "DATE"),
    Column("target", "The next trading day.", "DATE"),
    Column("value_at_risk", "The level's quantile of the target's close-to-close log return. Losses are negative."),
    Column("expected_shortfall", "The mean log return, given that it falls below the value at risk."),
    Column("volatility", "The forecast standard deviation of that return: daily, decimal."),
    Column("degrees_of_freedom", "The fitted ν of student_t; NULL for other methods."),
    Column(
        "status",
        "Of the variance forecast used: ok, below_window or capped; carried, where the origin gave none of its own.",
        "VARCHAR",
    ),
    Column("forecast_origin", "The origin of that variance forecast.", "DATE"),
    Column("shock_scale", "The factor by which a recent shock raises the figures above the model's; else 1."),
    Column("event", "The scheduled events that raise the figures, joined by commas; else NULL.", "VARCHAR"),
    Column("event_scale", "The factor by which they raise the figures above the model's; else 1."),
)
SHAPE_REFIT_DAYS = 22


class Tails(NamedTuple):
    """The next residual's distribution: a row for each count of past residuals, a column for each level."""

    deviations: Floats
    quantiles: Floats
    shortfalls: Floats
    degrees_of_freedom: Floats | None = None


class ForecastDays(NamedTuple):
    """A series of next-day forecasts beside what followed, in order. NaN is unknown."""

    origins: np.ndarray
    targets: np.ndarray
    variances: Floats
    returns: Floats
    """The target's, from the last known close."""
    spans: Ints
    """The days that each return covers."""
    unseen_variances: Floats
    """The target's realized variance, where the model did not use it."""


@takes_pandas
def forecast_risk(
    forecasts: pl.DataFrame,
    options: RiskOptions,
    origins: Collection[dt.date] | None = None,
    shapes: Mapping[dt.date, float] | None = None,
    events: Mapping[str, ArrayLike] | None = None,
    calendar: Calendar | None = None,
    learning: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Forecast the next day's VaR and ES from one model's variance forecasts.

    A residual is return_cc / √variance. Past residuals give the scale, which so takes in the overnight move that
    trading-hours variance lacks, and the shape of the tail (after Dettling and Bühlmann 2002, 6.2).

    Args:
        forecasts: Rows in order, with `origin`, `target`, `variance` (daily, in decimals) and the target's `return_cc`,
            NULL where unknown. `forecasts_for_every_day` makes them, with further columns that bridge halts and holes.
        options: The settings of `[risk]`.
        origins: Only these dates. Unset, all that have enough past residuals.
        shapes: The degrees of freedom that these inputs gave at other origins, which spare a fit where they still hold.
        events: Scheduled dates by name. They raise the figures of the days around them by what the past residuals of
            such days show.
        calendar: The symbol's calendar, which `events` need.
        learning: With `fit_on_learning_set`, what `learning_set` gives.

    Returns:
        A polars frame of the `RISK_COLUMNS`, with a row for each origin, method and level. VaR and ES are decimal log
        returns from close to close, so losses are negative.

    Example:
        >>> from hfvol_dagster.models import ForecastOptions, get_calendar, roll
        >>> from hfvol_dagster.risk import RiskOptions, forecast_risk, forecasts_for_every_day
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days, calendar = simulate_measures(60), get_calendar("XNYS")
        >>> (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=5).specs()
        >>> rolled = roll(days, spec, calendar=calendar)
        >>> paired = forecasts_for_every_day(rolled.forecasts, days, calendar)
        >>> risk = forecast_risk(paired, RiskOptions(methods=["normal"], levels=[0.05], min_residuals=10))
        >>> round(risk["value_at_risk"][-1] / risk["volatility"][-1], 3)
        -1.645
    """
    made_on, target, modelled, returns, spans, _ = series = series_of(forecasts)
    learned = None
    if options.fit_on_learning_set:
        if learning is None:
            raise ValueError(
                "fit_on_learning_set needs `learning`: pass learning_set(rolled.in_sample, days, calendar)."
            )
        if learning.height and len(made_on) and learning["target"].to_numpy().max() > made_on[0]:
            raise ValueError("`learning` reaches beyond the first origin, so the VaR would look ahead.")
        learned = _learned_residuals(series_of(learning), options, events or {}, calendar)
    asked = np.isin(made_on, made_on if origins is None else np.array(list(origins), dtype=made_on.dtype))
    around = marks_of(events or {}, target, calendar)
    fitted = fit_event_factors(modelled, returns, spans, around)
    if not (blocks := risk_by_method(series, options, asked, shapes, fitted.on(around) if around else None, learned)):
        return conform(pl.DataFrame(), RISK_COLUMNS)
    columns = in_order_of_origin(blocks)
    row = columns.pop("row")
    marks = {
        "status": forecasts["status"][row] if "status" in forecasts else np.full(len(row), "ok"),
        "forecast_origin": forecasts["forecast_origin" if "forecast_origin" in forecasts else "origin"].to_numpy()[row],
    }
    if around:
        marks["event"] = event_names(fitted.added(around), len(target))[row]
    return conform(frame_of_arrays(columns | marks), RISK_COLUMNS)


def series_of(forecasts: pl.DataFrame) -> ForecastDays:
    """The arrays of a frame from `forecasts_for_every_day`."""
    made_on, target = (forecasts[name].to_numpy() for name in ("origin", "target"))
    modelled, returns = (forecasts[name].cast(pl.Float64).to_numpy() for name in ("variance", "return_cc"))
    spans = np.nan_to_num(numbers(forecasts, "days_since_close"), nan=1).astype(np.int64)
    return ForecastDays(made_on, target, modelled, returns, spans, numbers(forecasts, "unseen_variance"))


def _learned_residuals(
    series: ForecastDays, options: RiskOptions, events: Mapping[str, ArrayLike], calendar: Calendar | None
) -> Floats:
    if not len(series.targets):
        return np.empty(0)
    around = marks_of(events, series.targets, calendar)
    fitted = fit_event_factors(series.variances, series.returns, series.spans, around)
    return standardize(series, options, fitted.on(around) if around else None)[0]


def in_order_of_origin(blocks: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Join blocks of columns. Rows of one origin keep their order."""
    columns = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    order = np.argsort(columns["origin"], kind="stable")
    return {name: values[order] for name, values in columns.items()}


def risk_by_method(
    series: ForecastDays,
    options: RiskOptions,
    asked: Bools,
    shapes: Mapping[dt.date, float] | None = None,
    event_factors: Floats | None = None,
    learned: Floats | None = None,
) -> list[dict[str, np.ndarray]]:
    """`forecast_risk` on arrays: a block of columns for each method that is ready. `row` is the place in `series`.

    `event_factors` multiply the variances. So the residuals of event days have the size of any other day's.
    `learned` are the residuals of a learning set. They come before the others, and fix `normal` and `student_t`.
    """
    made_on, target, modelled, returns, _, _ = series
    factors = np.ones(len(modelled)) if event_factors is None else event_factors
    modelled = modelled * factors
    valid = np.isfinite(modelled) & (modelled > 0)
    has_return = valid & np.isfinite(returns)
    residuals, variance = standardize(series, options, event_factors)
    days = np.flatnonzero(valid & asked)
    counts = np.searchsorted(target[has_return], made_on[days], side="right")
    earlier = np.searchsorted(target[has_return], np.array(list(shapes or {}), dtype=made_on.dtype), side="right")
    fitted = dict(zip(_last_refits(earlier, options).tolist(), (shapes or {}).values(), strict=True))
    once = None
    if learned is not None:
        residuals, counts, fitted = np.concatenate([learned, residuals]), counts + len(learned), {}
        once = max(len(learned), options.min_residuals)
    methods: dict[str, Callable[..., Tails]] = {
        "filtered": _filtered,
        "normal": partial(_normal, once=once),
        "student_t": partial(_student_t, fitted=fitted, once=once),
    }
    levels, blocks = np.array(sorted(set(options.levels))), []
    for method in dict.fromkeys(options.methods):
        needed = np.array([options.residuals_needed(method, level) for level in levels])
        ready = np.flatnonzero(counts >= needed.min())
        if not len(ready):
            continue
        tails = methods[method](residuals, counts[ready], levels, options)
        # Past returns that are all zero give no scale, and no forecast.
        row, column = np.nonzero((counts[ready, None] >= needed) & (tails.deviations[:, None] > 0))
        day = days[ready[row]]
        volatility, nu = np.sqrt(variance[day]), tails.degrees_of_freedom
        blocks.append(
            {
                "row": day,
                "method": np.full(len(day), method),
                "level": levels[column],
                "origin": made_on[day],
                "target": target[day],
                "value_at_risk": volatility * tails.quantiles[row, column],
                "expected_shortfall": volatility * tails.shortfalls[row, column],
                "volatility": volatility * tails.deviations[row],
                "degrees_of_freedom": np.full(len(day), np.nan) if nu is None else nu[row],
                "shock_scale": np.sqrt(variance[day] / modelled[day]),
                "event_scale": np.sqrt(factors[day]),
            }
        )
    return blocks


def standardize(series: ForecastDays, options: RiskOptions, event_factors: Floats | None) -> tuple[Floats, Floats]:
    """The residual of each known return, and each day's variance with its events and the floor after a shock."""
    made_on, target, variance, returns, spans, unseen = series
    variance = variance if event_factors is None else variance * event_factors
    has_return = np.isfinite(variance) & (variance > 0) & np.isfinite(returns)
    residuals = residuals_of(returns, spans, variance, has_return)
    if options.rescale and options.react_to_shocks:
        moves = np.fmax(np.square(returns) / spans, unseen)
        if event_factors is not None:
            # A gap of the size that its event led one to expect is no shock.
            moves /= mean_over_spans(event_factors, spans, np.isfinite(returns))
        floors = variance_floors(moves)[np.searchsorted(target, made_on, side="right")]
        variance = np.maximum(variance, floors / _overnight_factors(residuals, target[has_return], made_on))
        residuals = residuals_of(returns, spans, variance, has_return)
    return residuals, variance


def _overnight_factors(residuals: Floats, dates: np.ndarray, origins: np.ndarray) -> Floats:
    """Close-to-close variance over the model's, as known at each origin; 1 until enough residuals show it."""
    counts = np.searchsorted(dates, origins, side="right")
    return np.where(counts >= warm_up_length(residuals), np.square(adaptive_scales(residuals))[counts], 1.0)


def _last_refits(counts: Ints, options: RiskOptions) -> Ints:
    return counts - (counts - options.min_residuals) % SHAPE_REFIT_DAYS


def _steady_scales(residuals: Floats, counts: Ints, options: RiskOptions) -> Floats:
    return root_mean_squares(residuals, counts, options.window) if options.rescale else np.ones(len(counts))


def _normal(residuals: Floats, counts: Ints, levels: Floats, options: RiskOptions, once: int | None) -> Tails:
    """Gaussian tails. With `once`, every day takes the fit on that many residuals."""
    counts = np.full_like(counts, once) if once else counts
    scales, (quantiles, shortfalls) = _steady_scales(residuals, counts, options), normal_tail(levels)
    return Tails(scales, np.outer(scales, quantiles), np.outer(scales, shortfalls))


def _student_t(
    residuals: Floats, counts: Ints, levels: Floats, options: RiskOptions, fitted: Mapping[int, float], once: int | None
) -> Tails:
    counts = np.full_like(counts, once) if once else counts
    refits, fit = np.unique(counts if once else _last_refits(counts, options), return_inverse=True)
    nus = [
        fitted.get(count) or fit_degrees_of_freedom(residuals[max(0, count - options.window) : count] / (scale or 1.0))
        for count, scale in zip(refits.tolist(), _steady_scales(residuals, refits, options), strict=True)
    ]
    tails, scales = np.array([student_tail(levels, nu) for nu in nus])[fit], _steady_scales(residuals, counts, options)
    return Tails(scales, scales[:, None] * tails[:, 0], scales[:, None] * tails[:, 1], np.array(nus)[fit])


def _filtered(residuals: Floats, counts: Ints, levels: Floats, options: RiskOptions) -> Tails:
    scales = adaptive_scales(residuals) if options.rescale else np.ones(len(residuals) + 1)
    standardized = residuals / scales[:-1]
    current = np.where(counts >= warm_up_length(residuals), scales[counts], np.nan)
    quantiles, shortfalls = empirical_tails(standardized, counts, options.filtered_window, levels)
    deviations = root_mean_squares(standardized, counts, options.filtered_window)
    return Tails(current * deviations, current[:, None] * quantiles, current[:, None] * shortfalls)
