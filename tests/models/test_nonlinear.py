"""Projection pursuit and the dynamic combination, against scipy and statsmodels on simulated days."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.interpolate import CubicSpline
from scipy.linalg import toeplitz

from hfvol_dagster.models import CannotFit
from hfvol_dagster.models.context_tree import fit_context_tree
from hfvol_dagster.models.dynamic_combination import EsDcm
from hfvol_dagster.models.projection_pursuit import Ppr, _Spline, _starts
from tests.models.fits import values
from tests.models.test_paper_models import autoregressive, history, mixed, s_shaped


def lagged(series, order):
    rows = toeplitz(series, np.zeros(order + 1))[order:]
    return rows[:, 1:], rows[:, 0]


def natural_basis(index, knots):
    """scipy's natural cubic splines through each knot, continued as straight lines."""
    splines, inside = CubicSpline(knots, np.eye(len(knots)), bc_type="natural"), np.clip(index, knots[0], knots[-1])
    return splines(inside) + splines(inside, 1) * (index - inside)[:, None]


@pytest.mark.parametrize(("days", "count"), [(403, 5), (83, 4), (43, 3)])
def test_a_ridge_is_the_least_squares_natural_spline_along_its_direction(days, count):
    series = autoregressive(s_shaped, days) - 5
    fit = Ppr(order=2, mean_correction=False).fit(history(series), 1)
    (lags, outcome), direction = lagged(series, 2), values(fit, "ridge_1_lag_1", "ridge_1_lag_2")
    index = lags @ direction
    knots = np.quantile(index, np.linspace(0.05, 0.95, count), method="nearest")
    theirs = sm.OLS(outcome, natural_basis(index, knots)).fit()
    assert np.hypot(*direction) == pytest.approx(1)
    for name, expected in {"knot": knots, "value": theirs.params}.items():
        assert values(fit, *(f"ridge_1_{name}_{k + 1}" for k in range(count))) == pytest.approx(expected)
    # The direction has length one, so two lags take one more degree of freedom.
    assert values(fit, "n", "r_squared", "residual_variance") == pytest.approx(
        [days - 2, theirs.rsquared, theirs.ssr / (theirs.df_resid - 1)]
    )
    slope = np.polyfit(index, outcome, 1)[0]
    assert values(fit, "ridge_1_slope", "ridge_1_lowest", "ridge_1_highest") == pytest.approx(
        [slope, index.min(), index.max()]
    )
    ours = [np.log(fit.forecast(history(past[::-1]), 1)[0]) / 2 for past in lags]
    assert ours == pytest.approx(theirs.fittedvalues, abs=1e-3)
    beyond = lags[index.argmax()] + 2 * np.array(direction)
    assert np.log(fit.forecast(history(beyond[::-1]), 1)) / 2 == pytest.approx(ours[index.argmax()] + 2 * slope)


def test_the_direction_turns_by_the_gauss_newton_step():
    lags, outcome = lagged(autoregressive(s_shaped, 300), 2)
    along, across = np.array([0.96, -0.28]), np.array([0.28, 0.96])
    spline = _Spline(lags, outcome, along, 5)
    basis = natural_basis(lags @ along, spline.knots)
    theirs = sm.OLS(outcome, basis).fit()
    change = (natural_basis(lags @ (along + 1e-7 * across), spline.knots) - basis) @ theirs.params / 1e-7
    step = sm.OLS(theirs.resid, np.column_stack([basis, change])).fit().params[-1]
    assert spline.turn(lags) @ across == pytest.approx(step, rel=0.02)


@pytest.mark.parametrize("unit", [1e-4, 1.0])
def test_the_search_starts_from_the_linear_slopes_and_from_a_u_shape(unit):
    lags = np.random.default_rng(0).standard_normal((20_000, 3)) @ [[1, 0.8, 0], [0, 0.6, 2], [0, 0, 1]]
    outcome = 3 + lags @ [0.5, 0, 0.2] - (lags @ [0.6, -0.8, 0]) ** 2
    slopes, curved = _starts(unit * (lags + 1), unit * outcome)
    assert slopes == pytest.approx(sm.OLS(outcome, sm.add_constant(lags)).fit().params[1:])
    assert curved / np.linalg.norm(curved) * np.sign(curved[0]) == pytest.approx([0.6, -0.8, 0], abs=0.02)


def test_projection_pursuit_takes_the_order_with_the_least_aic():
    ours, expected = [], []
    for seed in range(10):
        series = autoregressive(lambda lags: 0.6 * lags[0] + 0.08 * lags[1], 200, seed) - 5
        ours += values(Ppr(max_order=2).fit(history(series), 1), "order")
        # Each order is fitted on the same 198 outcomes, so their R² can be compared.
        fits = [Ppr(order=order).fit(history(series[2 - order :]), 1) for order in (1, 2)]
        expected.append(1 + np.argmin(198 * np.log(1 - np.array([values(f, "r_squared")[0] for f in fits])) + [2, 4]))
    assert ours == expected
    assert set(expected) == {1, 2}


def test_two_ridges_need_two_rows_more_than_their_parameters():
    # A constant, and for each ridge two spline terms and a direction of five lags: 13 parameters.
    days = history(autoregressive(s_shaped, 20) - 5)
    fit = Ppr(order=5, ridges=2).fit(days, 1)
    unexplained = (1 - values(fit, "r_squared")[0]) * 15 * np.var(np.log(days.variance[5:]) / 2)
    assert values(fit, "residual_variance") == pytest.approx([unexplained / 2])
    with pytest.raises(CannotFit, match="14 rows are too few"):
        Ppr(order=5, ridges=2).fit(days[:19], 1)


def test_a_split_stays_if_its_gain_reaches_the_cutoff():
    # After a yes come 30 yeses and 10 noes, and after a no the reverse.
    events = np.array([False] + ([True] * 4 + [False] * 4) * 10)
    split, root = 60 * np.log(0.75) + 20 * np.log(0.25), 80 * np.log(0.5)
    kept, pruned = (fit_context_tree(events, 1, split - root + shift) for shift in (-1e-6, 1e-6))
    assert (kept.contexts, pruned.contexts) == ({"0": 0.25, "1": 0.75}, {"": 0.5})
    assert (kept.bic, pruned.bic) == pytest.approx((2 * np.log(80) - 2 * split, np.log(80) - 2 * root))


def combination_design(lags, tree, order):
    signs = ("".join("01"[int(lag > 0)] for lag in row) for row in lags)
    above = np.array([[p] for past in signs for context, p in tree.contexts.items() if past.startswith(context)])
    sides = [above, (1 - above) * lags[:, :order], above * lags[:, :order]] if tree.depth else [lags[:, :order]]
    return np.column_stack([np.ones(len(lags)), *sides])


@pytest.mark.parametrize(("order", "cutoff", "depth"), [(1, 0.01, 2), (3, 0.01, 2), (2, 1e9, 0)])
def test_the_combination_equals_statsmodels(order, cutoff, depth):
    series = autoregressive(mixed, 3000)
    fit = EsDcm(order=order, max_depth=2, cutoff=cutoff).dynamics(series)
    assert fit.tree.depth == depth
    lags, outcome = lagged(np.append(series, 0), max(order, depth))
    design = combination_design(lags, fit.tree, order)
    theirs = sm.OLS(outcome[:-1], design[:-1]).fit()
    names = ["below_constant", "above_less_below_constant"] if depth else ["constant"]
    names += [f"{side}lag_{lag + 1}" for side in (("below_", "above_") if depth else ("",)) for lag in range(order)]
    assert values(fit, *names, "residual_variance") == pytest.approx([*theirs.params, theirs.scale])
    ours = [fit.outlook(series[:end], 1).mean[0] for end in range(2981, 3001)]
    assert ours == pytest.approx(theirs.predict(design[-20:]))


def test_the_combination_takes_the_order_with_the_least_aic():
    orders = set()
    for seed in range(10):
        series = autoregressive(mixed, 300, seed)
        fit, (lags, outcome) = EsDcm(max_order=3, max_depth=1, cutoff=1).dynamics(series), lagged(series, 3)
        criteria = [sm.OLS(outcome, combination_design(lags, fit.tree, order)).fit().aic for order in range(4)]
        assert fit.order == np.argmin(criteria)
        orders.add(fit.order)
    assert len(orders) > 2
