from contextlib import suppress

import numpy as np
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel

from hfvol_dagster.models import CannotFit
from hfvol_dagster.models import betas as models
from hfvol_dagster.models.betas import ar_betas, kalman_betas, rolling_betas
from hfvol_dagster.models.linear import lag_matrix, least_squares
from tests.studies import ticks, trading_days


def wandering(days, seed=0):
    rng = np.random.default_rng(seed)
    truth, market = 1 + np.cumsum(0.03 * rng.standard_normal(days)), 0.01 * rng.standard_normal(days)
    return truth, truth * market + 0.005 * rng.standard_normal(days), market, truth + 0.1 * rng.standard_normal(days)


def all_three(returns, market, realized):
    return np.array(
        [ar_betas(realized, 5, 750, 60), kalman_betas(returns, market, 60), rolling_betas(returns, market, 750, 60)]
    )


def test_a_wandering_beta_is_tracked_best_from_realized_betas_and_worst_by_a_long_window():
    truth, *data = wandering(2000)
    errors = np.sqrt(np.mean((all_three(*data)[:, 59:-1] - truth[60:]) ** 2, axis=1))
    assert errors[0] < 0.08 < errors[1] < 0.16 < errors[2]


def test_later_days_change_no_forecast():
    _, *data = wandering(150)
    changed = [np.append(series[:100], 100 * series[100:]) for series in data]
    np.testing.assert_array_equal(all_three(*data)[:, :100], all_three(*changed)[:, :100])


@pytest.mark.parametrize(("order", "window"), [(1, 20), (5, 90), (5, 750), (9, 20), (22, 20)])
def test_all_origins_together_equal_one_regression_for_each(order, window):
    betas, expected = wandering(200)[3], np.full(200, np.nan)
    betas[100:130], betas[140:170] = 1.0, np.tile([0.5, 1.5], 15)
    for last in range(11, 200):
        past = betas[max(0, last + 1 - window) : last + 1]
        with suppress(CannotFit):
            coefficients = least_squares(*lag_matrix(past, order)).coefficients
            expected[last] = coefficients[0] + coefficients[1:] @ past[::-1][:order]
    np.testing.assert_allclose(ar_betas(betas, order, window, 12), expected, rtol=1e-8)


def test_the_filter_equals_statsmodels(monkeypatch):
    _, returns, market, _ = wandering(100)
    monkeypatch.setattr(models, "STEP_RATIOS", np.array([0.004]))
    unit, twin = np.mean(market[:60] ** 2), MLEModel(returns, k_states=1)
    twin["design"], twin["state_cov"] = market[None, None, :], [[0.004 / unit]]
    twin["transition"] = twin["selection"] = twin["obs_cov"] = [[1.0]]
    twin.ssm.initialize_known(np.ones(1), np.array([[(1e4 + 0.004) / unit]]))
    assert kalman_betas(returns, market, 60)[59:] == pytest.approx(twin.ssm.filter().filtered_state[0, 59:])


def test_through_the_pipeline(study):
    days = trading_days(300)
    market, own = ticks(days, minutes=5), ticks(days, seed=1)
    study.add("M", market).add("A", market.with_columns(price=market["price"] ** 1.5 * own["price"] ** 0.5), market="M")
    study.build("beta_forecasts")
    scores = study.sql("select * from beta_scores")
    assert scores.select("period", "n").unique(maintain_order=True).rows() == [("day", 240), ("month", 2)]
    assert scores["rmse"].max() < 0.15
    latest = study.sql("select beta from beta_forecasts where target is null")["beta"]
    assert latest.to_list() == pytest.approx([1.5] * 6, abs=0.15)
    assert study.sql("select * from beta_autocorrelations").is_empty()
    study.build("stylized_facts")
    law = study.sql("select days, variance from scaling_law where symbol = 'A' and series = 'rv' order by days")
    slope = np.polyfit(np.log(law["days"]), np.log(law["variance"]), 1)[0]
    d = study.sql("select value from stylized_facts where (symbol, series, statistic) = ('A', 'rv', 'scaling_d')")
    assert slope == pytest.approx(2 * d.item() + 1)

    study.settings["betas"] = {"autocorrelations": True}
    study.save()
    study.build("beta_forecasts")
    # The fifteenth month is still running.
    months = study.sql("select beta from realized_betas where period = 'month' order by date")["beta"].to_numpy()[:14]
    centred = months - months.mean()
    first = study.sql("select n, autocorrelation, band from beta_autocorrelations where period = 'month' and lag = 1")
    assert first.row(0) == pytest.approx((14, centred[1:] @ centred[:-1] / (centred @ centred), 1.959964 / 14**0.5))
