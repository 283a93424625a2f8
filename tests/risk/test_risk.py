import datetime as dt

import numpy as np
import polars as pl
import pytest
from scipy import stats

from hfvol_dagster.risk import RiskOptions, binomial_test, forecast_risk, kupiec_test
from hfvol_dagster.risk.shortfall import fz0_loss
from hfvol_dagster.risk.tails import normal_tail, student_tail


def simulated_forecasts(count):
    """Returns are t(5), with 1.5 times the variance forecast."""
    rng = np.random.default_rng(0)
    variance = 1e-4 * np.exp(rng.standard_normal(count))
    dates = [dt.date(1990, 1, 1) + dt.timedelta(days=day) for day in range(count + 1)]
    returns = np.sqrt(1.5 * variance * 3 / 5) * rng.standard_t(5, count)
    return pl.DataFrame({"origin": dates[:-1], "target": dates[1:], "variance": variance, "return_cc": returns})


@pytest.mark.parametrize(
    ("tail", "distribution"),
    [(normal_tail, stats.norm()), (lambda levels: student_tail(levels, 5), stats.t(5, scale=0.6**0.5))],
)
def test_tails_equal_numerical_integrals(tail, distribution):
    quantile, shortfall = tail(np.array([0.025]))
    assert quantile[0] == pytest.approx(distribution.ppf(0.025))
    assert shortfall[0] == pytest.approx(distribution.expect(ub=quantile[0], conditional=True))


def test_var_finds_the_true_scale_and_shape():
    forecasts = simulated_forecasts(20_000)
    last = forecasts.row(-1, named=True)
    risk = forecast_risk(forecasts, RiskOptions(window=20_000), {last["origin"]})
    row = risk.filter(method="student_t", level=0.01).row(0, named=True)
    assert row["degrees_of_freedom"] == pytest.approx(5, abs=0.5)
    assert row["value_at_risk"] == pytest.approx(stats.t.ppf(0.01, 5) * (0.9 * last["variance"]) ** 0.5, rel=0.03)


def test_var_uses_no_return_after_its_origin():
    forecasts = simulated_forecasts(120)
    cut = forecasts["origin"][90]
    changed = forecasts.with_columns(pl.col("return_cc") * pl.when(pl.col("target") > cut).then(100).otherwise(1))
    before, after = (
        forecast_risk(rows, RiskOptions()).filter(pl.col("origin") <= cut) for rows in (forecasts, changed)
    )
    assert before["origin"].min() == forecasts["origin"][60]
    assert before.equals(after)


@pytest.mark.parametrize(("violations", "p"), [(15, 0.900), (20, 0.312), (21, 0.207), (6, 0.008)])
def test_binomial(violations, p):
    assert binomial_test(violations, 1600, 0.01) == pytest.approx(p, abs=5e-4)


def test_kupiec_without_violations_and_over_a_long_backtest():
    assert kupiec_test(0, 250, 0.01) == pytest.approx((5.025, 0.025), abs=5e-4)
    assert kupiec_test(200, 4000, 0.05) == pytest.approx((0, 1))


def test_fz0_by_hand():
    losses = fz0_loss(np.array([0.0, -0.03]), np.full(2, -0.02), np.full(2, -0.025), 0.01)
    assert losses == pytest.approx([0.8 + np.log(0.025) - 1, 40 + 0.8 + np.log(0.025) - 1])
