import datetime as dt

import numpy as np
import pytest

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.simulation import DIFFUSIONS, Asset, simulate, simulate_symbols

EVERYTHING = {"noise_ratio": 1e-3, "jumps_per_day": 1, "overnight_ratio": 0.2, "bad_prints_per_day": 2}


def returns(day):
    return np.diff(np.log(day.price))


def truth(days, name):
    return np.array([getattr(day.truth, name) for day in days])


def rv(days):
    return np.array([np.sum(returns(day) ** 2) for day in days])


@pytest.mark.parametrize("model", DIFFUSIONS)
def test_realized_variance_converges_to_the_truth(model):
    for ticks in (100, 10_000):
        days = list(simulate(Asset(model=model, ticks_per_day=ticks, intraday_pattern=True), 40))
        errors = rv(days) / truth(days, "integrated_variance") - 1
        # Poisson times double the error variance 2/n, and the pattern adds a quarter.
        assert np.sqrt(np.mean(errors**2)) == pytest.approx((5 / ticks) ** 0.5, rel=0.35)


def test_quarticity_pattern_and_level():
    asset = Asset(model="constant", volatility=0.02, ticks_per_day=7801, irregular=False, intraday_pattern=True)
    days = list(simulate(asset, 30))
    moves = np.array([returns(day) for day in days])
    np.testing.assert_allclose(truth(days, "integrated_variance"), 0.02**2)
    assert 7800 / 3 * np.sum(moves**4) == pytest.approx(truth(days, "integrated_quarticity").sum(), rel=0.03, abs=0)
    by_hour = 7800 * (moves**2).reshape(30, 6, -1).mean(axis=(0, 2))
    np.testing.assert_allclose(by_hour, days[0].spot_variance.reshape(6, -1).mean(axis=1), rtol=0.03)
    assert by_hour[0] > 1.5 * by_hour[-1] > 1.5 * by_hour[3]


@pytest.mark.parametrize("autocorrelation", [0, 0.6])
def test_noise(autocorrelation):
    days = list(simulate(Asset(noise_ratio=1e-3, noise_autocorrelation=autocorrelation), 30))
    iv, variance = truth(days, "integrated_variance"), truth(days, "noise_variance")
    np.testing.assert_allclose(variance, 1e-3 * iv)
    assert np.mean((rv(days) - iv) / (2 * 1999 * variance)) == pytest.approx(1 - autocorrelation, rel=0.04)
    assert np.mean([np.log(day.price / day.efficient_price).var() for day in days] / variance) == pytest.approx(1, 0.04)


@pytest.mark.parametrize("tick_size", [0.01, 0.25])
def test_rounding(tick_size):
    for day in simulate(Asset(tick_size=tick_size, restart_daily=True), 3):
        assert day.price[0] == 100
        assert np.abs(day.price - day.efficient_price).max() <= tick_size / 2
        assert day.price.tolist() == [float(f"{round(price / tick_size) * tick_size:.2f}") for price in day.price]


def test_jumps_are_kept_apart():
    days = list(simulate(Asset(ticks_per_day=20_000, jumps_per_day=1), 100))
    iv, jumps = truth(days, "integrated_variance"), truth(days, "jump_variation")
    np.testing.assert_allclose(rv(days), iv + jumps, rtol=0.06)
    assert truth(days, "jumps").mean() == pytest.approx(1, abs=0.3)
    assert np.mean(jumps / iv) == pytest.approx(1, abs=0.5)
    np.testing.assert_array_equal(iv, truth(simulate(Asset(ticks_per_day=2), 100), "integrated_variance"))


def test_overnight_returns_join_the_days():
    days = list(simulate(Asset(model="constant", ticks_per_day=2, overnight_ratio=0.25), 600))
    opens, closes = np.log([day.price for day in days]).T
    np.testing.assert_allclose(opens[1:] - closes[:-1], truth(days, "return_overnight")[1:], atol=1e-12)
    np.testing.assert_allclose(closes - opens, truth(days, "return_oc"), atol=1e-12)
    assert truth(days, "return_overnight").std() == pytest.approx(0.005, rel=0.1)


@pytest.mark.parametrize(("calendar", "weekdays"), [("fx", {0}), ("24/7", set())])
def test_overnight_returns_need_a_closed_market(calendar, weekdays):
    days = simulate(Asset(ticks_per_day=2, overnight_ratio=1), 15, calendar=calendar)
    assert {day.date.weekday() for day in days if day.truth.return_overnight} == weekdays


def test_bad_prints_are_marked():
    days = list(simulate(Asset(bad_prints_per_day=3), 50))
    for day in days:
        np.testing.assert_array_equal(np.abs(np.log(day.price / day.efficient_price)) > 0.029, day.is_bad_print)
        assert day.truth.bad_prints == day.is_bad_print.sum()
    assert truth(days, "bad_prints").mean() == pytest.approx(3, abs=0.8)


def test_beta_and_covariance_on_asynchronous_ticks():
    assets = {"A": Asset(beta=1.5, volatility=0.005), "B": Asset(beta=-0.5, volatility=0.002), "M": Asset()}
    days = list(simulate_symbols(assets, 150, market="M"))

    def covariance(one, other):
        """Hayashi-Yoshida: each return times the other's move over the intervals that overlap it."""
        before = np.searchsorted(other.ts, one.ts[:-1], "right") - 1
        after = np.searchsorted(other.ts, one.ts[1:])
        return returns(one) @ np.log(other.price[after] / other.price[before])

    market = truth([day["M"] for day in days], "integrated_variance")
    for pair, expected in {"AM": 1.5, "BM": -0.5, "AB": -0.75}.items():
        measured = [covariance(day[pair[0]], day[pair[1]]) for day in days]
        assert np.mean(measured / market) == pytest.approx(expected, rel=0.03)
    stock = [day["A"] for day in days]
    assert np.mean(rv(stock) / truth(stock, "integrated_variance")) == pytest.approx(1, abs=0.015)
    np.testing.assert_allclose(truth(stock, "integrated_covariance"), 1.5 * market)
    assert (days[0]["A"].truth.beta, days[0]["M"].truth.beta) == (1.5, None)


@pytest.mark.parametrize("name", ["XNYS", "XHKG", "fx", "24/7"])
def test_ticks_keep_to_the_calendar(name):
    calendar, start = get_calendar(name), dt.date(2024, 10, 26)
    days = list(simulate(Asset(ticks_per_day=500), 45, calendar=name, start=start))
    assert [day.date for day in days] == calendar.trading_days(start, days[-1].date)
    for day in days:
        assert np.all(np.diff(day.ts) > 0)
        assert calendar.session(day.date).contains(day.ts, day.ts).all()
        assert set(calendar.dates_of(day.ts).tolist()) == {day.date}


def test_an_early_close_has_less_variance_and_fewer_ticks():
    short, full = simulate(Asset(model="constant", ticks_per_day=390), 2, start=dt.date(2024, 11, 29))
    assert (len(short.ts), len(full.ts)) == (210, 390)
    assert short.truth.integrated_variance / full.truth.integrated_variance == pytest.approx(210 / 390)


def test_a_seed_fixes_the_history_whatever_the_span_and_the_other_symbols():
    asset = Asset(model="two_factor", ticks_per_day=50, **EVERYTHING)

    def history(symbols, days, seed=3):
        simulated = simulate_symbols(dict.fromkeys(symbols, asset), days, market="M", seed=seed)
        return [
            [(day[name].ts.tolist(), day[name].price.tolist(), day[name].truth) for name in "MA"] for day in simulated
        ]

    assert history("MA", 5) == history("ABM", 30)[:5]
    assert history("MA", 5) != history("MA", 5, seed=4)


def test_an_unknown_market_is_refused():
    with pytest.raises(SettingsError, match="not among"):
        next(simulate_symbols({"A": Asset()}, 1, market="M"))
