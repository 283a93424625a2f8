"""The autocorrelation tests, by hand and on simulated residuals."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.risk import autocorrelation_test, es_residuals, residual_tests
from hfvol_dagster.risk.coverage import Undefined


def test_ten_alternating_values_by_hand():
    test = autocorrelation_test(np.array([1.0, -1.0] * 5))
    statistic = 10 * 12 * (0.9**2 / 9 + 0.8**2 / 8)
    assert test[:4] == pytest.approx((2, -0.9, statistic, np.exp(-statistic / 2)))
    # Of the 252 orders, only the two that alternate reach it.
    assert test.permutation_p == pytest.approx(2 / 252, abs=0.006)


def test_size_holds_for_the_squares_of_heavy_tails():
    samples = np.random.default_rng(0).standard_t(4, (100, 20)) ** 2
    p = np.array([autocorrelation_test(sample).permutation_p for sample in samples])
    assert 0.01 < np.mean(p <= 0.05) < 0.1 and np.mean(p) == pytest.approx(0.5, abs=0.06)


def test_missed_volatility_shows_in_the_squares():
    samples = np.random.default_rng(0).standard_normal((5, 400)) * np.exp(0.6 * np.sin(np.arange(400) / 10))
    assert all(autocorrelation_test(sample**2).permutation_p < 0.05 for sample in samples)


def test_what_cannot_be_tested_says_why():
    with pytest.raises(Undefined, match="constant"):
        autocorrelation_test(np.ones(20))
    with pytest.raises(ValueError, match="finite"):
        autocorrelation_test(np.array([np.nan, *range(20)]))
    with pytest.raises(ValueError, match="from 1 to 19"):
        autocorrelation_test(np.arange(20.0), lags=20)


def test_the_table_takes_each_day_once_and_es_residuals_from_violations():
    days = pl.DataFrame({"target": range(10), "return_cc": [2.0, -4.0] * 5, "volatility": 2.0})
    levels = pl.DataFrame({"level": [0.01, 0.05], "value_at_risk": [-5.0, -3.0], "expected_shortfall": [-6.0, -3.5]})
    outcomes = days.join(levels, how="cross").with_columns(model=pl.lit("m"), method=pl.lit("normal"))
    assert es_residuals(outcomes.filter(level=0.05)).tolist() == [-0.25] * 5
    rows = residual_tests(outcomes)
    assert rows["level", "n"].rows()[::2] == [(None, 10), (0.01, 0), (0.05, 5)]
    assert rows["ljung_box"][:2].to_list() == pytest.approx([20.4, 20.4])
    assert rows["null_reason"][2:].unique().item() == "fewer than 10 residuals"
