import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter, periodogram

from hfvol_dagster.evaluation import (
    confidence_set_p_values,
    diebold_mariano,
    forecast_content,
    latent_variance_test,
    long_run_variance,
    mincer_zarnowitz,
    qlike,
)
from hfvol_dagster.evaluation.inference import low_frequencies, periodogram_test
from hfvol_dagster.simulation import Asset, simulate


def autoregression(rng, shape, slope, spread=1.0):
    shocks = rng.standard_normal((*shape[:-1], shape[-1] + 300)) * spread * (1 - slope**2) ** 0.5
    return lfilter([1], [1, -slope], shocks)[..., 300:]


@pytest.mark.parametrize("other", ["random_walk", "ppr"])
@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("power", [1, 2])
def test_diebold_mariano_matches_r(shared, other, horizon, power):
    forecasts = pl.read_csv(shared / "expected/oos_forecasts.csv")
    rows = pl.read_csv(shared / "expected/models.csv").filter(model=f"dm;ar5_fixed;{other};h={horizon};power={power}")
    first, second = (np.abs((forecasts["actual"] - forecasts[n]).to_numpy()) ** power for n in ("ar5_fixed", other))
    test, _ = diebold_mariano(first - second, horizon)
    expected = dict(rows.select("quantity", "value").rows())
    assert {"stat": float(test.statistic), "p": float(test.p_two_sided)} == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(("days", "horizon"), [(100, 1), (500, 5), (1000, 22)])
def test_diebold_mariano_holds_its_size(days, horizon):
    shocks = np.random.default_rng(1).standard_normal((2, 2000, days + horizon))
    errors = lfilter(np.ones(horizon), [1], shocks)[..., horizon:]
    test, _ = diebold_mariano(errors[0] ** 2 - errors[1] ** 2, horizon)
    assert 0.03 < np.mean(test.p_two_sided < 0.05) < 0.07
    assert np.mean(diebold_mariano(errors[0] ** 2 - 3 * errors[1] ** 2, horizon)[0].p_negative < 0.05) > 0.9


def test_only_the_robust_p_value_survives_persistent_losses():
    difference = autoregression(np.random.default_rng(2), (2000, 1000), 0.8)
    assert np.mean(diebold_mariano(difference)[0].p_two_sided < 0.05) > 0.4
    assert 0.03 < np.mean(periodogram_test(difference, low_frequencies(1000, 1)).p_two_sided < 0.05) < 0.07


def test_a_negative_variance_gets_bartlett_weights():
    difference = 0.1 + np.tile([1.0, -1.0], 20)
    test, bartlett = diebold_mariano(difference, 2)
    variance = 1 - 2 * 0.5 * 39 / 40
    assert bartlett
    assert test.statistic == pytest.approx(0.1 / (variance / 40) ** 0.5 * ((41 - 4 + 2 / 40) / 40) ** 0.5)


def test_the_latent_variance_test_holds_its_size_and_finds_the_better_forecast():
    rng, p_values = np.random.default_rng(3), []
    for _ in range(1000):
        variance = np.exp(autoregression(rng, (1600,), 0.95, 0.5))
        first, second = variance * np.exp(autoregression(rng, (2, 1600), 0.7, 0.4))
        squares = variance * rng.standard_normal(1600) ** 2
        test = latent_variance_test(squares, first, second)
        p_values.append([test.p_two_sided, test.p_negative, latent_variance_test(squares, variance, second).p_negative])
    two_sided, one_sided, power = np.mean(np.array(p_values) < 0.05, axis=0)
    assert 0.03 < two_sided < 0.07
    assert 0.03 < one_sided < 0.07
    assert power > 0.9


@given(st.integers(0, 999), st.integers(30, 200))
def test_the_long_run_variance_is_the_mean_low_periodogram(seed, days):
    series = np.random.default_rng(seed).standard_normal(days) + 3
    assert long_run_variance(series, 5) == pytest.approx(periodogram(series)[1][1:6].mean() / 2)


@pytest.mark.parametrize(("days", "frequencies"), [(5, 2), (24, 2), (25, 5), (4703, 68)])
def test_the_long_run_variance_of_many_series_equals_the_fft_and_that_of_each_alone(days, frequencies):
    series = np.random.default_rng(days).standard_normal((2, days))[[0, 1, 0]]
    power = np.abs(np.fft.fft(series)[:, 1 : frequencies + 1]) ** 2 / days
    found = long_run_variance(series, frequencies)
    assert found == pytest.approx(power.mean(axis=1), rel=1e-11)
    assert found[0] == found[2] == long_run_variance(series[0], frequencies)


@pytest.mark.parametrize(("spread", "slope", "horizon"), [(0.5, 0.9, 20), (0.5, 0.98, 5), (1, 0.95, 30), (1, 0.98, 1)])
def test_the_band_of_content_holds_and_is_not_much_wider_than_it_must_be(spread, slope, horizon):
    rng = np.random.default_rng(4)
    state = autoregression(rng, (500, 2500 + horizon), slope, spread)
    realized = np.exp(state[:, horizon:]) * rng.chisquare(78, (500, 2500)) / 78
    forecasts = np.exp(slope**horizon * state[:, :-horizon] + spread**2 * (1 - slope ** (2 * horizon)) / 2)
    mean = np.full(2500, np.exp(spread**2 / 2))
    results = [forecast_content(y, f, mean, horizon) for y, f in zip(realized, forecasts, strict=True)]
    content, errors = np.array([(r.content, r.standard_error) for r in results]).T
    truth = np.expm1(spread**2 * slope ** (2 * horizon)) / (np.exp(spread**2) * (1 + 2 / 78) - 1)
    assert content.mean() == pytest.approx(truth, abs=0.025)
    assert np.mean(np.abs(content - truth) < 1.96 * errors) >= 0.92
    assert 1.96 * errors.mean() < 1.4 * np.quantile(np.abs(content - truth), 0.95)


def plain_corrected_and_true_r_squared(seed):
    asset = Asset(model="two_factor", ticks_per_day=79, irregular=False)
    days = list(simulate(asset, 2500, seed=seed, calendar="24/7"))
    returns = np.diff(np.log([day.price for day in days]))
    true = np.array([day.truth.integrated_variance for day in days])
    rv, error = (returns**2).sum(axis=1), 2 / 3 * (returns**4).sum(axis=1)
    forecast = lfilter([0.6], [1, -0.4], rv)[19:-1]
    for scale, transform in {"variance": np.asarray, "volatility": np.sqrt, "log_volatility": np.log}.items():
        found = mincer_zarnowitz(rv[20:], forecast, error[20:], scale)
        truth = np.corrcoef(transform(true[20:]), transform(forecast))[0, 1] ** 2
        yield found.r_squared[0], found.r_squared_corrected[0], truth


def test_the_corrected_r_squared_is_that_against_true_integrated_variance():
    # One sample strays by about 0.015, and the expansions for the root and the log leave a small downward bias.
    plain, corrected, truth = np.mean([list(plain_corrected_and_true_r_squared(seed)) for seed in range(4)], axis=0).T
    assert corrected == pytest.approx(truth, abs=0.03)
    assert (plain < truth - 0.1).all()


def test_undefined_regressions_say_why():
    rng = np.random.default_rng(5)
    realized = rng.uniform(1, 2, 50)
    forecasts = np.array([realized + rng.uniform(0, 0.1, 50), np.ones(50)])
    assert mincer_zarnowitz(realized, forecasts).null_reason == ["needs rq5", "the forecast is constant"]
    for error, reason in {1.0: "not positive", 0.04: "exceed 1"}.items():
        found = mincer_zarnowitz(realized, forecasts, np.full(50, error))
        assert reason in found.null_reason[0]
        assert np.isnan(found.r_squared_corrected[0])


def test_the_confidence_set_keeps_the_best_and_drops_the_bad():
    rng = np.random.default_rng(6)
    losses = qlike(rng.chisquare(20, 600) / 20, np.exp(rng.standard_normal((3, 600)) * [[0.5], [0.1], [0.1]]))
    p_values, reason = confidence_set_p_values(losses)
    assert reason is None
    assert p_values[0] < 0.01
    assert p_values[losses.mean(axis=1).argmin()] == 1
    assert confidence_set_p_values(losses[[0, 1, 2, 1]])[0].tolist() == p_values[[0, 1, 2, 1]].tolist()
    assert "never varies" in confidence_set_p_values(np.array([losses[0], losses[0] + 1]))[1]
