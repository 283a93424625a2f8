"""The models of Dettling and Bühlmann and of Barucci and Renò, against R and against simulations of known truth."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy.signal import fftconvolve, lfilter
from scipy.special import binom

from hfvol_dagster.models import CannotFit, History
from hfvol_dagster.models.arfima import Arfima, LongMemory, fractional_difference
from hfvol_dagster.models.autoregression import Ar, ArLog
from hfvol_dagster.models.context_tree import fit_context_tree
from hfvol_dagster.models.dynamic_combination import EsDcm
from hfvol_dagster.models.log_volatility import simulate
from hfvol_dagster.models.projection_pursuit import EsPpr, Ppr
from hfvol_dagster.models.smoothing import EsAr
from tests.models.fits import values

LOG_MODELS = [EsAr, ArLog, Ppr, EsPpr, EsDcm, Arfima]


def history(log_volatility):
    return History(np.exp(2 * log_volatility))


def autoregressive(mean_of, count=6000, seed=0):
    """`mean_of` gets the last three values, the newest first."""
    series = 0.25 * np.random.default_rng(seed).standard_normal(count)
    for day in range(3, count):
        series[day] += mean_of(series[day - 3 : day][::-1])
    return series


def with_trend(rest, alpha=0.05):
    """The X whose distance from its own smoothed trend is `rest`."""
    return -5 + rest + alpha / (1 - alpha) * np.cumsum(rest)


def linear(lags):
    return 0.5 * lags[0] + 0.2 * lags[1]


def s_shaped(lags):
    return 0.5 * np.tanh(3 * (0.8 * lags[0] - 0.6 * lags[1]))


def above_probability(lags):
    return 0.8 if lags[0] > 0 else 0.5 if lags[1] > 0 else 0.2


def mixed(lags):
    above = above_probability(lags)
    return (1 - above) * (-0.12 + 0.1 * lags[0]) + above * (0.06 + 0.5 * lags[0])


def long_memory(d, ar=(), ma=(), count=6000, seed=0):
    shocks = 0.25 * np.random.default_rng(seed).standard_normal(count)
    integrated = fftconvolve(shocks, binom(np.arange(count) + d - 1, np.arange(count)))[:count]
    return -5 + lfilter([1, *ma], [1, *np.negative(ar)], integrated)


@pytest.fixture(scope="module")
def spy(shared):
    return History(pl.read_csv(shared / "data/daily/spy_2014_2019.csv")["RV5"].to_numpy())


@pytest.fixture(scope="module")
def from_r(shared):
    return {(model, name): value for model, name, value in pl.read_csv(shared / "expected/models.csv").rows()}


def fitted_once(model, days):
    fit = model.fit(days[:1000], 1)
    return 0.5 * np.log([fit.forecast(days[:end], 1)[0] for end in range(1000, len(days))])


def test_the_fixed_ar5_equals_r(spy, shared):
    expected = pl.read_csv(shared / "expected/oos_forecasts.csv")["ar5_fixed"].to_numpy()
    assert fitted_once(ArLog(order=5, mean_correction=False), spy) == pytest.approx(expected, rel=1e-9)


def test_projection_pursuit_is_as_good_as_r(spy, from_r):
    errors = fitted_once(Ppr(order=5, mean_correction=False), spy) - 0.5 * np.log(spy.variance[1000:])
    assert errors @ errors <= 1.03 * from_r["ppr", "rss_out"]


@pytest.mark.parametrize("order", [0, 1, 2, 5])
def test_d_is_near_r(spy, from_r, order):
    expected = from_r[f"arfima_{order}_d_0", "d"]
    assert values(Arfima(order=order).fit(spy, 1), "d") == pytest.approx([expected], abs=0.05)


def test_the_fractional_difference_equals_r(spy, from_r):
    series = 0.5 * np.log(spy.variance)
    ours = fractional_difference(series - series.mean(), 0.4)
    for day in (1, 2, 3, 1000, 1495):
        assert ours[day - 1] == pytest.approx(from_r["diffseries_0.4", f"z{day}"], rel=1e-8)


def test_ar_recovers_its_parameters_and_equals_statsmodels():
    variance = lfilter([1], [1, -0.5, -0.2], 3e-5 * np.random.default_rng(0).gamma(2, 0.5, 6000))
    fit, theirs = Ar(order=2).fit(History(variance), 20), sm.tsa.AutoReg(1e4 * variance, 2).fit()
    assert values(fit, "constant", "lag_1", "lag_2") == pytest.approx([3e-5, 0.5, 0.2], rel=0.12)
    assert fit.parameters()["lag_1"].standard_error == pytest.approx(theirs.bse[1], rel=1e-3)
    assert fit.forecast(History(variance), 20) == pytest.approx(1e-4 * theirs.forecast(20), rel=1e-8, abs=0)


def test_ar_log_has_the_error_variance_of_each_horizon():
    series = autoregressive(linear, 500) - 5
    fit = ArLog(order=1).fit(history(series), 3)
    constant, slope, shock = values(fit, "constant", "lag_1", "residual_variance")
    level = constant / (1 - slope)
    mean = level + slope ** np.arange(1, 4) * (series[-1] - level)
    spread = shock * np.array([1, 1 + slope**2, 1 + slope**2 + slope**4])
    assert fit.forecast(history(series), 3) == pytest.approx(np.exp(2 * mean + 2 * spread), rel=1e-9, abs=0)


@pytest.mark.parametrize(("model", "level"), [(ArLog(), lambda rest: rest - 5), (EsAr(), with_trend)])
def test_log_autoregressions_recover_their_parameters(model, level):
    fit = model.fit(history(level(autoregressive(linear))), 1)
    assert values(fit, "lag_1", "lag_2", "residual_variance") == pytest.approx([0.5, 0.2, 0.0625], rel=0.12)


@pytest.mark.parametrize(("model", "level"), [(Ppr(), lambda rest: rest - 5), (EsPpr(), with_trend)])
@pytest.mark.parametrize("shape", [lambda u: 0.5 * np.tanh(3 * u), lambda u: 0.4 * np.cos(4 * u) - 0.17])
def test_projection_pursuit_finds_a_nonlinear_ridge(model, level, shape):
    fit = model.fit(history(level(autoregressive(lambda lags: shape(0.8 * lags[0] - 0.6 * lags[1]), 3000))), 1)
    assert values(fit, "ridge_1_lag_1", "ridge_1_lag_2") == pytest.approx([0.8, -0.6], abs=0.04)
    assert values(fit, "residual_variance") == pytest.approx([0.0625], rel=0.08)


def test_a_second_ridge_finds_what_one_cannot():
    days = history(autoregressive(lambda lags: 0.5 * np.tanh(3 * lags[0]) + 0.4 * np.cos(3 * lags[1]) - 0.1, 3000) - 5)
    one, two = (Ppr(order=2, ridges=ridges).fit(days, 1) for ridges in (1, 2))
    assert values(one, "residual_variance")[0] > 0.08
    assert values(two, "residual_variance") == pytest.approx([0.0625], rel=0.08)
    errors = [np.log(days.variance[end] / two.forecast(days[:end], 1)[0]) / 2 for end in range(2000, 3000)]
    assert np.var(errors) == pytest.approx(0.0625, rel=0.12)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "contexts",
    [{"": 0.4}, {"1": 0.8, "00": 0.2, "010": 0.7, "011": 0.35}, {"00": 0.8, "01": 0.2, "10": 0.2, "11": 0.8}],
)
def test_the_chain_recovers_its_context_tree(contexts, seed):
    past = "000"
    for draw in np.random.default_rng(seed).random(5000):
        past = str(int(draw < next(p for context, p in contexts.items() if past.startswith(context)))) + past
    tree = fit_context_tree(np.array(list(past[::-1])) == "1", 8)
    assert tree.contexts == pytest.approx(contexts, abs=0.06)


def test_the_combination_recovers_its_conditional_mean():
    rest = autoregressive(mixed, 20000)
    days, fit = history(with_trend(rest)), EsDcm(order=1).dynamics(rest)
    assert fit.tree.depth >= 2
    for past in ([0.1, 0.3], [0.2, -0.3], [-0.2, -0.3]):
        ours = fit.outlook(np.append(np.resize(past[0], 28), past), 1).mean[0]
        assert ours == pytest.approx(mixed(past[::-1]), abs=0.03)
    assert values(EsDcm(order=1).fit(days, 1), "residual_variance") == pytest.approx([0.0625], rel=0.04)


@pytest.mark.parametrize(
    ("d", "ar", "ma"), [(0.3, (), ()), (0.25, (-0.4,), ()), (0.35, (), (0.4,)), (0.2, (0.4,), (0.5,))]
)
def test_arfima_recovers_its_parameters(d, ar, ma):
    fit = Arfima(order=len(ar), ma_order=len(ma)).fit(history(long_memory(d, ar, ma)), 1)
    names = ["d"] + ["lag_1"] * len(ar) + ["ma_1"] * len(ma)
    assert values(fit, *names) == pytest.approx([d, *ar, *ma], abs=0.06)


def test_arfima_chooses_the_lags_that_matter():
    fit = Arfima(max_order=3).fit(history(long_memory(0.3, (0.1, -0.3))), 1)
    assert values(fit, "d", "lag_1", "lag_2") == pytest.approx([0.3, 0.1, -0.3], abs=0.06)


def test_arfima_without_memory_forecasts_as_an_arma():
    series = long_memory(0.2, count=300)
    mean, errors = LongMemory(-5.0, 0.0, (0.6,), (0.3,), 0.04, 300).outlook(series, 8)
    theirs = sm.tsa.ARIMA(series, order=(1, 0, 1)).filter([-5, 0.6, 0.3, 0.04]).get_forecast(8)
    assert mean == pytest.approx(theirs.predicted_mean)
    assert (errors**2).sum(axis=1) == pytest.approx(theirs.var_pred_mean)


def test_a_linear_model_is_simulated_without_error():
    mean, errors = simulate(lambda lags: 0.9 * lags[0], np.array([2.0]), 0.3, 30)
    assert mean == pytest.approx(2 * 0.9 ** np.arange(1, 31))
    assert (errors**2).sum(axis=1) == pytest.approx(0.3 * np.cumsum(0.81 ** np.arange(30)))


@pytest.mark.parametrize(
    ("model", "make"),
    [
        (ArLog(), lambda: autoregressive(linear, 10000) - 5),
        (EsAr(), lambda: with_trend(autoregressive(linear, 10000))),
        (Ppr(), lambda: autoregressive(s_shaped, 10000) - 5),
        (EsPpr(), lambda: with_trend(autoregressive(s_shaped, 10000))),
        (EsDcm(), lambda: with_trend(autoregressive(mixed, 10000))),
        (Arfima(), lambda: long_memory(0.35, (0.2,), count=10000)),
    ],
    ids=["ar_log", "es_ar", "ppr", "es_ppr", "es_dcm", "arfima"],
)
def test_variance_forecasts_are_unbiased_at_every_horizon(model, make):
    days = history(make())
    fit = model.fit(days, 10)
    ratios = [days.variance[end : end + 10] / fit.forecast(days[end - 300 : end], 10) for end in range(300, 9990, 5)]
    assert np.mean(ratios, axis=0) == pytest.approx(np.ones(10), abs=0.07)


@pytest.mark.parametrize("kind", LOG_MODELS)
def test_the_mean_correction_can_be_left_out(kind):
    days = history(long_memory(0.3, count=300))
    corrected, plain = (kind(mean_correction=flag).fit(days, 1) for flag in (True, False))
    shock = values(plain, "residual_variance")[0] / (1 - getattr(kind(), "alpha", 0)) ** 2
    assert corrected.forecast(days, 1) / plain.forecast(days, 1) == pytest.approx(np.exp(2 * shock))


@pytest.mark.parametrize("kind", [Ar, *LOG_MODELS])
def test_a_forecast_scales_with_the_units_and_ignores_later_horizons(kind):
    series = long_memory(0.3, count=300)
    small, large = history(series), history(series + np.log(100))
    path = kind().fit(small, 250).forecast(small, 250)
    assert kind().fit(large, 5).forecast(large, 5) == pytest.approx(1e4 * path[:5], rel=1e-4)


@pytest.mark.parametrize("model", [Ar(), *(kind() for kind in LOG_MODELS), Ppr(ridges=2), Arfima(ma_order=1)], ids=repr)
def test_thirty_days_are_enough(model):
    for seed in range(8):
        days = history(long_memory(0.4, count=200, seed=seed))
        for window in (30, 200):
            fit = model.fit(days[:window], 30)
            assert np.isfinite([estimate.value for estimate in fit.parameters().values()]).all()
            assert np.isfinite(fit.forecast(days[:30], 30)).all()


@pytest.mark.parametrize("kind", [Ar, *LOG_MODELS])
def test_what_cannot_be_fitted_says_so(kind):
    days = history(long_memory(0.3, count=400))
    with pytest.raises(CannotFit, match="constant"):
        kind().fit(History(np.full(100, 1e-4)), 1)
    with pytest.raises(CannotFit, match="too few"):
        kind(order=20).fit(days[:30], 1)


@pytest.mark.parametrize("kind", [Ar, *LOG_MODELS])
def test_a_forecast_does_not_depend_on_those_made_before_it(kind):
    days = history(long_memory(0.3, count=300))
    busy, fresh = kind().fit(days[:250], 30), kind().fit(days[:250], 30)
    for end in range(250, 300):
        busy.forecast(days[:end], 30)
    assert busy.forecast(days, 30).tolist() == fresh.forecast(days, 30).tolist()
