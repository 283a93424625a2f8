"""Forecasts and scores of betas, against plain regressions and sums on simulated days."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from statsmodels.tsa.ar_model import AutoReg

from hfvol_dagster.measures.covariation import BetaOptions
from hfvol_dagster.models.betas import (
    STEP_RATIOS,
    beta_autocorrelations,
    forecast_betas,
    kalman_betas,
    rolling_betas,
    score_betas,
)


def wandering(days, seed=0):
    rng = np.random.default_rng(seed)
    betas, market = 1 + np.cumsum(0.1 * rng.standard_normal(days)), 0.005 + 0.01 * rng.standard_normal(days)
    return betas, 0.002 + betas * market + 0.005 * rng.standard_normal(days), market


def test_the_rolling_beta_is_the_slope_over_its_window():
    _, returns, market = wandering(50)
    windows = [slice(max(0, end - 30), end) for end in range(20, 51)]
    expected = [np.nan] * 19 + [np.polyfit(market[days], returns[days], 1)[0] for days in windows]
    assert rolling_betas(returns, market, 30, 20) == pytest.approx(expected, nan_ok=True)


def test_the_filter_takes_the_likeliest_step_variance():
    _, returns, market = wandering(80)
    expected = [np.nan] * 29
    for days in range(30, 81):
        exposure, candidates = market[:days], []
        steps = 1 + np.minimum.outer(np.arange(days), np.arange(days))
        for ratio in STEP_RATIOS:
            # The returns are jointly Gaussian, and the filtered beta is the last one's mean given them.
            of_betas, surprises = (1e4 + ratio * steps) / np.mean(market[:30] ** 2), returns[:days] - exposure
            covariance = of_betas * np.outer(exposure, exposure) + np.eye(days)
            solved = np.linalg.solve(covariance, surprises)
            deviance = days * np.log(surprises @ solved) + np.linalg.slogdet(covariance)[1]
            candidates.append((deviance, 1 + of_betas[-1] * exposure @ solved))
        expected.append(min(candidates)[1])
    assert kalman_betas(returns, market, 30) == pytest.approx(expected, nan_ok=True)


def test_each_forecast_is_scored_against_the_next_ok_period():
    dates = [dt.date(2020, 1, 1) + dt.timedelta(day) for day in range(91)]
    columns = dict(zip(("beta", "symbol_return", "market_return"), wandering(91), strict=True))
    status = ["missing" if day == 70 else "ok" for day in range(91)]
    days = pl.DataFrame({"period": "day", "date": dates, "status": status} | columns)
    months = days[5::5].with_columns(period=pl.lit("month"), beta=pl.col("beta") ** 2)
    options = BetaOptions(window=60, min_history=30, day_lags=2, month_lags=1)
    forecasts = forecast_betas(pl.concat([days, months]), options)
    scores, ok_days = score_betas(forecasts), days.filter(status="ok")
    for period, rows, first, lags in (("day", ok_days, 30, 2), ("month", months.filter(status="ok"), 12, 1)):
        betas, later, expected = rows["beta"].to_numpy(), rows[first:], {"ar": [], "rolling": []}
        for end in range(first, len(rows) + 1):
            past = ok_days.filter(pl.col("date") <= rows["date"][end - 1]).tail(60)
            expected["ar"].append(AutoReg(betas[:end][-60:], lags).fit().forecast(1)[0])
            expected["rolling"].append(np.polyfit(past["market_return"], past["symbol_return"], 1)[0])
        for model, path in expected.items():
            found = forecasts.filter(period=period, model=model)
            assert found["beta"].to_list() == pytest.approx(path)
            assert found["origin"].to_list() == rows["date"][first - 1 :].to_list()
            assert found["target"].to_list() == [*later["date"], None]
            errors = path[:-1] - betas[first:]
            pricing = path[:-1] * later["market_return"].to_numpy() - later["symbol_return"].to_numpy()
            assert found["pricing_error"][:-1].to_list() == pytest.approx(pricing)
            assert scores.filter(period=period, model=model).row(0)[2:] == pytest.approx(
                (len(later), np.mean(errors**2) ** 0.5, np.abs(errors).mean(), np.mean(pricing**2) ** 0.5)
            )


def test_betas_that_are_not_ok_are_left_out_and_too_few_have_a_reason():
    months = pl.DataFrame(
        {"period": "month", "beta": [9.0, None, *[0.5, 1.5] * 6], "status": ["missing", *["ok"] * 13]}
    )
    day, *rest = beta_autocorrelations(months).rows()
    assert day == ("day", None, None, None, 0, "fewer than 30 days")
    assert [row[2] for row in rest] == pytest.approx([-11 / 12, 10 / 12, -9 / 12])
    assert rest[0][3:] == (pytest.approx(1.959964 / 12**0.5), 12, None)
