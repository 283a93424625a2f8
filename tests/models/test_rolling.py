import datetime as dt

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from statsmodels.tsa.ar_model import ar_select_order

from hfvol_dagster.models import MODELS, ForecastOptions, History, roll, usable_days
from hfvol_dagster.models.linear import least_squares, order_by_aic, variance_from_log_volatility
from hfvol_dagster.models.smoothing import smoothed_trend


def simulated_days(count, seed=0):
    rng, level = np.random.default_rng(seed), np.zeros(count)
    for day in range(1, count):
        level[day] = 0.95 * level[day - 1] + 0.25 * rng.standard_normal()
    variance = 1e-4 * np.exp(level)
    returns = np.sqrt(variance) * rng.standard_normal(count)
    dates = [dt.date(2000, 1, 1) + dt.timedelta(days=day) for day in range(count)]
    realized = variance * np.exp(0.2 * rng.standard_normal(count))
    overnight = 0.4 * np.sqrt(variance) * rng.standard_normal(count)
    shares = {"rsv5_down": rng.uniform(0.3, 0.7, count), "bv5": rng.uniform(0.7, 1.1, count)}
    inputs = {name: share * realized for name, share in shares.items()} | {
        "rq5": realized**2 * rng.uniform(1, 3, count)
    }
    daily_returns = {"return_oc": returns, "return_overnight": overnight, "return_cc": returns + overnight}
    return pl.DataFrame({"date": dates, "rv5": realized, **daily_returns, **inputs})


def spec(name, **options):
    return ForecastOptions(models=[name], **({"min_history": 150, "window": 160, "horizons": 5} | options)).specs()[0]


@pytest.mark.parametrize("name", MODELS)
def test_later_days_change_no_forecast(name):
    days = simulated_days(200)
    cut = days["date"][175]
    changed = days.with_columns(
        pl.when(pl.col("date") > cut).then(pl.col(pl.Float64) * 100).otherwise(pl.col(pl.Float64))
    )
    before, after = (roll(frame, spec(name)).forecasts for frame in (days, changed))
    assert before.filter(pl.col("origin") <= cut)["variance"].count() == 27 * 5
    assert before.filter(pl.col("origin") <= cut).equals(after.filter(pl.col("origin") <= cut))
    assert not before.equals(after)


@pytest.mark.parametrize("name", MODELS)
def test_one_origin_alone_equals_that_origin_among_all(name):
    days = simulated_days(180)
    alone = roll(days, spec(name), {days["date"][177]}).forecasts
    assert alone.equals(roll(days, spec(name)).forecasts.filter(origin=days["date"][177]))


@pytest.mark.parametrize(
    "entry",
    [
        *MODELS,
        {"model": "arfima", "ma_order": 1, "order": 2},
        {"model": "ppr", "order": 3},
        {"model": "es_ppr", "ridges": 2},
        {"model": "garch", "omega": 2e-6, "alpha": 0.1, "beta": 0.85},
    ],
    ids=str,
)
def test_a_restored_fit_forecasts_bit_for_bit_like_a_fresh_one(entry):
    days, model = simulated_days(178, seed=3), spec(entry, refit_days=7)
    fresh, between_refits = roll(days, model), [days["date"][at] for at in (150, 160, 169, 176)]

    def stored(origin):
        return dict(fresh.parameters.filter(origin=origin).select("parameter", "value").rows())

    restored = roll(days, model, between_refits, stored=stored).forecasts
    assert restored["variance"].count() == 4 * 5
    assert restored.equals(fresh.forecasts.filter(pl.col("origin").is_in(between_refits)))


def test_least_squares_equals_statsmodels():
    rng = np.random.default_rng(1)
    regressors = 1e-4 * (1 + rng.random((80, 3)))
    outcome = regressors @ [0.3, 0.2, 0.1] + 1e-5 * rng.standard_normal(80)
    ours, theirs = least_squares(regressors, outcome), sm.OLS(outcome, sm.add_constant(regressors)).fit()
    assert ours.coefficients == pytest.approx(theirs.params, rel=1e-9)
    assert ours.standard_errors == pytest.approx(theirs.bse, rel=1e-9)
    assert ours.r_squared == pytest.approx(theirs.rsquared)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_by_aic_equals_statsmodels(seed):
    series = np.log(simulated_days(400, seed)["rv5"].to_numpy())
    assert order_by_aic(series, 10) == len(ar_select_order(series, 10, ic="aic").ar_lags)


def test_the_trend_weights_lag_j_by_one_minus_alpha_to_the_j():
    assert smoothed_trend(np.array([1.0, 2.0, 4.0]), 0.2) == pytest.approx([1, 2.8 / 1.8, (4 + 1.6 + 0.64) / 2.44])


def test_the_variance_from_log_volatility_is_the_log_normal_mean():
    assert variance_from_log_volatility(np.array(-4.5), np.array(0.1)) == pytest.approx(np.exp(-8.8))


def test_es_ar_forecasts_are_unbiased_at_every_horizon():
    days = simulated_days(6000)
    paths = roll(days, spec("es_ar", min_history=1000, window=1000, horizons=10, refit_days=50)).forecasts
    for horizon in (1, 10):
        forecast = paths.filter(horizon=horizon)["variance"].to_numpy()[:-horizon]
        assert np.mean(days["rv5"].to_numpy()[999 + horizon :] / forecast) == pytest.approx(1, abs=0.05)


def test_garch_recovers_its_parameters_in_any_units():
    rng, variance, returns = np.random.default_rng(2), 1e-4, []
    for shock in rng.standard_normal(6000):
        returns.append(variance**0.5 * shock)
        variance = 5e-6 + 0.1 * returns[-1] ** 2 + 0.85 * variance
    histories = [History(np.ones(6000), {"return_oc": scale * np.array(returns)}) for scale in (1, 100)]
    small, large = (MODELS["garch"]().fit(history, 1) for history in histories)
    estimates = [[fit.parameters()[name].value for name in ("alpha", "beta")] for fit in (small, large)]
    assert estimates[0] == pytest.approx([0.1, 0.85], abs=0.025)
    assert estimates[0] == pytest.approx(estimates[1], abs=1e-5)
    path = small.forecast(histories[0], 300)
    assert (path[0], path[-1]) == pytest.approx((variance, 1e-4), rel=0.12)


def test_a_forecast_beyond_its_window_is_capped_and_marked():
    days = simulated_days(150).with_columns(rv5=1e-4 * (1.01 ** pl.int_range(150)) + pl.col("rv5") * 1e-3)
    forecasts = roll(days, spec("har")).forecasts
    assert forecasts.select("variance", "status").unique().rows() == [(days["rv5"].max(), "capped")]


def test_a_failed_fit_is_marked_and_a_missing_input_skips():
    days = simulated_days(150).select("date", rv5=pl.lit(1e-4))
    failed, skipped = roll(days, spec("har")), roll(days, spec("garch"))
    assert failed.forecasts.select("variance", "status").unique().rows() == [
        (None, "fit_failed: a regressor is constant")
    ]
    assert skipped.forecasts.is_empty()
    assert list(skipped.skipped.values()) == ["needs daily returns"]


@pytest.mark.parametrize("name", MODELS)
def test_no_model_crashes_on_a_constant_or_gappy_series(name):
    days = simulated_days(155)
    constant = days.with_columns(pl.col(pl.Float64) * 0 + 1e-4)
    assert all(v is None or v == pytest.approx(1e-4) for v in roll(constant, spec(name)).forecasts["variance"])
    holes = pl.when(pl.int_range(155) % 7 != 0).then(pl.exclude("date", "rv5"))
    assert roll(days.with_columns(holes), spec(name)).forecasts["variance"].count() == 6 * 5


def test_days_out_of_order_are_refused():
    (spec,) = ForecastOptions(models=["har"], min_history=35).specs()
    with pytest.raises(ValueError, match="in order of date"):
        roll(simulated_days(40).reverse(), spec)


def test_a_day_whose_target_is_nan_is_not_usable():
    days = pl.DataFrame({"status": "ok", "rv5": [1e-4, np.nan, np.inf, None]})
    assert usable_days(days, "rv5").rows() == [("ok", 1e-4)]
