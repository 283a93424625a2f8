"""From one model's next-day variance forecasts to VaR and ES of the close-to-close return."""

import datetime as dt
from collections.abc import Collection
from functools import cache

import numpy as np
import polars as pl

from hfvol_dagster.risk.options import RiskOptions
from hfvol_dagster.risk.tails import fit_degrees_of_freedom, normal_tail, student_tail
from hfvol_dagster.schema import Column, Floats, frame_of

RISK_COLUMNS = (
    Column("method", "The distribution of the standardized return.", "VARCHAR"),
    Column("level", "The tail probability, such as 0.01."),
    Column("origin", "The last trading day whose data the forecast uses.", "DATE"),
    Column("target", "The next trading day.", "DATE"),
    Column("value_at_risk", "The level's quantile of the target's close-to-close log return. Losses are negative."),
    Column("expected_shortfall", "The mean log return, given that it falls below the value at risk."),
    Column("volatility", "The forecast standard deviation of that return: daily, decimal."),
    Column("degrees_of_freedom", "The fitted ν of student_t; NULL for other methods."),
)
SHAPE_REFIT_DAYS = 22


def forecast_risk(
    forecasts: pl.DataFrame, options: RiskOptions, origins: Collection[dt.date] | None = None
) -> pl.DataFrame:
    """VaR and ES from every origin with enough past residuals, or from the given ones.

    `forecasts` has origin, target, variance and the target's return_cc (NULL where unknown), in order. A residual
    is return_cc / √variance. The root mean square of past residuals scales the forecast, which so takes in the
    overnight move that trading-hours variance lacks (after Dettling and Bühlmann 2002, 6.2).
    """
    forecasts = forecasts.drop_nulls("variance")
    outcomes = forecasts.drop_nulls("return_cc")
    residuals = (outcomes["return_cc"] / outcomes["variance"].sqrt()).to_numpy()
    known_counts = np.searchsorted(outcomes["target"].to_numpy(), forecasts["origin"].to_numpy(), side="right")
    levels = np.array(sorted(set(options.levels)))

    def past(count: int) -> Floats:
        return residuals[max(0, count - options.window) : count]

    @cache
    def tail(method: str, count: int) -> tuple[Floats, Floats, float | None]:
        if method == "normal":
            return *normal_tail(levels), None
        nu = fit_degrees_of_freedom(past(count) / (_root_mean_square(past(count)) or 1.0))
        return *student_tail(levels, nu), nu

    rows = []
    for (origin, target, variance), count in zip(
        forecasts.select("origin", "target", "variance").iter_rows(), known_counts.tolist(), strict=True
    ):
        if count < options.min_residuals or (origins is not None and origin not in origins):
            continue
        volatility = variance**0.5 * _root_mean_square(past(count))
        if not volatility:
            continue
        for method in dict.fromkeys(options.methods):
            quantiles, shortfalls, nu = tail(method, count - (count - options.min_residuals) % SHAPE_REFIT_DAYS)
            day = {"method": method, "origin": origin, "target": target, "volatility": volatility}
            rows += [
                day
                | {"level": level, "degrees_of_freedom": nu}
                | {"value_at_risk": volatility * quantile, "expected_shortfall": volatility * shortfall}
                for level, quantile, shortfall in zip(levels, quantiles, shortfalls, strict=True)
            ]
    return frame_of(rows, RISK_COLUMNS)


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
