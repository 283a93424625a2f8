"""Which days, proxies and reasons the evaluation takes, worked by hand on simulated days."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.evaluation import (
    Candidate,
    EvaluationOptions,
    confidence_set_p_values,
    diebold_mariano,
    evaluate,
    forecast_content,
    mincer_zarnowitz,
)
from hfvol_dagster.evaluation.inference import loss_difference
from hfvol_dagster.evaluation.measurement_error import variance_of_iv
from tests.evaluation.test_tables import QUICK, candidate, days_of, simulated


def past_mean(values):
    return np.cumsum(values) / np.arange(1, len(values) + 1)


@pytest.mark.parametrize(("ahead", "fewest"), [({}, 20), ({"horizon": 5}, 20), ({"horizon": 6}, 24)])
def test_a_test_needs_twenty_days_and_four_for_each_day_ahead(ahead, fewest):
    for days, reason in {fewest - 1: "too few observations", fewest: None}.items():
        level, rv, _ = simulated(days)
        assert diebold_mariano(rv - level, **ahead)[0].null_reason.item() == reason
        assert forecast_content(rv, level, np.ones(days), **ahead).null_reason == reason
        assert confidence_set_p_values(np.array([rv, level]), replications=100, **ahead)[1] == reason


def test_the_default_horizon_is_one_day():
    level, rv, _ = simulated(30)
    plain = np.ones(30)
    assert forecast_content(rv, level, plain) == forecast_content(rv, level, plain, 1)
    assert diebold_mariano(rv - level)[0].statistic == diebold_mariano(rv - level, 1)[0].statistic
    assert mincer_zarnowitz(rv, level).slope_se == mincer_zarnowitz(rv, level, span=1).slope_se


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e6])
def test_each_pair_has_its_own_reason_in_any_units(unit):
    losses, swing = unit * simulated(40)[1], unit * np.repeat([0.25, -0.25], 20)
    others = np.array([losses * (1 + 1e-13), losses + unit, losses - unit / 8, losses + swing, 2 * losses])
    reasons = diebold_mariano(loss_difference(np.tile(losses, (5, 1)), others))[0].null_reason.tolist()
    assert reasons == ["the losses are the same", *["the difference in loss never varies"] * 2, None, None]


def test_a_mean_difference_of_zero_is_tested_where_the_losses_differ():
    test, _ = diebold_mariano(np.tile([1.0, -1.0], 15))
    assert (test.null_reason.item(), test.p_two_sided) == (None, 1)


def test_one_constant_difference_among_many_models_leaves_no_confidence_set():
    level, rv, _ = simulated(60)
    assert "never varies" in confidence_set_p_values(np.array([level, rv, rv + 1]))[1]


def test_one_impossible_day_leaves_no_corrected_variance():
    assert np.isnan(variance_of_iv([1, 4, 9], [1, -8, 1], 78))


def test_the_confidence_set_is_computed_for_a_day_a_week_and_a_month():
    level, rv, _ = simulated(120)
    scores = evaluate({"a": candidate(level, 23), "b": candidate(2 * level, 23)}, days_of(rv), QUICK).scores
    assert scores.filter(model="b").drop_nulls("mcs_p")["horizon"].to_list() == [1, 5, 22]


def test_a_model_whose_p_value_equals_the_size_stays_in_the_set():
    level, rv, _ = simulated(60)
    models = {"a": candidate(level), "b": candidate(1.1 * level)}
    p_value = evaluate(models, days_of(rv), QUICK).scores["mcs_p"].min()
    for size, members in {p_value: 2, p_value + 0.001: 1}.items():
        options = EvaluationOptions(mcs_replications=100, mcs_size=size)
        assert evaluate(models, days_of(rv), options).scores["in_mcs"].sum() == members


@pytest.mark.parametrize(
    ("min_shared_days", "days_forecast", "compared"),
    [(250, 30, True), (250, 29, False), (10, 10, True), (10, 9, False)],
)
def test_a_late_model_needs_the_shared_days_or_half_of_the_best(min_shared_days, days_forecast, compared):
    level, rv, _ = simulated(61)
    models = {"full": candidate(level), "late": candidate(np.where(np.arange(61) >= 60 - days_forecast, level, np.nan))}
    options = EvaluationOptions(mcs_horizons=(), min_shared_days=min_shared_days)
    coverage = evaluate(models, days_of(rv), options).coverage.select("days_forecast", "days_shared")
    shared = (days_forecast, days_forecast) if compared else (60, 0)
    assert coverage.rows() == [(60, shared[0]), (days_forecast, shared[1])]


def test_without_an_ok_day_nothing_is_scored():
    found = evaluate({"a": candidate([1.0, 2.0])}, days_of([1.0, 2.0, 3.0], status="missing"))
    assert found.scores.is_empty()
    assert found.coverage.select("days_forecast", "left_out").rows() == [
        (0, "no ok day has followed its forecasts yet")
    ]


def test_a_path_that_one_model_lacks_leaves_the_ten_day_regression():
    level, rv, _ = simulated(70)
    models = {"a": candidate(level, 10), "b": candidate(np.where(np.arange(70) == 30, np.nan, level), 10)}
    rows = evaluate(models, days_of(rv), QUICK).regressions.filter(sample="out_of_sample", days=10, scale="variance")
    origins = np.delete(np.arange(60), 30)
    slope = np.polyfit(10 * level[origins], [rv[day + 1 : day + 11].sum() for day in origins], 1)[0]
    assert rows.select("n", "slope").rows() == [(59, pytest.approx(slope))] * 2


@pytest.mark.parametrize("measure", ["rv5", "rv5_overnight"])
def test_each_proxy_spans_the_hours_of_the_measure(measure):
    level, rv, returns = simulated(100)
    _, rv30, overnight = simulated(100, seed=1)
    columns = {"rv30": rv30, "return_oc": returns, "return_overnight": overnight, "return_cc": returns + overnight}
    days = days_of(rv, **columns).with_columns(rv5_overnight=pl.Series(rv + overnight**2))
    proxies = {
        "rv5": {"rv5": rv, "rv30": rv30, "squared_return": returns**2},
        "rv5_overnight": {
            "rv5_overnight": rv + overnight**2,
            "rv30_overnight": rv30 + overnight**2,
            "squared_return": (returns + overnight) ** 2,
        },
    }[measure]
    expected = {}
    for name, proxy in proxies.items():
        scaled, plain = level * past_mean(proxy) / past_mean(proxies[measure]), past_mean(proxy)
        expected[name] = 1 - np.sum((proxy[20:] - scaled[19:-1]) ** 2) / np.sum((proxy[20:] - plain[19:-1]) ** 2)
    content = evaluate({"a": candidate(level, measure=measure)}, days, QUICK).content
    assert dict(content.select("proxy", "content").rows()) == pytest.approx(expected)


@pytest.mark.parametrize(("missing", "name", "first"), [(29, "return_oc", 29), (30, "return_cc_scaled", 20)])
def test_the_latent_test_takes_the_return_that_most_days_have(missing, name, first):
    level, rv, returns = simulated(60)
    days = days_of(rv, return_oc=np.where(np.arange(60) < missing, np.nan, returns), return_cc=2 * returns)
    row = evaluate({"a": candidate(level), "b": candidate(rv)}, days, QUICK).latent_tests.row(0, named=True)
    squares = returns[1:] ** 2 * (1 if name == "return_oc" else (past_mean(rv) / past_mean(returns**2))[:-1])
    difference = ((squares - level[:-1]) ** 2 - (squares - rv[:-1]) ** 2)[first - 1 :]
    assert (row["returns"], row["n"], row["mean_difference"]) == (name, 60 - first, pytest.approx(difference.mean()))


def test_the_content_horizon_ends_before_the_first_p_value_above_two_and_a_half_percent():
    level, rv, _ = simulated(300)
    models = {
        f"{weight:.2f}": candidate(weight * level + (1 - weight) * past_mean(rv), 25) for weight in (0.4, 0.6, 0.8, 1)
    }
    found = evaluate(models, days_of(rv), EvaluationOptions(mcs_horizons=()))
    p_values, content = (found.content[name].to_numpy().reshape(-1, 25) for name in ("p_one_sided", "content"))
    stricter, ends, looser = (
        np.cumprod(p_values < size, axis=1).sum(axis=1).tolist() for size in (0.0125, 0.025, 0.05)
    )
    assert stricter != ends != looser
    assert found.content_horizons["content_horizon"].to_list() == ends
    assert found.content_horizons["positive_horizon"].to_list() == [np.argmax([*(row <= 0), True]) for row in content]


def test_in_sample_paths_get_a_regression_of_their_own():
    level, rv, _ = simulated(80)
    model = Candidate("rv5", candidate(level).forecasts.slice(40), candidate(rv[:40]).forecasts)
    rows = evaluate({"a": model}, days_of(rv), QUICK).regressions.filter(days=1, scale="volatility")
    slopes = [np.polyfit(np.sqrt(x), np.sqrt(y), 1)[0] for x, y in ((rv[:40], rv[1:41]), (level[40:-1], rv[41:]))]
    assert rows.select("sample", "n").rows() == [("in_sample", 40), ("out_of_sample", 39)]
    assert rows["slope"].to_list() == pytest.approx(slopes)


def test_a_missing_value_gives_a_reason_and_no_number():
    level, rv, _ = simulated(100)
    holed, missing = np.append(rv[:-1], np.nan), "an outcome or a forecast is missing"
    p_values, reason = confidence_set_p_values(np.square(holed - np.array([level, 2 * level])))
    assert np.isnan(p_values).all() and reason == "a loss is missing"
    for realized, forecast in ((holed, level), (level, holed)):
        assert forecast_content(realized, forecast, np.ones(100)).null_reason == missing
        assert mincer_zarnowitz(realized, forecast).null_reason == [missing]


def test_a_proxy_is_constant_whatever_its_units():
    realized = 1e-30 * np.exp(np.random.default_rng(0).standard_normal(100))
    assert forecast_content(realized, realized[None], np.full(100, realized.mean())).content == [1]
