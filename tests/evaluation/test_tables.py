import datetime as dt
import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hfvol_dagster.evaluation import Candidate, EvaluationOptions, evaluate

QUICK = EvaluationOptions(mcs_replications=100)


def days_of(rv5, **columns):
    dates = [dt.date(2020, 1, 1) + dt.timedelta(day) for day in range(len(rv5))]
    return pl.DataFrame({"date": dates, "status": "ok", "rv5": rv5} | columns).fill_nan(None)


def candidate(values, horizons=1, measure="rv5"):
    """The value at position i is the forecast from day i, at every horizon."""
    origins = np.datetime64("2020-01-01") + np.arange(len(values)).repeat(horizons)
    steps = np.tile(np.arange(1, horizons + 1), len(values))
    columns = {"origin": origins, "horizon": steps, "target": origins + steps}
    return Candidate(measure, pl.DataFrame(columns | {"variance": np.repeat(values, horizons)}).fill_nan(None))


def simulated(count, seed=0):
    rng = np.random.default_rng(seed)
    level = np.exp(np.sin(np.arange(count) / 15))
    return level, level * rng.chisquare(20, count) / 20, np.sqrt(level) * rng.standard_normal(count)


def test_losses_by_hand_on_the_shared_days():
    models = {"a": candidate([1.0, 1.0, 1.0]), "b": candidate([9.0, np.nan, 4.0])}
    a, b = evaluate(models, days_of([1.0, 4.0, 100.0, 9.0])).scores.to_dicts()
    names = "n", "mse", "mae", "rss", "rsad", "rank", "rss_percent_behind", "rsad_percent_behind"
    assert [a[name] for name in names] == [2, 36.5, 5.5, 5, 3, None, 150, 50]
    assert [b[name] for name in names] == [2, 25, 5, 2, 2, None, 0, 0]
    assert (a["qlike"], b["rmse"]) == pytest.approx(((11 - math.log(36)) / 2, 5))


def test_equal_models_get_the_same_verdict():
    level, rv, returns = simulated(200)
    models = {"a": candidate(level, 10), "bad": candidate(3 * level, 10), "twin": candidate(level, 10)}
    found = evaluate(models, days_of(rv, return_oc=returns), QUICK)
    for table in (found.scores, found.content, found.content_horizons, found.regressions):
        assert table.filter(model="a").drop("model").equals(table.filter(model="twin").drop("model"))
    assert found.scores.filter(horizon=5).select("rank", "in_mcs").rows() == [(1, True), (3, False), (1, True)]
    for tests in (found.diebold_mariano, found.latent_tests):
        pair = tests.filter(model="a", benchmark="twin").select("mean_difference", "p_two_sided", "null_reason")
        assert pair.unique().rows() == [(0, None, "the losses are the same")]
        assert tests.filter(model="a", benchmark="bad")["p_one_sided"].max() < 0.05
        assert tests.filter(model="bad", benchmark="a")["p_one_sided"].min() > 0.95


def test_a_ranking_needs_40_days_and_four_for_each_day_of_the_horizon():
    level, rv, _ = simulated(53)
    scores = evaluate({"a": candidate(level, 14), "bad": candidate(3 * level, 14)}, days_of(rv), QUICK).scores
    assert scores.filter(model="bad")["rank"].to_list() == [2] * 10 + [None] * 4
    scores = evaluate({"a": candidate(level[:40]), "bad": candidate(3 * level[:40])}, days_of(rv[:40]), QUICK).scores
    assert scores["n", "rank", "in_mcs", "null_reason"].rows() == [(39, None, None, "too few observations")] * 2


def test_one_day_of_losses_is_too_few_observations():
    found = evaluate({"a": candidate([1.0]), "b": candidate([2.0])}, days_of([1.0, 3.0], return_oc=[0.1, 0.2]))
    assert found.scores.select("n", "in_mcs").rows() == [(1, None)] * 2
    for table in (found.scores, found.diebold_mariano, found.latent_tests, found.content, found.regressions.head(3)):
        assert set(table["null_reason"]) == {"too few observations"}


def test_failed_and_sparse_models_take_no_days_from_the_others():
    level, rv, _ = simulated(300)
    late, sparse = (np.where(np.arange(300) >= first, level, np.nan) for first in (100, 290))
    models = {"full": level, "late": late, "sparse": sparse, "failed": level * np.nan}
    found = evaluate({name: candidate(values) for name, values in models.items()}, days_of(rv), QUICK)
    assert found.scores.select("model", "n").rows() == [("full", 199), ("late", 199)]
    left_out = dict(found.coverage.select("model", "left_out").drop_nulls().rows())
    assert left_out.keys() == {"failed", "sparse"}
    assert left_out["failed"] == "every fit failed"
    assert "too few days" in left_out["sparse"]


def test_each_measure_is_a_contest_of_its_own():
    level, rv, _ = simulated(100)
    models = {"a": candidate(level), "b": candidate(2 * level[:50], measure="bv5")}
    found = evaluate(models, days_of(rv, bv5=2 * rv, rq5=rv**2), QUICK, 78)
    assert found.scores.select("measure", "n", "rank").rows() == [("rv5", 99, 1), ("bv5", 50, 1)]
    assert found.scores["mse"][1] == pytest.approx(4 * np.mean((rv[1:51] - level[:50]) ** 2))
    assert found.diebold_mariano.is_empty()
    assert found.regressions.filter(sample="out_of_sample", days=1, scale="variance")["null_reason"].to_list() == [
        "the correction is for the realized variance of a grid, such as rv5",
        None,
    ]


def test_content_is_against_the_past_mean_whatever_the_level_of_the_proxy():
    level, rv, _ = simulated(300)
    mean = np.cumsum(rv) / np.arange(1, 301)
    found = evaluate({"a": candidate(level, 40), "mean": candidate(mean, 40)}, days_of(rv, rv30=3 * rv), QUICK)
    by_hand = 1 - np.mean((rv[22:] - level[19:-3]) ** 2) / np.mean((rv[22:] - mean[19:-3]) ** 2)
    assert found.content.filter(model="a", horizon=3)["content"].to_list() == pytest.approx([by_hand] * 2)
    assert set(found.content.filter(model="mean")["content"]) == {0}
    reach = found.content_horizons.filter(proxy="rv5").select("content_horizon", "positive_horizon", "tested_horizon")
    # A sine's old value beats its mean until their correlation falls to a half: 15 π/3 days.
    assert 8 < reach[0, 0] <= reach[0, 1] < 19
    assert reach.row(1) == (0, 0, 40)


def test_the_overnight_move_does_not_reward_a_high_forecast():
    level, rv, returns = simulated(3000)
    models = {"right": candidate(level), "high": candidate(2 * level)}
    test = evaluate(models, days_of(rv, return_cc=returns * 2**0.5), QUICK).latent_tests.filter(model="right")
    assert test["returns"].item() == "return_cc_scaled"
    assert test["p_one_sided"].item() < 0.01


def test_ten_day_regressions_sum_whole_spans_and_their_errors():
    level, rv, _ = simulated(120)
    status = ["missing" if day == 60 else "ok" for day in range(120)]
    found = evaluate({"a": candidate(level, 10)}, days_of(rv, status=status, rq5=rv**2), QUICK, 20)
    origins = [day for day in range(110) if not day <= 60 <= day + 10]
    sums, errors = (np.array([daily[day + 1 : day + 11].sum() for day in origins]) for daily in (rv, rv**2 / 10))
    plain = np.corrcoef(sums, level[origins])[0, 1] ** 2
    row = found.regressions.filter(sample="out_of_sample", days=10, scale="variance")
    assert row.select("n", "slope", "intercept", "r_squared", "r_squared_corrected").row(0) == pytest.approx(
        (99, *np.polyfit(10 * level[origins], sums, 1), plain, plain * sums.var() / (sums.var() - errors.mean()))
    )


@settings(max_examples=40)
@given(st.integers(1, 70), st.integers(1, 11), st.sampled_from([0, 0.2, 1]), st.booleans(), st.integers(0, 99))
def test_every_null_has_a_reason(count, horizons, holes, constant, seed):
    rng = np.random.default_rng(seed)
    level, rv, returns = (np.ones(count), np.ones(count), np.zeros(count)) if constant else simulated(count, seed)

    def holed(values):
        return np.where(rng.random(count) < holes, np.nan, values)

    values = {"a": level, "b": holed(rv), "c": np.full(count, 2.0)}
    days = days_of(rv, rv1=holed(rv), rq5=holed(rv**2), return_oc=holed(returns), return_cc=returns)
    found = evaluate({name: candidate(v, horizons) for name, v in values.items()}, days, QUICK, 78)
    for table in vars(found).values():
        if "null_reason" in table:
            has_null = table.drop("null_reason").select(pl.any_horizontal(pl.all().is_null())).to_series()
            assert has_null.to_list() == table["null_reason"].is_not_null().to_list()
            assert table.select(pl.all_horizontal(True, pl.col(pl.Float64).is_finite()).all()).item()
