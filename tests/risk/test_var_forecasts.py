import datetime as dt

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

from hfvol_dagster.risk import RiskOptions, forecast_risk
from hfvol_dagster.risk.filtered import adaptive_scales, empirical_tails
from hfvol_dagster.risk.tails import normal_tail, student_tail

UNIT_T5 = stats.t(5, scale=0.6**0.5)


def simulated(residuals):
    """Forecasts whose returns are these multiples of the forecast volatility."""
    count = len(residuals)
    variance = 1e-4 * np.exp(np.random.default_rng(99).standard_normal(count))
    dates = np.datetime64("1990-01-01") + np.arange(count + 1)
    columns = {"origin": dates[:-1], "target": dates[1:], "variance": variance, "return_cc": residuals * variance**0.5}
    return pl.DataFrame(columns)


def t5(count, seed=0):
    return UNIT_T5.rvs(count, random_state=np.random.default_rng(seed))


def in_forecast_volatilities(forecasts, **options):
    risk = forecast_risk(forecasts, RiskOptions(**options)).join(forecasts, on="target", maintain_order="left")
    return risk.with_columns(
        pl.col("value_at_risk", "expected_shortfall", "volatility", "return_cc") / pl.col("variance").sqrt()
    )


@pytest.mark.parametrize(
    ("tail", "distribution"), [(normal_tail, stats.norm()), (lambda levels: student_tail(levels, 5), UNIT_T5)]
)
def test_tails_equal_numerical_integrals(tail, distribution):
    quantile, shortfall = tail(np.array([0.025]))
    assert quantile[0] == pytest.approx(distribution.ppf(0.025))
    assert shortfall[0] == pytest.approx(distribution.expect(ub=quantile[0], conditional=True))


def test_empirical_tails_by_hand():
    values = np.append(-1000, np.random.default_rng(0).permutation(np.arange(1.0, 100)))
    quantiles, shortfalls = empirical_tails(values, np.array([100]), 99, np.array([0.01, 0.025, 0.05]))
    assert quantiles[0] == pytest.approx([np.nan, 2.5, 5], nan_ok=True)
    assert shortfalls[0] == pytest.approx([np.nan, 1.25, 2.5], nan_ok=True)


def test_the_quantile_of_a_short_sample_is_unbiased_in_coverage():
    counts = 250 * np.arange(1, 2001)
    quantiles, _ = empirical_tails(t5(counts[-1]), counts, 250, np.array([0.01, 0.05]))
    assert UNIT_T5.cdf(quantiles).mean(axis=0) == pytest.approx([0.01, 0.05], rel=0.06)


@pytest.mark.parametrize(
    ("method", "distribution"), [("normal", stats.norm()), ("student_t", UNIT_T5), ("filtered", UNIT_T5)]
)
def test_var_and_es_equal_the_true_values(method, distribution):
    residuals = 1.25 * distribution.rvs(20_000, random_state=np.random.default_rng(1))
    risk = in_forecast_volatilities(simulated(residuals), methods=[method])
    for (level,), days in risk.group_by("level"):
        quantile = distribution.ppf(level)
        shortfall = distribution.expect(ub=quantile, conditional=True)
        assert days["value_at_risk"].mean() == pytest.approx(1.25 * quantile, rel=0.05)
        assert days["expected_shortfall"].mean() == pytest.approx(1.25 * shortfall, rel=0.07)
    assert risk["volatility"].mean() == pytest.approx(1.25, rel=0.03)
    if method == "student_t":
        assert risk["degrees_of_freedom"].median() == pytest.approx(5, abs=0.6)


def test_filtered_finds_the_tail_of_a_stock_with_overnight_and_earnings_gaps():
    rng, count = np.random.default_rng(2), 40_000
    shares, deviations = np.array([62, 1]) / 63, np.sqrt([1.4, 1.4 + 25])
    residuals = rng.choice(deviations, count, p=shares) * rng.standard_normal(count)
    for (level,), days in in_forecast_volatilities(simulated(residuals), methods=["filtered"]).group_by("level"):
        quantile = optimize.brentq(lambda q, level=level: shares @ stats.norm.cdf(q / deviations) - level, -20, 0)
        shortfall = -(shares * deviations) @ stats.norm.pdf(quantile / deviations) / level
        assert days["value_at_risk"].mean() == pytest.approx(quantile, rel=0.05)
        assert days["expected_shortfall"].mean() == pytest.approx(shortfall, rel=0.08)
        assert (days["return_cc"] < days["value_at_risk"]).mean() == pytest.approx(level, rel=0.1)


def test_the_scale_follows_a_lasting_change_but_not_one_gap():
    calm = np.resize([1.0, -1.0], 1000)
    assert adaptive_scales(calm) == pytest.approx(1)
    assert adaptive_scales(np.append(calm, -50))[-1] < 1.06
    assert adaptive_scales(np.append(calm, 2 * calm[:120]))[-1] > 1.65


def test_each_method_starts_after_its_residuals_and_reaches_the_next_day():
    residuals = t5(420)
    residuals[-1] = np.nan
    forecasts = simulated(residuals).fill_nan(None)
    risk = forecast_risk(forecasts, RiskOptions(levels=[0.005, 0.01]))
    for (method, level), days in risk.group_by("method", "level"):
        start = {0.005: 399, 0.01: 250}[level] if method == "filtered" else 60
        assert days["target"].to_list() == forecasts["target"][start:].to_list()
    assert risk.n_unique(["method", "level"]) == 6


def test_nothing_after_the_origin_counts():
    forecasts = simulated(t5(400))
    cut = forecasts["origin"][300]
    changed = forecasts.with_columns(
        pl.col("return_cc") * pl.when(pl.col("target") > cut).then(100).otherwise(1),
        pl.col("variance") * pl.when(pl.col("origin") > cut).then(100).otherwise(1),
    )
    before, after = (forecast_risk(rows, RiskOptions()) for rows in (forecasts, changed))
    assert before.filter(origin=cut)["method"].n_unique() == 3
    assert before.filter(pl.col("origin") <= cut).equals(after.filter(pl.col("origin") <= cut))
    assert not before.equals(after)


@pytest.mark.parametrize("rescale", [True, False])
def test_one_day_at_a_time_equals_all_at_once(rescale):
    options = RiskOptions(window=100, filtered_window=300, rescale=rescale)
    forecasts = simulated(np.where(np.arange(500) % 37, t5(500), np.nan)).fill_nan(None)
    whole = forecast_risk(forecasts, options)
    for at in (0, 61, 62, 255, 257, 310, 499):
        origin = forecasts["origin"][at]
        assert forecast_risk(forecasts[: at + 1], options, {origin}).equals(whole.filter(origin=origin))


def test_unscaled_gaussian_var_is_that_of_the_forecast_variance():
    risk = in_forecast_volatilities(simulated(3 * t5(5)), methods=["normal"], levels=[0.01], rescale=False)
    assert risk["value_at_risk"].to_list() == pytest.approx([-2.326348] * 5)


def test_returns_that_never_moved_give_no_forecast_until_they_do():
    forecasts = simulated(np.append(np.zeros(300), t5(50)))
    risk = forecast_risk(forecasts, RiskOptions())
    assert risk["origin"].min() == forecasts["origin"][301]
    assert risk.filter(method="filtered")["origin"].min() == forecasts["origin"][320]
    assert risk["expected_shortfall"].is_finite().all()
    assert forecast_risk(forecasts.clear(), RiskOptions(), {dt.date(2000, 1, 1)}).is_empty()


def test_a_level_beyond_the_window_is_refused():
    with pytest.raises(ValueError, match=r"3999 residuals.*filtered_window"):
        RiskOptions(levels=[0.0005])
