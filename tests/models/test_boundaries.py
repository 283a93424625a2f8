"""The edges of the models' rules, each worked by hand."""

import numpy as np
import pytest

from hfvol_dagster.models import MODELS, CannotFit, History, projection_pursuit
from hfvol_dagster.models.by_horizon import regress_by_horizon
from hfvol_dagster.models.context_tree import fit_context_tree

RNG = np.random.default_rng


def test_a_regression_needs_two_rows_more_than_its_coefficients():
    regressors = RNG(0).random((6, 2))
    assert regress_by_horizon(regressors, RNG(1).random(6), 1).at(1).n == 5
    with pytest.raises(CannotFit, match="4 rows"):
        regress_by_horizon(regressors[1:], RNG(1).random(5), 1)


def test_arfima_needs_four_rows_beyond_its_lags():
    model = MODELS["arfima"](order=2)
    assert model.dynamics(RNG(0).standard_normal(8)).n == 6
    with pytest.raises(CannotFit, match="7 days"):
        model.dynamics(RNG(0).standard_normal(7))


def test_the_residual_variance_of_har_wls_is_for_weights_with_mean_one():
    variance = np.exp(RNG(0).standard_normal(80))
    means = np.array([[1, *(variance[end - span : end].mean() for span in (1, 5, 22))] for end in range(22, 80)])
    roots = np.sqrt(1 / means[:, 1] / np.mean(1 / means[:, 1]))
    squares = np.linalg.lstsq(means * roots[:, None], variance[22:] * roots)[1][0]
    fit = MODELS["har_wls"]().fit(History(variance), 1)
    assert fit.regression.residual_variance == pytest.approx(squares / (58 - 4))


def test_a_context_tree_has_a_probability_for_each_past_of_its_depth():
    tree = fit_context_tree(np.tile([True, True, False, False], 50), 4)
    assert tree.probabilities.tolist() == [1, 1, 0, 0]


def test_projection_pursuit_starts_where_the_residuals_curve_and_not_where_the_slope_is():
    lags = RNG(0).standard_normal((20_000, 2))
    lags[:, 0] = np.exp(lags[:, 0] / 2)
    curved = projection_pursuit._starts(lags, 5 * lags[:, 0] + 0.3 * lags[:, 1] ** 2)[1]
    assert abs(curved[0]) < 0.1 * abs(curved[1])


def test_projection_pursuit_tries_a_lag_for_each_ten_days(monkeypatch):
    tried, lag_matrix = [], projection_pursuit.lag_matrix
    monkeypatch.setattr(projection_pursuit, "lag_matrix", lambda x, lags: tried.append(lags) or lag_matrix(x, lags))
    projection_pursuit._direction_by_aic(RNG(0).standard_normal(40), 8, 3)
    assert tried[0] == 4
