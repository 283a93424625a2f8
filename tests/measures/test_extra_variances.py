"""Multiscale RV and QMLE: reference values, known truths, awkward days, and the setting that turns them on."""

import math

import numpy as np
import polars as pl
import pytest

from hfvol_dagster import measures as m
from hfvol_dagster.config import load_settings
from hfvol_dagster.errors import SettingsError
from tests.measures.test_rows import explained, measured, walk
from tests.studies import assert_same_tables, ticks, trading_days

BOTH = ["msrv", "qmle"]


def noisy_returns(count, weights, seed=0):
    """A day of variance 1, whose noise is a moving average with these weights."""
    rng = np.random.default_rng(seed)
    noise = np.convolve(rng.standard_normal(count + len(weights)), weights, "valid")
    return rng.normal(0, count**-0.5, count) + np.diff(noise)


def test_reference_values(shared):
    rows = pl.read_csv(shared / "expected/multivariate.csv").filter(pl.col("measure").str.contains("^(msrv|qmle)"))
    trades = {name: pl.read_csv(shared / f"data/taq/{name}.csv.gz") for name in set(rows["file"])}
    assert rows.height == 45
    for file, date, measure, given, symbol, _, value, _ in rows.rows():
        prices = trades[file].filter(pl.col("DT").str.starts_with(date), SYMBOL=symbol)["PRICE"]
        returns = np.diff(np.log(prices.to_numpy()))
        if measure == "msrv":
            found = m.multiscale_variance(returns, int(given[2:].split(";")[0]), end_correction="rv/N" in given)
        else:
            found = m.qmle(returns, negative_noise=given.endswith("no"))[measure == "qmle_noise_var"]
        assert found == pytest.approx(value, rel=1e-9 if measure == "msrv" else 1e-5, abs=0)


@pytest.mark.parametrize("scales", [2, 7, 39])
def test_msrv_is_the_weighted_sum_of_its_scales(scales):
    returns = noisy_returns(40, [0.1])
    x, i = np.append(0, returns.cumsum()), np.arange(1, scales + 1)
    weights = 12 * i / scales**2 * (i / scales - 0.5 - 0.5 / scales) / (1 - scales**-2)
    plain = weights @ [np.sum((x[lag:] - x[:-lag]) ** 2) / lag for lag in i]
    assert m.multiscale_variance(returns, scales) == pytest.approx(plain)


def test_a_higher_order_takes_out_dependent_noise():
    returns = noisy_returns(20_000, [0.01, 0.008, 0.005])
    assert m.qmle(returns).variance > 2
    assert m.qmle(returns, order=3) == pytest.approx((1, 0.01**2 + 0.008**2 + 0.005**2), rel=0.15)
    assert m.qmle(returns, order=0) == (m.realized_variance(returns), 0)


@pytest.mark.parametrize("weights", [[0.0], [0.02], 0.01 * 0.9 ** np.arange(60)])
def test_msrv_and_qmle_tuned_from_the_data_are_near_the_truth(weights):
    days = [m.TickEstimators(noisy_returns(30_000, weights, seed)) for seed in range(6)]
    assert np.mean([(day.multiscale().variance, day.qmle().variance) for day in days], 0) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("count", [2, 20, 21, 30, 400])
def test_msrv_and_qmle_are_valid_numbers_or_have_a_reason(count):
    halted = np.where(np.arange(count) < count // 2, walk(count), 100)
    for prices in (walk(count), walk(count).round(), 100 + np.arange(count) % 2, np.linspace(100, 101, count), halted):
        row = measured(prices, extra=BOTH)
        assert all(0 <= row[name] < math.inf if name in row else name in explained(row) for name in BOTH)
    assert [measured([100] * 400, extra=BOTH)[name] for name in BOTH] == [0, 0]
    row = measured(walk(400), extra=["msrv"])
    assert "qmle" not in row and "qmle" not in (row["null_reasons"] or "")


def test_turning_msrv_and_qmle_on_and_off(study, tmp_path):
    study.add("A", ticks(trading_days(37), minutes=10)).build("forecasts", publish=False)
    study.settings["measures"] = {"extra": BOTH}
    changed = study.save().build("forecasts", publish=False).changed
    assert {name for (_, name), counts in changed.items() if counts} == {"realized_measures"}
    study.settings["forecast"] = study.settings["forecast"] | {"target": "msrv", "min_history": 30}
    assert not any("whole variance" in text for text in study.save().build("forecasts", publish=False).notices("A"))
    assert set(study.tables()["A", "forecasts"]["measure"]) == {"msrv"}
    fresh = study.copy(tmp_path / "fresh")
    fresh.build("forecasts", publish=False)
    assert_same_tables(study, fresh)
    study.settings["measures"] = {"extra": ["qmle"]}
    with pytest.raises(SettingsError, match=r'"msrv" is turned off. Add it to \[measures\] extra'):
        load_settings(study.save().home)
