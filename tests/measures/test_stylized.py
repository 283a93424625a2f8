import json

import numpy as np
import polars as pl
import pytest
from scipy.special import chdtrc
from statsmodels.stats.diagnostic import acorr_ljungbox

from hfvol_dagster.measures.autocorrelation import chi_squared_tail, ljung_box
from hfvol_dagster.measures.long_memory import gph, scaling_d
from hfvol_dagster.measures.stylized import kernel_density, stylized_facts
from hfvol_dagster.store.warehouse import sql_folder


def days_of(rv, rq=None):
    return pl.DataFrame({"rv5": rv, "rq5": rq, "n_returns": 13, "return_oc": 0.0}).with_columns(
        pl.col("rq5").cast(pl.Float64), date=pl.int_range(len(rv)).cast(pl.Date)
    )


def test_ljung_box_equals_statsmodels():
    series = np.random.default_rng(0).standard_normal(300)
    assert ljung_box(series) == pytest.approx(tuple(acorr_ljungbox(series, [40]).iloc[0]))


@pytest.mark.parametrize("degrees", [1, 2, 7, 40, 301])
def test_the_chi_squared_tail_equals_scipys(degrees):
    for statistic in (0, 1e-6, 0.5, 12, 40, 300, 1200, 1e5):
        assert chi_squared_tail(statistic, degrees) == pytest.approx(chdtrc(degrees, statistic), rel=1e-11, abs=0)


@pytest.mark.parametrize("d", [0, 0.25])
def test_the_memory_of_fractional_noise_is_found(d):
    weights = np.cumprod(np.append(1, (np.arange(20_000) + d) / np.arange(1, 20_001)))
    series = np.convolve(np.random.default_rng(1).standard_normal(40_000), weights, "valid")
    assert gph(series, 0.7)[0] == pytest.approx(d, abs=0.05)
    assert scaling_d(series) == pytest.approx(d, abs=0.04)


def test_shrinking_brings_rv_closer_to_the_truth():
    rng = np.random.default_rng(2)
    truth = 1e-4 * np.exp(0.3 * rng.standard_normal(3000))
    returns = np.sqrt(truth / 13)[:, None] * rng.standard_normal((3000, 13))
    rv = np.sum(returns**2, axis=1)
    found = stylized_facts(days_of(rv, 13 / 3 * np.sum(returns**4, axis=1)))
    assert np.mean((found.shrunk["shrunk_rv"].to_numpy() - truth) ** 2) < 0.45 * np.mean((rv - truth) ** 2)
    for _, curve in found.densities.group_by("series"):
        assert np.trapezoid(curve["density"], curve["value"]) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("rv", [[1e-4], [0.0] * 50, [1e-4] * 200, [1e-4, 2e-4] * 100])
def test_what_cannot_be_computed_has_a_reason(rv):
    facts = stylized_facts(days_of(rv)).facts
    assert facts["null_reason"].count()
    assert (facts["value"].is_finite().fill_null(False) == facts["null_reason"].is_null()).all()


def test_table_13_1_through_the_pipeline(study, shared):
    columns = {"rv5": 2, "return_oc": 3}
    study.add(
        "IBM", files=[str(shared / "data/daily/ibm_2001_2006.dat")], format="daily", units="percent", columns=columns
    )
    study.build("stylized_facts")
    answer = study.hfvol("sql", sql_folder() / "papers/hhp_table_13_1.sql", "--format", "json")
    table = {row["statistic"]: row for row in json.loads(answer.stdout)}
    statistics = ("mean", "variance", "skewness", "kurtosis", "ljung_box_40", "gph_d")
    published = {
        "rv": (2.270, 22.577, 9.937, 150.476, 2140.484, 0.388),
        "log_rv": (0.149, 1.132, 0.428, 3.436, 14213.074, 0.621),
        "standardized_return": (0.000, 0.979, 0.035, 2.349, 39.782),
    }
    for series, values in published.items():
        assert [table[name][series] for name in statistics[: len(values)]] == pytest.approx(values, abs=6e-4)


def test_gph_and_ljung_box_equal_r(shared):
    series = 0.5 * np.log(pl.read_csv(shared / "data/daily/spy_2014_2019.csv")["RV5"].to_numpy())
    expected = {(model, name): value for model, name, value in pl.read_csv(shared / "expected/models.csv").iter_rows()}
    assert ljung_box(series)[0] == pytest.approx(expected["ljung_box", "Q"], rel=1e-9)
    for exponent in (0.5, 0.8):
        assert gph(series, exponent) == pytest.approx(
            [expected[f"gph_{exponent}", n] for n in ("d", "se_asymptotic")], rel=1e-9
        )


@pytest.mark.parametrize("days", [30, 3000])
def test_the_kernel_density_equals_the_sum_over_all_days_also_far_from_any(days):
    series, points = np.random.default_rng(0).lognormal(sigma=1.5, size=days), np.linspace(-2, 60, 200)
    plain = np.exp(-(((points[:, None] - series) / 0.2) ** 2) / 2).mean(axis=1) / (0.2 * np.sqrt(2 * np.pi))
    np.testing.assert_allclose(kernel_density(series, points, 0.2), plain, rtol=1e-10, atol=1e-300)


def test_nan_counts_as_null():
    days = pl.DataFrame({"rv5": [1.0, np.nan, 4.0], "return_oc": [np.nan, 1.0, 1.0], "rq5": 1.0, "n_returns": 78})
    means = stylized_facts(days).facts.filter(statistic="mean")
    assert means["value"].to_list() == pytest.approx([2.5, np.log(2), 0.5])
