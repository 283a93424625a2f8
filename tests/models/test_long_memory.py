"""`arfima`'s estimate of d and its use in a forecast, against plain sums on simulated days."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import minimize_scalar
from scipy.signal import fftconvolve, lfilter
from scipy.special import binom

from hfvol_dagster.models.arfima import Arfima, LongMemory
from hfvol_dagster.models.base import History
from hfvol_dagster.store.fingerprints import digest
from tests.models.fits import values
from tests.models.test_paper_models import history, long_memory


def expansion(d, length):
    """(1 - L)^d by the binomial theorem."""
    return (-1.0) ** np.arange(length) * binom(d, np.arange(length))


def least_squares_fit(series, order, days_withheld):
    """d, the lags' coefficients and the sum of squares."""

    def given(d):
        rest = lfilter(expansion(d, len(series)), [1], series - series.mean())
        lags = toeplitz(rest, np.zeros(order + 1))[days_withheld:]
        ar = np.linalg.lstsq(lags[:, 1:], lags[:, 0])[0]
        return ar, np.sum((lags[:, 0] - lags[:, 1:] @ ar) ** 2)

    d = minimize_scalar(lambda d: given(d)[1], bounds=(0, 0.499), options={"xatol": 1e-7}).x
    return d, *given(d)


def test_a_forecast_by_hand():
    # (1 - L)^0.4 = 1 - 0.4 L - 0.12 L² - 0.064 L³ - 0.0416 L⁴, and its inverse starts 1 + 0.4 L + 0.28 L².
    mean, errors = LongMemory(-5.0, 0.4, (), (), 0.04, 3).outlook(np.array([-4.0, -7.0, -2.0]), 2)
    tomorrow = 0.4 * 3 - 0.12 * 2 + 0.064
    assert mean + 5 == pytest.approx([tomorrow, 0.4 * tomorrow + 0.12 * 3 - 0.064 * 2 + 0.0416])
    assert errors == pytest.approx(0.2 * np.array([[1, 0], [0.4, 1]]))


@pytest.mark.parametrize(("d", "ar", "ma"), [(0.45, (), ()), (0.3, (0.5, -0.2), ()), (0.2, (0.3,), (0.4, 0.1))])
def test_a_forecast_carries_every_past_shock_forward(d, ar, ma):
    response = lfilter([1, *ma], [1, *np.negative(ar)], expansion(-d, 630))
    shocks = np.append(0.25 * np.random.default_rng(0).standard_normal(600), np.zeros(30))
    series = -5 + lfilter(response, [1], shocks)
    mean, errors = LongMemory(-5.0, d, ar, ma, 0.0625, 600).outlook(series[:600], 30)
    assert mean == pytest.approx(series[600:], rel=1e-9)
    assert (errors**2).sum(axis=1) == pytest.approx(0.0625 * np.cumsum(response[:30] ** 2))


@pytest.mark.parametrize("ar", [(), (-0.3,), (0.2, -0.3)])
def test_d_and_the_lags_minimize_the_sum_of_squares(ar):
    series, order = long_memory(0.3, ar, count=400), len(ar)
    d, lags, squares = least_squares_fit(series, order, order)
    fit = Arfima(order=order).fit(history(series), 1)
    assert values(fit, "d", *("lag_1", "lag_2")[:order]) == pytest.approx([d, *lags], abs=2e-4)
    # The mean, d and each lag take a degree of freedom.
    rows = 400 - order
    assert values(fit, "mean", "n", "residual_variance") == pytest.approx(
        [series.mean(), rows, squares / (rows - order - 2)]
    )


def test_the_order_has_the_least_aic():
    ours, expected = [], []
    for seed in range(12):
        series = long_memory(0.3, (-0.1, -0.12), count=200, seed=seed)
        ours += values(Arfima(max_order=2).fit(history(series), 1), "order")
        expected.append(np.argmin([198 * np.log(least_squares_fit(series, p, 2)[2]) + 2 * p for p in range(3)]))
    assert ours == expected
    assert set(expected) == {0, 1, 2}


@pytest.mark.parametrize(("truth", "max_d", "expected"), [(-0.3, 0.499, 0), (0.8, 0.499, 0.499), (0.8, 1, 0.8)])
def test_d_stays_within_its_bounds(truth, max_d, expected):
    fit = Arfima(order=0, max_d=max_d).fit(history(long_memory(truth, count=2000)), 1)
    assert values(fit, "d") == pytest.approx([expected], abs=0.04 if expected == truth else 1e-9)


def test_with_a_moving_average_term_every_order_still_competes():
    days = history(long_memory(0.2, (0.2, -0.5), (0.5,), count=1000))
    chosen, fixed = (Arfima(ma_order=1, **lags).fit(days, 1) for lags in ({"max_order": 2}, {"order": 2}))
    assert values(chosen, "order", "d") == pytest.approx([2, *values(fixed, "d")])
    assert values(chosen, "lag_1", "lag_2", "ma_1") == pytest.approx([0.2, -0.5, 0.5], abs=0.1)


def test_three_moving_average_terms_are_recovered():
    fit = Arfima(order=0, ma_order=3).fit(history(long_memory(0.2, ma=(1.4, 1.1, 0.5), count=3000)), 1)
    assert values(fit, "d", "ma_1", "ma_2", "ma_3") == pytest.approx([0.2, 1.4, 1.1, 0.5], abs=0.05)


@pytest.mark.parametrize("d", [0.15, 0.4])
def test_on_levels_d_is_recovered_from_skewed_shocks_in_any_units(d):
    # One estimate of d has a standard deviation of 0.035.
    shocks, model = np.random.default_rng(0).exponential(size=(12, 3000)) - 1, Arfima(order=1, levels=True)
    histories = 1e-5 * (30 + lfilter([1], [1, -0.3], fftconvolve([expansion(-d, 3000)], shocks)[:, :3000]))
    found = np.array([values(model.fit(History(days), 1), "d", "lag_1", "residual_variance") for days in histories])
    assert found.mean(axis=0) * [1, 1, 1e10] == pytest.approx([d, 0.3, 1], abs=0.04)
    assert values(model.fit(History(1e4 * histories[0]), 1), "d") == pytest.approx([found[0, 0]], abs=1e-4)


def test_on_levels_a_restored_fit_forecasts_the_variance_itself():
    days, parameters = History(1e-4 * np.array([6.0, 3.0, 8.0])), {"mean": 5e-4, "d": 0.4, "order": 0, "n": 3}
    fit = Arfima(levels=True).restore(days, 1, parameters | {"residual_variance": 1.0})
    assert fit.forecast(days, 1) == pytest.approx([1e-4 * (5 + 0.4 * 3 - 0.12 * 2 + 0.064)])


def test_only_the_model_on_levels_has_a_new_fingerprint():
    assert list(Arfima().model_dump()) == ["order", "max_order", "mean_correction", "ma_order", "max_d"]
    assert digest(Arfima(levels=False)) == digest(Arfima()) != digest(Arfima(levels=True))
