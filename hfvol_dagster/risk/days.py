"""Which days a VaR is made for and tested on: every trading day, and every known return.

- A day that gives no forecast (it is not `ok`, or the fit failed) carries on the model's last one, at the horizon
  that reaches the next day, or else the longest. `status` in `risk_forecasts` says `carried`, and `forecast_origin`
  from when. It also shows a forecast that was capped or replaced.
- A return across a hole of k - 1 days is `return_since_close`. It is tested on the next day with a close, against √k
  times the mean VaR and ES of those k days. `risk_outcomes` has k as `days_since_close`, and `n_across_gaps` counts
  such returns. A day that ends early is tested up to its last price, and the next day from there.
"""

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Calendar, as_days
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.schema import Bools, Column, Floats, Ints, conform, frame_of_arrays

SERIES = ("model", "method", "level")
FIGURES = ("value_at_risk", "expected_shortfall", "volatility")
VIOLATED = pl.col("return_cc") < pl.col("value_at_risk")
"""Whether a row of `risk_outcomes` is a violation."""
UNTESTED_COLUMNS = (
    Column("date", "The day.", "DATE"),
    Column("reason", "suspected_split, scale_break, closed (by the calendar) or no_return.", "VARCHAR"),
    Column("move", "The log return that is left out: from the last close, or else from the open. NULL if unknown."),
)
_DAY_COLUMNS = (
    Column("date", "", "DATE"),
    *(Column(name, "", "VARCHAR") for name in ("status", "flag")),
    *(Column(name, "") for name in ("return_oc", "return_cc", "return_since_close", "suspect_return")),
    Column("days_since_close", "", "INTEGER"),
)
UNRELIABLE_STATUSES = ("scale_break", "impossible", "closed")


def known_returns(days: pl.DataFrame) -> pl.DataFrame:
    """The returns that VaR is fitted on and tested against, from rows of `realized_measures` of any status.

    The result has `target` (the day), `return_cc` (from the last known close) and `days_since_close`.
    """
    dates, returns, spans = _known(days)
    return frame_of_arrays({"target": dates, "return_cc": returns, "days_since_close": spans.astype(np.int32)})


def _known(days: pl.DataFrame) -> tuple[np.ndarray, Floats, Floats]:
    """The columns of `known_returns`."""
    # Rows that an earlier release measured have only return_cc.
    reliable = np.isnan(numbers(days, "suspect_return")) & ~_has_status(days, "scale_break")
    since_close = numbers(days, "return_since_close")
    returns = np.where(np.isnan(since_close) & reliable, numbers(days, "return_cc"), since_close)
    known = ~np.isnan(returns) & ~_has_status(days, "closed")
    return _dates(days, "date")[known], returns[known], np.nan_to_num(numbers(days, "days_since_close")[known], nan=1)


def numbers(rows: pl.DataFrame, name: str) -> Floats:
    """A column as floats, with NaN for a NULL or an absent column."""
    return rows[name].cast(pl.Float64).to_numpy() if name in rows else np.full(rows.height, np.nan)


def _dates(rows: pl.DataFrame, name: str) -> np.ndarray:
    return rows[name].cast(pl.Date).to_numpy() if name in rows else np.full(rows.height, "NaT", "datetime64[D]")


def _has_status(days: pl.DataFrame, status: str) -> Bools:
    return days["status"].eq_missing(status).to_numpy() if "status" in days else np.zeros(days.height, dtype=bool)


@takes_pandas
def forecasts_for_every_day(
    forecasts: pl.DataFrame, days: pl.DataFrame, calendar: Calendar, measure: str = "rv5"
) -> pl.DataFrame:
    """Pair each trading day's next-day variance forecast with the return that followed, for `forecast_risk`.

    A day that gave no forecast, such as a halt, carries on the last one: at the horizon that reaches its next day, or
    else the longest.

    Args:
        forecasts: One model's rows of `roll`, at all horizons.
        days: The symbol's rows of `realized_measures` or `daily_measures` in order, ok or not.
        calendar: The symbol's calendar.
        measure: The column of `days` that the model forecasts.

    Returns:
        A polars frame with a row for every trading day since the first forecast: `origin`, `target`, `variance` (daily,
        in decimals), the target's `return_cc`, and the columns that bridge halts and holes.

    Example:
        >>> from hfvol_dagster.models import ForecastOptions, get_calendar, roll
        >>> from hfvol_dagster.risk import forecasts_for_every_day
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days, calendar = simulate_measures(60), get_calendar("XNYS")
        >>> (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=5).specs()
        >>> rolled = roll(days, spec, calendar=calendar)
        >>> paired = forecasts_for_every_day(rolled.forecasts, days, calendar)
        >>> paired.height, paired["return_cc"].null_count()
        (26, 1)
    """
    made_on, horizons, variances = _dates(forecasts, "origin"), forecasts["horizon"].to_numpy(), forecasts["variance"]
    valid = np.flatnonzero(~np.isnan(variances.to_numpy()))
    made, longest = made_on[valid[horizons[valid] == 1]], int(horizons[valid].max(initial=1))
    trading = calendar.trading_days(made[0].item(), max(made[-1].item(), days["date"][-1])) if len(made) else []
    origins, place = as_days(trading), np.arange(len(trading))
    targets = np.append(origins[1:], calendar.following(trading[-1:], 1)) if trading else origins

    latest = np.maximum.accumulate(np.where(positions_of(origins, made) >= 0, place, -1))
    steps = np.minimum(place - latest + 1, longest)
    # An origin and a horizon as one number.
    offered = made_on[valid].view(np.int64) * longest + horizons[valid]
    found = positions_of(origins[latest].view(np.int64) * longest + steps, offered)
    kept = np.flatnonzero((latest >= 0) & (found >= 0))
    rows, targets = valid[found[kept]], targets[kept]

    statuses = forecasts["status"][rows].to_list()
    for at in np.flatnonzero(kept > latest[kept]).tolist():
        statuses[at] = "carried" if statuses[at] == "ok" else f"carried, {statuses[at]}"
    dates, returns, spans = _known(days)
    outcome = positions_of(targets, dates)
    reliable = days["status"].is_in(UNRELIABLE_STATUSES).eq_missing(False).to_numpy()
    unseen = np.where(reliable & (positions_of(_dates(days, "date"), made) < 0), numbers(days, measure), np.nan)
    return frame_of_arrays(
        {
            "origin": origins[kept],
            "target": targets,
            "forecast_origin": made_on[rows],
            "horizon": steps[kept].astype(np.int32),
            "variance": variances[rows],
            "status": pl.Series(statuses, dtype=pl.String),
            "return_cc": _at(returns, outcome),
            "days_since_close": pl.Series(_at(spans, outcome), nan_to_null=True).cast(pl.Int32),
            "unseen_variance": _at(unseen, positions_of(targets, _dates(days, "date"))),
        }
    )


@takes_pandas
def learning_set(in_sample: pl.DataFrame, days: pl.DataFrame, calendar: Calendar, measure: str = "rv5") -> pl.DataFrame:
    """Pair a model's fitted variances with the returns of the days that it was first fitted on.

    `forecast_risk` takes the result as `learning`. No day after that fit enters.

    Args:
        in_sample: The model's rows of `in_sample_forecasts`, or `roll(...).in_sample`.
        days: The symbol's rows of `realized_measures` or `daily_measures` in order, ok or not.
        calendar: The symbol's calendar.
        measure: The column of `days` that the model forecasts.

    Returns:
        A polars frame like that of `forecasts_for_every_day`.

    Example:
        >>> from hfvol_dagster.models import ForecastOptions, get_calendar, roll
        >>> from hfvol_dagster.risk import learning_set
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days, calendar = simulate_measures(60), get_calendar("XNYS")
        >>> (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=5).specs()
        >>> rolled = roll(days, spec, calendar=calendar)
        >>> learning_set(rolled.in_sample, days, calendar)["target"].max() == rolled.forecasts["origin"].min()
        True
    """
    last = pl.lit(in_sample["origin"].min(), pl.Date)
    paths = in_sample.filter(origin=last).with_columns(origin="start", status=pl.lit("ok"))
    paired = forecasts_for_every_day(paths, days.filter(pl.col("date") <= last), calendar, measure)
    return paired.filter(pl.col("target") <= last)


def positions_of(sought: np.ndarray, among: np.ndarray) -> Ints:
    """The position of each value, or -1. On a symbol's days, a join takes several times as long."""
    if not len(among):
        return np.full(len(sought), -1)
    order = among.argsort(kind="stable")
    found = order.take(among.searchsorted(sought, sorter=order), mode="clip")
    return np.where(among[found] == sought, found, -1)


def _at(values: Floats, positions: Ints) -> Floats:
    """The values at these positions, and NaN at -1."""
    return np.append(values, np.nan)[positions]


@takes_pandas
def risk_outcomes(risk: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """Put each VaR and ES beside the return that it is tested against, for `backtest_all`.

    A return that spans k days is held against √k times the mean of those days' figures, with the root mean square of
    their event scales.

    Args:
        risk: Rows of `forecast_risk`, with a column `model`.
        days: The symbol's rows of `realized_measures` or `daily_measures` in order, ok or not.

    Returns:
        Those rows whose return is known, with `return_cc` and `days_since_close`.

    Example:
        >>> import polars as pl
        >>> from hfvol_dagster.models import ForecastOptions, get_calendar, roll
        >>> from hfvol_dagster.risk import RiskOptions, forecast_risk, forecasts_for_every_day, risk_outcomes
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days, calendar = simulate_measures(60), get_calendar("XNYS")
        >>> (spec,) = ForecastOptions(models=["har"], min_history=35, horizons=5).specs()
        >>> rolled = roll(days, spec, calendar=calendar)
        >>> paired = forecasts_for_every_day(rolled.forecasts, days, calendar)
        >>> risk = forecast_risk(paired, RiskOptions(methods=["normal"], levels=[0.05], min_residuals=10))
        >>> risk.height, risk_outcomes(risk.with_columns(model=pl.lit("har")), days).height
        (16, 15)
    """
    rows = risk.join(known_returns(days), on="target", how="left", maintain_order="left")
    if (rows["days_since_close"] > 1).any():
        rows = rows.with_row_index("place").sort(SERIES, maintain_order=True)
        spans = rows["days_since_close"].fill_null(1).to_numpy()
        earlier = rows.select(pl.int_range(pl.len()).over(SERIES)).to_series().to_numpy()
        last = np.flatnonzero(spans > 1)
        counts = np.minimum(spans[last], earlier[last] + 1)
        bounds = np.column_stack([last + 1 - counts, last + 1]).ravel()
        scales = np.append(np.nan_to_num(numbers(rows, "event_scale"), nan=1), 1.0)
        # An event's day counts by its variance, which a mean of the figures would understate.
        with_events = np.sqrt(spans[last] * (np.add.reduceat(scales**2, bounds)[::2] / counts))
        for name in FIGURES:
            values = np.append(rows[name].to_numpy(), 0.0)
            values[last] = np.add.reduceat(values / scales, bounds)[::2] / counts * with_events
            rows = rows.with_columns(pl.Series(name, values[:-1]))
        rows = rows.sort("place").drop("place")
    return rows.drop_nulls("return_cc")


@takes_pandas
def untested_days(days: pl.DataFrame) -> pl.DataFrame:
    """List the days whose move is in no return that a backtest sees.

    Args:
        days: The symbol's rows of `realized_measures` or `daily_measures` in order, ok or not.

    Returns:
        A polars frame with `date`, `reason`, and the decimal log return `move` where it is known.

    Example:
        >>> from hfvol_dagster.risk import untested_days
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> untested_days(simulate_measures(60)).columns
        ['date', 'reason', 'move']
    """
    rows = conform(days, _DAY_COLUMNS)
    spans = known_returns(rows).select(date="target", span="days_since_close")
    trading = rows.filter(pl.col("status") != "closed").join(spans, on="date", how="left", maintain_order="left")
    position = pl.int_range(pl.len())
    uncovered = ((position - pl.col("span")).backward_fill() >= position).fill_null(True)
    suspect = pl.col("suspect_return").is_not_null()
    # Where closes are known, the next trading day's return takes in the move of a closed day.
    closed = rows.filter(pl.col("status") == "closed", pl.col("return_cc").is_not_null())
    found = pl.concat([trading.filter(uncovered | suspect).drop("span"), closed]).sort("date")
    reason = (
        pl.when(pl.col("status") == "closed")
        .then(pl.lit("closed"))
        .when(pl.col("flag") == "suspected_split")
        .then("flag")
        .when(suspect)
        .then(pl.lit("scale_break"))
        .otherwise(pl.lit("no_return"))
    )
    return found.select("date", reason=reason, move=pl.coalesce("suspect_return", "return_cc", "return_oc"))
