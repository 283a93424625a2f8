"""Scales, tails and p-values, against scipy and plain loops over simulated days."""

import datetime as dt
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.risk import (
    RiskOptions,
    backtest,
    backtest_all,
    coverage,
    forecast_risk,
    forecasts_for_every_day,
    risk_outcomes,
    untested_days,
)
from hfvol_dagster.risk.events import residuals_of
from hfvol_dagster.risk.filtered import adaptive_scales
from hfvol_dagster.risk.forecast import _overnight_factors
from hfvol_dagster.risk.shortfall import acerbi_szekely_test, es_residual_test
from tests.risk.test_var_forecasts import in_forecast_volatilities, simulated, t5

DATES = [dt.date(2024, 1, 1) + dt.timedelta(day) for day in range(40)]


def scales_by_hand(residuals):
    """The scale after each number of residuals, none of which is zero."""
    first = np.mean(residuals[:20] ** 2)
    variances, squares = [first] * 21, []
    for residual in residuals[20:]:
        squares.append(min(residual**2, 9 * variances[-1]))
        ages = np.arange(len(squares), -1, -1)
        weights = [np.where(ages == len(squares), 20, 1) * 0.5 ** (ages / half_life) for half_life in (30, 250)]
        variances.append(np.mean([np.average([first, *squares], weights=each) for each in weights]))
    return np.sqrt(variances)


def test_the_adaptive_scale_is_the_mean_of_two_weighted_means():
    residuals = t5(80)
    residuals[40] = -15
    assert adaptive_scales(residuals) == pytest.approx(scales_by_hand(residuals))
    assert adaptive_scales(residuals[:20]) == pytest.approx(scales_by_hand(residuals[:20]))
    assert np.isnan(adaptive_scales(residuals[:19])).tolist() == [True] * 20


@pytest.mark.parametrize("rescale", [True, False])
def test_filtered_takes_its_tail_from_the_last_scaled_residuals(rescale):
    residuals = t5(120)
    options = {"filtered_window": 60, "min_filtered_residuals": 20, "react_to_shocks": False, "rescale": rescale}
    risk = in_forecast_volatilities(simulated(residuals), methods=["filtered"], levels=[0.05], **options)
    scales, expected = scales_by_hand(residuals) if rescale else np.ones(121), []
    for count in range(39, 120):
        past = np.sort((residuals / scales[:-1])[:count][-60:])
        ranks = np.arange(1, len(past) + 1)
        shortfall = np.interp(0.05 * (len(past) + 1) - 1, ranks, past.cumsum() / ranks)
        figures = np.quantile(past, 0.05, method="weibull"), shortfall, np.mean(past**2) ** 0.5
        expected.append(scales[count] * np.array(figures))
    assert risk["value_at_risk", "expected_shortfall", "volatility"].to_numpy() == pytest.approx(np.array(expected))


def test_normal_and_student_t_are_fitted_on_their_window_and_the_shape_every_22_days():
    residuals, options = 2 * t5(110), {"window": 50, "min_residuals": 30, "react_to_shocks": False}
    risk = in_forecast_volatilities(simulated(residuals), methods=["normal", "student_t"], levels=[0.025], **options)
    windows = [residuals[:count][-50:] for count in range(30, 110)]
    scales = np.array([np.mean(past**2) ** 0.5 for past in windows])

    def likeliest(values):
        def loss(nu):
            return -stats.t.logpdf(values, nu, scale=(1 - 2 / nu) ** 0.5).sum()

        return optimize.minimize_scalar(loss, bounds=(2.1, 200)).x

    nu = np.repeat([likeliest(windows[day] / scales[day]) for day in range(0, 80, 22)], 22)[:80]
    normal, student = risk.filter(method="normal"), risk.filter(method="student_t")
    assert normal["value_at_risk"].to_numpy() == pytest.approx(scales * stats.norm.ppf(0.025))
    assert 1 / student["degrees_of_freedom"].to_numpy() == pytest.approx(1 / nu, abs=2e-5)
    quantiles = stats.t.ppf(0.025, nu, scale=(1 - 2 / nu) ** 0.5)
    assert student["value_at_risk"].to_numpy() == pytest.approx(scales * quantiles, rel=1e-4)
    assert student["volatility"].to_numpy() == pytest.approx(scales)


def test_a_stored_shape_serves_until_the_next_refit():
    forecasts, options = simulated(t5(100)), RiskOptions(methods=["student_t"], levels=[0.01])
    risk = forecast_risk(forecasts, options, shapes={forecasts["origin"][70]: 3.25})
    assert (risk["degrees_of_freedom"] == 3.25).to_list() == [True] * 22 + [False] * 18


def test_a_return_across_a_hole_is_scaled_by_the_variance_of_all_its_days():
    forecasts = pl.DataFrame(
        {
            "origin": DATES[:14],
            "target": DATES[1:15],
            "variance": [1e-4] * 9 + [9e-4, 2e-4, 3e-4, 4e-4, 1e-4],
            "return_cc": [0.01] * 9 + [0.03, None, None, -0.12, None],
            "days_since_close": [1] * 10 + [None, None, 3, None],
        }
    )
    options = RiskOptions(methods=["normal"], levels=[0.01], min_residuals=10)
    plain = forecast_risk(forecasts, options.model_copy(update={"react_to_shocks": False}))
    assert plain["volatility"][-1] == pytest.approx(0.01 * ((10 + 4**2) / 11) ** 0.5)
    assert forecast_risk(forecasts, options)["shock_scale"][-1] == pytest.approx((0.06 * 0.12**2 / 3 / 1e-4) ** 0.5)


def test_a_return_across_a_hole_is_held_against_the_figures_of_all_its_days():
    days = pl.DataFrame(
        {
            "date": DATES[:6],
            "status": "ok",
            "return_since_close": [-0.1, 0.01, None, None, -0.2, 0.02],
            "days_since_close": [4, 1, None, None, 3, 1],
        }
    )
    risk = pl.DataFrame({"target": np.repeat(DATES[:6], 2).tolist(), "level": [0.01, 0.05] * 6}).with_columns(
        model=pl.lit("a"), method=pl.lit("normal"), volatility=pl.int_range(1, 13) / 100
    )
    risk = risk.with_columns(value_at_risk=-2 * pl.col("volatility"), expected_shortfall=-3 * pl.col("volatility"))
    outcomes = risk_outcomes(risk, days)
    expected = np.array([2 * 1, 2 * 2, 3, 4, 3**0.5 * 7, 3**0.5 * 8, 11, 12]) / 100
    figures = outcomes["volatility", "value_at_risk", "expected_shortfall"].to_numpy()
    assert figures == pytest.approx(np.outer(expected, [1, -2, -3]))
    assert backtest_all(outcomes).select("n", "n_across_gaps", "violations").rows() == [(4, 2, 1), (4, 2, 1)]


def test_a_day_without_a_forecast_carries_the_last_path_to_its_end():
    status = ["ok", "too_few_prices", "impossible", "missing", "ok", "ok"]
    days = pl.DataFrame({"date": DATES[:6], "status": status, "rv5": [1.0, 2, 3, None, 5, 6], "return_cc": 0.01})
    forecasts = pl.DataFrame(
        {
            "origin": [DATES[0]] * 3 + [DATES[4]] * 3,
            "horizon": pl.Series([1, 2, 3] * 2, dtype=pl.Int32),
            "variance": [11.0, 12, 13, 51, 52, 53],
            "status": ["ok", "ok", "capped"] * 2,
        }
    )
    rows = forecasts_for_every_day(forecasts, days, get_calendar("24/7"))
    assert rows.select("origin", "target").rows() == list(pairwise(DATES[:7]))
    assert rows.select("variance", "status", "unseen_variance").rows() == [
        (11, "ok", 2),
        (12, "carried", None),
        (13, "carried, capped", None),
        (13, "carried, capped", None),
        (51, "ok", 6),
        (52, "carried", None),
    ]


def test_the_days_that_no_return_spans_are_named():
    days = pl.DataFrame(
        {
            "date": DATES[:7],
            "status": ["ok", "ok", "missing", "ok", "closed", "ok", "missing"],
            "return_oc": [-0.05, 0.01, None, 0.01, 0.01, 0.01, None],
            "return_cc": [None, 0.01, None, None, -0.07, 0.01, None],
            "return_since_close": [None, 0.01, None, 0.02, None, 0.01, None],
            "days_since_close": [None, 1, None, 2, None, 1, None],
        }
    )
    expected = [(DATES[0], "no_return", -0.05), (DATES[4], "closed", -0.07), (DATES[6], "no_return", None)]
    assert untested_days(days).rows() == expected


def test_a_return_equal_to_the_var_is_no_violation():
    row = backtest(np.array([-0.02, 0.0]), np.full(2, -0.02), np.full(2, -0.03), 0.05, np.full(2, 0.01))
    assert (row["violations"], row["expected_violations"], row["acerbi_szekely_z"]) == (0, 0.1, 1)
    assert (row["acerbi_szekely_p"], row["n_across_gaps"]) == (1, 0)


@pytest.mark.parametrize("violations", [0, 2, 5, 9])
def test_kupiecs_p_values_equal_scipy(violations):
    counts = np.arange(101)
    ratios = 2 * (stats.binom.logpmf(counts, 100, counts / 100) - stats.binom.logpmf(counts, 100, 0.04))
    ratio = ratios[violations]
    assert coverage.kupiec_test(violations, 100, 0.04) == pytest.approx((ratio, stats.chi2.sf(ratio, 1)))
    exact = stats.binom.pmf(counts, 100, 0.04)[ratios >= ratio].sum()
    assert coverage.exact_kupiec_test(violations, 100, 0.04) == pytest.approx(exact)


def test_the_dynamic_quantile_p_value_is_the_share_of_larger_statistics():
    rng = np.random.default_rng(0)
    var, draws = -rng.uniform(1, 2, 20), rng.random((4000, 20)) < 0.2
    hits = draws - 0.2
    regressors = np.stack(np.broadcast_arrays(1, var[4:], *(hits[:, 4 - lag : -lag] for lag in range(1, 5))), axis=2)
    statistics = np.square(regressors @ np.linalg.pinv(regressors) @ hits[:, 4:, None]).sum(axis=(1, 2)) / 0.16
    for at in range(5):
        statistic, p = coverage.dynamic_quantile_test(draws[at], var, 0.2)
        assert statistic == pytest.approx(statistics[at])
        assert p == pytest.approx(np.mean(statistics >= statistic - 1e-7), abs=0.035)
    assert coverage.dynamic_quantile_test(np.ones(20, dtype=bool), var, 0.2)[1] == 1 / 2000
    with pytest.raises(coverage.Undefined, match="fewer than 20 days"):
        coverage.dynamic_quantile_test(draws[0, 1:], var[1:], 0.2)


@pytest.mark.parametrize("shift", [-0.6, 0.8])
def test_the_es_p_value_is_the_larger_of_a_light_and_a_heavy_tail(shift):
    rng, residuals, p_values = np.random.default_rng(0), shift + np.linspace(-1.5, 1.5, 10), []
    for tail in (stats.expon(), stats.lomax(5)):
        draws = tail.mean() - tail.rvs((20_000, 10), random_state=rng)
        share = np.mean(draws.mean(axis=1) / draws.std(axis=1) <= shift / residuals.std())
        p_values.append(2 * min(share, 1 - share))
    assert es_residual_test(residuals) == pytest.approx(max(p_values), rel=0.25)


def test_the_es_test_needs_five_violations_and_has_a_least_p_value():
    residuals = -100 + np.arange(5.0)
    assert es_residual_test(residuals) == 2 / 2000
    with pytest.raises(coverage.Undefined, match="fewer than 5"):
        es_residual_test(residuals[:4])


@pytest.mark.parametrize("losses", [[2.1], [3.0, 5.0], [2.5, 3.0, 4.0, 6.0]])
def test_the_acerbi_szekely_p_value_equals_a_simulation(losses):
    rng, returns = np.random.default_rng(0), np.append(np.negative(losses), np.zeros(40 - len(losses)))
    # A right VaR of -2 and ES of -3: each loss is 2 plus an exponential excess with mean 1.
    counts = rng.binomial(40, 0.05, 200_000)
    share = np.mean(2 * counts + rng.gamma(counts) >= sum(losses))
    found = acerbi_szekely_test(returns, np.full(40, -2.0), np.full(40, -3.0), 0.05)
    assert found == pytest.approx((1 - sum(losses) / 3 / 2, share), abs=0.004)


def test_a_shortfall_of_zero_has_no_loss():
    row = backtest(np.zeros(2), np.array([-1.0, 0.0]), np.array([-2.0, 0.0]), 0.05)
    assert (row["fz0"], row["acerbi_szekely_z"]) == (None, None)
    assert "an expected shortfall is not negative" in row["null_reasons"]


def test_the_window_must_hold_two_residuals_at_the_level():
    assert RiskOptions(levels=[0.01, 0.05], filtered_window=199).residuals_needed("filtered", 0.004) == 499
    with pytest.raises(ValueError, match="199 residuals"):
        RiskOptions(levels=[0.01, 0.05], filtered_window=198)


def test_the_overnight_factor_counts_from_the_twentieth_residual():
    assert _overnight_factors(np.full(20, 2.0), np.arange(20), np.array([18, 19])).tolist() == [1, 4]


def test_a_return_across_a_hole_at_the_start_takes_every_known_variance():
    met = np.array([False, True])
    assert residuals_of(np.array([np.nan, 6.0]), np.array([1, 3]), np.array([1.0, 5.0]), met).tolist() == [2]
