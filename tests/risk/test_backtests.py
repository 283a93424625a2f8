import itertools

import numpy as np
import polars as pl
import pytest
from scipy import stats

from hfvol_dagster.risk import backtest, backtest_all, binomial_test, coverage, shortfall
from hfvol_dagster.risk.coverage import (
    conditional_coverage_test,
    dynamic_quantile_test,
    independence_test,
    traffic_light,
)

LEVEL_TESTS = (
    "binomial_p",
    "kupiec_p",
    "kupiec_exact_p",
    "conditional_coverage_p",
    "dynamic_quantile_p",
    "es_residual_p",
    "acerbi_szekely_p",
)


def rejection_rates(distribution, n, level, runs, factor=1.0):
    """At 5%, on simulated returns whose true VaR and ES are multiplied by `factor`."""
    rng, quantile = np.random.default_rng(0), distribution.ppf(level)
    tail_mean = distribution.expect(ub=quantile, conditional=True)
    volatility = 0.01 * np.exp(0.4 * np.sin(np.arange(n) / 30))
    forecast = factor * volatility
    rows = [
        backtest(volatility * draws, forecast * quantile, forecast * tail_mean, level, forecast)
        for draws in distribution.rvs((runs, n), random_state=rng)
    ]
    names = (*LEVEL_TESTS, "independence_p")
    return {name: np.mean([row[name] is not None and row[name] <= 0.05 for row in rows]) for name in names}


def with_violations(violated, level):
    ones = np.ones(len(violated))
    return backtest(np.where(violated, -0.03, 0.0), -0.02 * ones, -0.025 * ones, level, 0.01 * ones)


@pytest.mark.parametrize(("n", "level"), [(250, 0.01), (250, 0.05), (2000, 0.01)])
def test_each_test_holds_its_size(n, level):
    rates = rejection_rates(stats.t(5), n, level, runs=400)
    if n == 250:
        del rates["kupiec_p"]  # The χ² limit needs more violations; kupiec_exact_p does not.
    assert max(rates.values()) <= 0.05 + 2.5 * (0.05 * 0.95 / 400) ** 0.5, rates
    assert n == 250 or min(rates.values()) >= 0.01, rates


@pytest.mark.parametrize("level", [0.01, 0.025, 0.05])
def test_each_test_of_the_level_rejects_a_var_30_percent_too_small(level):
    rates = rejection_rates(stats.norm(), 2000, level, runs=20, factor=0.7)
    assert min(rates[name] for name in LEVEL_TESTS) >= 0.9, rates


def test_clustered_violations_are_rejected_though_their_number_is_right():
    row = with_violations(np.arange(1000) % 200 < 2, 0.01)
    assert row["binomial_p"] == pytest.approx(1)
    assert max(row["independence_p"], row["conditional_coverage_p"], row["dynamic_quantile_p"]) < 0.01


@pytest.mark.parametrize(("violations", "p"), [(15, 0.900), (20, 0.312), (21, 0.207), (6, 0.008)])
def test_binomial_figures_of_dettling_and_buhlmann(violations, p):
    assert binomial_test(violations, 1600, 0.01) == pytest.approx(p, abs=5e-4)


def test_binomial_equals_r(shared):
    rows = pl.read_csv(shared / "expected/models.csv").filter(pl.col("model").str.starts_with("binom"), quantity="p")
    assert rows.height == 5
    for case, _, p in rows.rows():
        x, n, level = (part.split("=")[1] for part in case.split(";")[1:])
        assert binomial_test(int(x), int(n), float(level)) == pytest.approx(p, rel=1e-9)


def test_exact_p_values_equal_a_count_of_all_sequences():
    def ratios(days):
        table = np.zeros((2, 2))
        np.add.at(table, (days[:-1].astype(int), days[1:].astype(int)), 1)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        markov = 2 * np.sum(table[table > 0] * np.log(table[table > 0] / expected[table > 0]))
        fitted, stated = stats.binom.logpmf(days.sum(), 9, [days.mean(), 0.2])
        return markov, markov + 2 * (fitted - stated)

    sequences = np.array(list(itertools.product([False, True], repeat=9)))
    (markov, joint), counts = np.array([ratios(days) for days in sequences]).T, sequences.sum(axis=1)
    for at in range(1, 511, 13):
        p = np.mean(markov[counts == counts[at]] >= markov[at] - 1e-9)
        assert independence_test(sequences[at]) == pytest.approx((markov[at], p))
        p = np.sum((0.2**counts * 0.8 ** (9 - counts))[joint >= joint[at] - 1e-9])
        assert conditional_coverage_test(sequences[at], 0.2) == pytest.approx(p)


def test_dynamic_quantile_equals_the_regression():
    rng = np.random.default_rng(0)
    violated, var = rng.random(5000) < 0.05, -0.02 * np.exp(0.3 * rng.standard_normal(5000))
    hits = violated - 0.05
    regressors = np.column_stack([np.ones(4996), var[4:], *(hits[4 - lag : -lag] for lag in range(1, 5))])
    fitted = regressors @ np.linalg.lstsq(regressors, hits[4:])[0]
    statistic, p = dynamic_quantile_test(violated, var, 0.05)
    assert statistic == pytest.approx(fitted @ fitted / (0.05 * 0.95))
    assert p == pytest.approx(stats.chi2.sf(statistic, 6), abs=0.04)


def test_traffic_light_has_the_basel_zones():
    assert [traffic_light(count, 250, 0.01) for count in range(11)] == ["green"] * 5 + ["yellow"] * 5 + ["red"]
    assert traffic_light(0, 1, 0.01) == "green"


def test_no_violations():
    row = with_violations(np.zeros(250, dtype=bool), 0.01)
    assert (row["kupiec_lr"], row["kupiec_p"]) == pytest.approx((5.025, 0.025), abs=5e-4)
    assert row["independence_p"] is None
    assert row["null_reasons"].endswith(": no violations")


def test_long_backtest():
    row = with_violations(np.arange(4000) % 20 == 0, 0.05)
    assert (row["kupiec_lr"], row["kupiec_p"]) == pytest.approx((0, 1))


@pytest.mark.parametrize("days", [[0], [1], [1, 0], [1] * 30, [0] * 29 + [1], [1] + [0] * 29, [0, 1] * 15])
def test_every_value_is_a_number_or_null_with_a_reason(days):
    row = with_violations(np.array(days, dtype=bool), 0.01)
    reasons, _ = row.pop("null_reasons"), row.pop("traffic_light")
    for name, value in row.items():
        assert name in reasons if value is None else np.isfinite(value)


def test_losses_and_shortfall_statistics_by_hand():
    row = with_violations([False, True], 0.01)
    assert row["fz0"] == pytest.approx(40 / 2 + 0.8 + np.log(0.025) - 1)
    assert row["quantile_loss"] == pytest.approx((0.01 * 0.02 + 0.99 * 0.01) / 2)
    assert row["es_residual_mean"] == pytest.approx(-0.5)
    assert row["acerbi_szekely_z"] == pytest.approx(1 - 1.2 / 0.02)


def test_a_missing_return_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        backtest(np.array([np.nan]), np.array([-1.0]), np.array([-2.0]), 0.01)


def test_shared_and_recent_days():
    days = pl.DataFrame(
        {"target": np.datetime64("2020-01-01") + np.arange(400), "return_cc": np.where(np.arange(400) < 5, -0.1, 0)}
    ).with_columns(method=pl.lit("normal"), level=0.01, value_at_risk=-0.02, expected_shortfall=-0.025, volatility=0.01)
    outcomes = pl.concat([days.with_columns(model=pl.lit("early")), days[100:].with_columns(model=pl.lit("late"))])
    whole, recent = backtest_all(outcomes), backtest_all(outcomes, 250)
    assert whole.select("n", "n_shared", "violations").rows() == [(400, 300, 5), (300, 300, 0)]
    assert whole["fz0_shared"].to_list() == pytest.approx([0.8 + np.log(0.025) - 1] * 2)
    assert recent.select("n", "first_date", "last_date").rows() == [(250, days["target"][150], days["target"][-1])] * 2


@pytest.mark.parametrize("kind", ["varying", "constant", "set by the last violation"])
def test_the_observed_and_the_simulated_dynamic_quantile_statistics_agree(kind):
    rng, n = np.random.default_rng(1), 60
    edges = [np.arange(n) == 0, np.arange(n) == n - 1, np.arange(n) % 2 == 0, np.ones(n, dtype=bool)]
    for violated in [*edges, *(rng.random((30, n)) < 0.2)]:
        var = {"varying": rng.random(n), "constant": np.zeros(n)}.get(kind, 1.0 * np.roll(violated, 1))[4:]
        centred, days = (var - var.mean()) / (var.std() or 1), np.flatnonzero(violated)
        (simulated,) = coverage._Histories(days, 1, n).statistics(centred, 0.05)
        assert coverage._dynamic_quantile(violated, centred, 0.05) == pytest.approx(simulated, abs=coverage.TIE / 10)


@pytest.mark.parametrize("level", [0.02, 0.45])
def test_sequences_laid_end_to_end_do_not_touch_each_other(level):
    rng = np.random.default_rng(2)
    violated, var = rng.random((200, 25)) < level, rng.random(21)
    centred = (var - var.mean()) / var.std()
    together = coverage._Histories(np.flatnonzero(violated), 200, 25).statistics(centred, level)
    alone = [coverage._dynamic_quantile(days, centred, level) for days in violated]
    assert together == pytest.approx(alone, abs=coverage.TIE)


@pytest.mark.parametrize(("n", "violations"), [(2, 1), (30, 29), (400, 300), (5000, 250)])
def test_only_negligible_arrangements_are_left_out(n, violations):
    _, ratios, probabilities = coverage._arrangements(n, np.array([violations]))
    assert probabilities.sum() == pytest.approx(1, rel=1e-9)
    _, kept, _ = coverage._arrangements(n, np.array([violations]), coverage.NEGLIGIBLE)
    assert kept.tolist() == ratios[probabilities > coverage.NEGLIGIBLE].tolist()


@pytest.mark.parametrize("count", [5, 64, 65, 200])
def test_shared_draws_equal_those_made_for_one_count(count):
    exponential = np.random.default_rng(coverage.SEED).standard_exponential((coverage.DRAWS, count))
    plain = [(1 - excess.mean(axis=1)) / excess.std(axis=1) for excess in (exponential, 4 * np.expm1(exponential / 5))]
    np.testing.assert_allclose(shortfall._null_ratios(count), plain, rtol=1e-9, atol=1e-12)
