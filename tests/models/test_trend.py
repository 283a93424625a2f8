"""The trend of log volatility and its diagnostics, by hand and on simulated days."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.models.trend import decompose


def days_of(log_volatility):
    dates = np.datetime64("2020-01-01") + np.arange(len(log_volatility))
    return pl.DataFrame({"date": dates, "status": "ok", "rv5": np.exp(2 * np.asarray(log_volatility, dtype=float))})


def test_three_usable_days_by_hand():
    found = decompose(days_of([-4, -np.inf, -1, -3]), alpha=0.5)
    assert found.days["trend"].to_list() == pytest.approx([-4, -3 / 1.5, -4.5 / 1.75])
    assert found.days["rest"].to_list() == pytest.approx([0, 1, -3 + 4.5 / 1.75])


@pytest.mark.parametrize(("count", "reason"), [(0, "fewer than 40"), (39, "fewer than 40"), (40, "constant")])
def test_what_cannot_be_described_says_why(count, reason):
    found = decompose(days_of([-4.1] * count))
    assert found.diagnostics["null_reason"].str.contains(reason).to_list() == [True, True]
    assert found.days.height == count and found.autocorrelations.is_empty()


def test_a_random_walk_leaves_a_gaussian_ar_1():
    # Z_t = (1-α) (Z_{t-1} + the step).
    found = decompose(days_of(np.random.default_rng(1).normal(0, 0.1, 1500).cumsum()), alpha=0.4)
    whole, rest = found.diagnostics.to_dicts()
    assert whole["unit_root_p"] > 0.05 > 1e-6 > max(rest["unit_root_p"], rest["ljung_box_p"])
    assert whole["kpss"] > 0.463 > rest["kpss"]
    assert rest["standard_deviation"] == pytest.approx(0.06 / 0.8, rel=0.06)
    assert (rest["skewness"], rest["kurtosis"]) == pytest.approx((0, 3), abs=0.3)
    lags = found.autocorrelations.filter(series="rest")[:2]
    assert lags["autocorrelation"].to_list() == pytest.approx([0.6, 0.36], abs=0.07)
    assert lags["partial_autocorrelation"].to_list() == pytest.approx([0.6, 0], abs=0.07)
    variances = np.array([1, 1 + 2 * lags["autocorrelation"][0] ** 2]) / 1500
    assert lags["band"].to_numpy() == pytest.approx(1.96 * np.sqrt(variances), rel=1e-4)
