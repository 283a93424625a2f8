"""Which days a VaR is made for and tested on: every trading day, and every known return."""

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Calendar
from hfvol_dagster.schema import Column, conform

SERIES = ("model", "method", "level")
FIGURES = ("value_at_risk", "expected_shortfall", "volatility")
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
UNBELIEVABLE = ("scale_break", "impossible", "closed")


def known_returns(days: pl.DataFrame) -> pl.DataFrame:
    """The returns that VaR is fitted on and tested against, from rows of `realized_measures` of any status.

    The result has `target` (the day), `return_cc` (from the last known close) and `days_since_close`.
    """
    # Rows that an earlier release measured have only return_cc.
    plain = pl.when(pl.col("suspect_return").is_null(), pl.col("status").ne_missing("scale_break")).then("return_cc")
    rows = conform(days, _DAY_COLUMNS).filter(pl.col("status").ne_missing("closed"))
    return rows.select(
        target="date",
        return_cc=pl.coalesce("return_since_close", plain),
        days_since_close=pl.col("days_since_close").fill_null(1),
    ).drop_nulls("return_cc")


def forecasts_for_every_day(
    forecasts: pl.DataFrame, days: pl.DataFrame, calendar: Calendar, measure: str = "rv5"
) -> pl.DataFrame:
    """One model's next-day variance from every trading day since its first forecast, as `forecast_risk` takes them.

    `forecasts` are the model's rows at all horizons, of the column `measure` of `days` (`realized_measures`). A day
    that gave no forecast carries on the last one, at the horizon that reaches its next day, or else the longest.
    """
    paths = forecasts.drop_nulls("variance").select("horizon", "variance", "status", forecast_origin="origin")
    made = paths.filter(horizon=1)["forecast_origin"]
    origins = calendar.trading_days(made[0], max(made[-1], days["date"][-1])) if len(made) else []
    targets = calendar.following(origins, 1)[:, 0].tolist() if origins else []
    rows = pl.DataFrame({"origin": origins, "target": targets}, schema={"origin": pl.Date, "target": pl.Date})
    latest = pl.when(pl.col("origin").is_in(made.implode())).then("origin").forward_fill()
    age = pl.int_range(pl.len(), dtype=pl.Int32).over("forecast_origin")
    rows = rows.with_columns(forecast_origin=latest).with_columns(horizon=age + 1)
    rows = rows.with_columns(pl.col("horizon").clip(upper_bound=int(paths["horizon"].to_numpy().max(initial=1))))
    rows = rows.join(paths, on=("forecast_origin", "horizon"), maintain_order="left")
    unseen = days.filter(~pl.col("status").is_in(UNBELIEVABLE), ~pl.col("date").is_in(made.implode()))
    carried = pl.when(pl.col("status") == "ok").then(pl.lit("carried")).otherwise("carried, " + pl.col("status"))
    return (
        rows.with_columns(
            status=pl.when(pl.col("origin") > pl.col("forecast_origin")).then(carried).otherwise("status")
        )
        .join(known_returns(days), on="target", how="left", maintain_order="left")
        .join(unseen.select(target="date", unseen_variance=measure), on="target", how="left", maintain_order="left")
    )


def risk_outcomes(risk: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """Each VaR and ES beside the return that it is tested against, as `backtest_all` takes them.

    `risk` has a `model` and the columns of `forecast_risk`. A return that spans k days is held against √k times the
    mean of those days' figures.
    """
    rows = risk.join(known_returns(days), on="target", how="left", maintain_order="left")
    if (rows["days_since_close"] > 1).any():
        rows = rows.with_row_index("place").sort(SERIES, maintain_order=True)
        spans = rows["days_since_close"].fill_null(1).to_numpy()
        earlier = rows.select(pl.int_range(pl.len()).over(SERIES)).to_series().to_numpy()
        last = np.flatnonzero(spans > 1)
        counts = np.minimum(spans[last], earlier[last] + 1)
        bounds = np.column_stack([last + 1 - counts, last + 1]).ravel()
        for name in FIGURES:
            values = np.append(rows[name].to_numpy(), 0.0)
            values[last] = np.add.reduceat(values, bounds)[::2] / counts * np.sqrt(spans[last])
            rows = rows.with_columns(pl.Series(name, values[:-1]))
        rows = rows.sort("place").drop("place")
    return rows.drop_nulls("return_cc")


def untested_days(days: pl.DataFrame) -> pl.DataFrame:
    """The days of `realized_measures` whose move is in no return that can be tested, each with the reason."""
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
