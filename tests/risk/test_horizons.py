"""VaR and ES for several days, and their backtests, on arrays and frames."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError
from scipy.stats import norm

from hfvol_dagster.calendars import as_days, get_calendar
from hfvol_dagster.portfolio import event_risk, forecast_book_horizon_risk, forecast_book_risk
from hfvol_dagster.portfolio.events import member_marks
from hfvol_dagster.portfolio.horizons import book_horizon_returns
from hfvol_dagster.risk import (
    RiskOptions,
    backtest_horizon,
    binomial_test,
    forecast_horizon_risk,
    forecast_risk,
    forecasts_for_every_day,
    horizon_outcomes,
)
from hfvol_dagster.risk.horizon_backtests import overlapping_coverage_test, summed_returns
from hfvol_dagster.store.fingerprints import digest

CALENDAR = get_calendar("XNYS")
DATES = CALENDAR.trading_days(dt.date(2024, 1, 2), dt.date(2024, 8, 30))
PATH = 1e-4 * np.array([1.0, 2.0, 3.0, 4.0])
PLAIN = RiskOptions(methods=("normal",), levels=(0.025,), rescale=False)
SCALED = RiskOptions(methods=("normal", "student_t"), levels=(0.025,), min_residuals=30)


def history(count=120):
    """Days that move by 1% up and down, and the same path from each."""
    days = pl.DataFrame({"date": DATES[:count], "status": "ok", "return_cc": 0.01 * (-1.0) ** np.arange(count)})
    path = pl.DataFrame({"horizon": [1, 2, 3, 4], "variance": PATH, "status": "ok"})
    return days, days.select(origin="date").join(path, how="cross")


def risk_of(days, forecasts, horizons, options=PLAIN, events=None):
    paired = forecasts_for_every_day(forecasts, days, CALENDAR)
    one_day = forecast_risk(paired, options, events=events, calendar=CALENDAR)
    return one_day, forecast_horizon_risk(one_day, forecasts, days, CALENDAR, horizons, events)


def test_normal_figures_by_hand_with_targets_across_a_holiday():
    _, risk = risk_of(*history(), [3, 3])
    row = risk.filter(origin=dt.date(2024, 1, 11)).row(0, named=True)
    assert (risk.height, row["target"], row["horizon"]) == (120, dt.date(2024, 1, 17), 3)
    assert row["value_at_risk"] == pytest.approx(-1.959964 * 6e-4**0.5)
    assert row["expected_shortfall"] == pytest.approx(-2.337803 * 6e-4**0.5)
    assert (row["volatility"], row["shock_scale"], row["event_scale"]) == pytest.approx((6e-4**0.5, 1, 1))


def test_a_failed_fit_and_a_hole_carry_the_path_on():
    days, forecasts = history()
    failed, capped = pl.col("origin") == DATES[50], (pl.col("origin") == DATES[49]) & (pl.col("horizon") == 4)
    forecasts = forecasts.filter(pl.col("origin") != DATES[51]).with_columns(
        variance=pl.when(~failed).then("variance"),
        status=pl.when(failed).then(pl.lit("fit_failed")).when(capped).then(pl.lit("capped")).otherwise("status"),
    )
    _, risk = risk_of(days, forecasts, [3])
    assert risk["origin"].to_list() == DATES[:120]
    assert (risk["volatility"][49:53] ** 2 / 1e-4).to_list() == pytest.approx([6, 2 + 3 + 4, 3 + 4 + 4, 6])
    assert risk["status"][49:53].to_list() == ["ok", "carried, capped", "carried, capped", "ok"]


def test_the_floor_after_a_crash_halves_each_day():
    days, forecasts = history()
    days[-1, "return_cc"] = -0.3
    one_day, risk = risk_of(days, forecasts, [4], SCALED)
    first, row = one_day.row(-1, named=True), risk.row(-1, named=True)
    assert first["shock_scale"] > 6
    assert row["value_at_risk"] == pytest.approx(first["value_at_risk"] * (1 + 1 / 2 + 1 / 4 + 1 / 8) ** 0.5)
    assert row["shock_scale"] == pytest.approx(first["shock_scale"] * (1.875 / 10) ** 0.5)


def test_a_first_event_quadruples_its_day_and_the_next():
    _, risk = risk_of(*history(), [2, 4], events={"earnings": [DATES[100]]})
    two, four = risk.filter(origin=DATES[97]).to_dicts()
    assert (two["event"], two["event_scale"], four["event"]) == (None, 1, "earnings")
    assert four["volatility"] ** 2 == pytest.approx(1e-4 * (1 + 2 + 4 * 3 + 4 * 4))
    assert four["event_scale"] ** 2 == pytest.approx(3.1)


def test_one_day_is_the_one_day_figure_and_later_days_change_nothing():
    days, forecasts = history()
    days[70, "return_cc"], events = -0.3, {"earnings": DATES[40::25]}
    one_day, risk = risk_of(days, forecasts, [4, 1], SCALED, events)
    for name in one_day.columns:
        assert risk.filter(horizon=1)[name].to_list() == pytest.approx(one_day[name].to_list()), name
    _, earlier = risk_of(days[:88], forecasts[: 4 * 88], [1, 4], SCALED, events)
    assert earlier["event"][-1] == "earnings" and earlier.equals(risk[: earlier.height])


@pytest.mark.parametrize(("horizons", "message"), [([5], "end after 4"), ([0], "at least one"), ([], "at least one")])
def test_impossible_horizons_are_refused(horizons, message):
    with pytest.raises(ValueError, match=message):
        risk_of(*history(10), horizons)


def test_horizons_leave_the_one_day_fingerprint_alone():
    assert digest(RiskOptions(horizons=(10,)).one_day) == digest(RiskOptions()) != digest(RiskOptions(horizons=(10,)))
    assert "horizons" not in RiskOptions().model_dump()
    with pytest.raises(ValidationError):
        RiskOptions(horizons=(True,))


@pytest.mark.parametrize("seed", range(5))
def test_returns_are_known_between_two_closes_without_a_split(seed):
    rng = np.random.default_rng(seed)
    prices, has_close, split = rng.normal(size=80).cumsum(), rng.random(80) > 0.25, rng.random(80) < 0.1
    closes, returns, spans = np.flatnonzero(has_close), np.full(80, np.nan), np.ones(80, dtype=int)
    returns[closes[1:]], spans[closes[1:]] = np.diff(prices[closes]), np.diff(closes)
    returns[split] = np.nan
    for days in (1, 3, 10):
        expected = [
            prices[day + days] - prices[day]
            if {day, day + days} <= set(closes) and not (split & has_close)[day + 1 : day + days + 1].any()
            else np.nan
            for day in range(80)
        ]
        np.testing.assert_allclose(summed_returns(returns, spans, np.arange(80), np.full(80, days)), expected)


def test_outcomes_run_from_the_origins_close_to_the_targets():
    days, forecasts = history(8)
    days = days.with_columns(return_cc=pl.Series([None, 0.01, 0.02, 0.04, None, 0.08, 0.16, 0.32]))
    outcomes = horizon_outcomes(risk_of(days, forecasts, [2])[1], days, CALENDAR)
    assert outcomes["return_cc"].to_list() == pytest.approx([0.03, 0.06, None, None, 0.24, 0.48])


def test_the_tests_pass_correct_figures_and_find_wrong_ones():
    prices = np.random.default_rng(3).normal(size=(400, 2010)).cumsum(axis=1)
    samples = (prices[:, 10:] - prices[:, :-10]) / 10**0.5
    var, es = np.full(2000, norm.ppf(0.01)), np.full(2000, -norm.pdf(norm.ppf(0.01)) / 0.01)
    right, wrong = (pl.DataFrame([backtest_horizon(k * own, var, es, 0.01, 10) for own in samples]) for k in (1, 1.4))
    for name in ("coverage_p", "acerbi_szekely_p"):
        assert (right[name] < 0.05).mean() <= 0.05 and (wrong[name] < 0.05).mean() > 0.95
    assert np.mean([binomial_test(count, 2000, 0.01) < 0.05 for count in right["violations"]]) > 0.2
    assert overlapping_coverage_test(0, 4000, 10, 0.01) < 0.01
    assert overlapping_coverage_test(7, 300, 1, 0.01) == binomial_test(7, 300, 0.01)


def test_unknown_returns_are_counted():
    row = backtest_horizon(np.array([np.nan, -3, 1]), np.full(3, -2.0), np.full(3, -4.0), 0.1, 2)
    assert (row["n"], row["violations"], row["n_untested"]) == (2, 1, 1)
    assert row["fz0"] == pytest.approx(1 / 0.4 / 2 + 0.5 + np.log(4) - 1)
    assert "no return" in backtest_horizon(np.array([np.nan]), -np.ones(1), -np.ones(1), 0.1, 2)["null_reasons"]


@pytest.mark.parametrize("latest", [0.25, 1.0, 9.0])
def test_a_books_variance_reverts_to_the_usual(latest):
    covariances = np.tile(1e-4 * np.array([[1, 0.5], [0.5, 1]]), (121, 1, 1))
    covariances[-1] *= latest
    book = covariances, np.full((120, 2), 0.01), [2, -1]
    risk = forecast_book_horizon_risk(forecast_book_risk(*book, PLAIN), *book, [10])
    usual = 1 + (latest - 1) / np.sum(0.5 ** (np.arange(120) / 350))
    expected = sum(3e-4 * (usual + (latest - usual) * day**-0.1) for day in range(1, 11))
    assert risk["volatility"][-1] ** 2 == pytest.approx(expected)


def test_a_book_takes_in_its_members_events_and_may_be_flat():
    covariances, returns = np.tile(1e-4 * np.eye(2), (41, 1, 1)), np.full((40, 2), 0.01)
    weights = np.vstack([np.ones((39, 2)), [0, 0]])
    days = np.column_stack([as_days(DATES[:40]), CALENDAR.following(DATES[:40], 5)])
    marks = {"A": member_marks({"earnings": [DATES[30]]}, days, CALENDAR), "B": {}}
    events = event_risk(covariances, returns, {"A": {"earnings": marks["A"]["earnings"][:, 0]}, "B": {}})
    one_day = forecast_book_risk(covariances, returns, weights, PLAIN, events=events)
    risk = forecast_book_horizon_risk(one_day, covariances, returns, weights, [5], marks=marks)
    assert (risk["volatility"][[24, 25, 26, 29, 39]] ** 2 / 1e-4).to_list() == pytest.approx([10, 13, 16, 16, 0])
    assert risk["event"][[24, 25]].to_list() == [None, "A earnings"]


def test_a_books_outcome_keeps_the_origins_weights():
    returns = np.array([[np.nan, np.nan], [0.01, 0.02], [0.04, 0.08], [np.nan, np.nan], [0.16, 0.32]])
    weights, spans = np.array([[1, 0], [5, 5], [0, -1], [5, 5], [5, 5]]), np.array([0, 1, 1, 0, 2])
    outcomes = book_horizon_returns(returns, weights, spans, np.arange(3), np.full(3, 2))
    np.testing.assert_allclose(outcomes, [0.05, np.nan, -0.32])
