from itertools import islice

import numpy as np
import pytest

from benchmarks.table_a1 import MOST_STANDARD_ERRORS, distances
from hfvol_dagster.simulation import DIFFUSIONS
from hfvol_dagster.simulation.diffusions import STEPS
from hfvol_dagster.simulation.table_a1 import medians_and_intervals, simulated_variances

LOG_VARIANCE = 0.115**2 / (2 * 0.014)
LOG_NORMAL_MEAN = np.exp(-0.838 + LOG_VARIANCE / 2)


@pytest.mark.parametrize(
    ("model", "mean", "variance", "speed"),
    [
        ("square_root", 0.636, 0.636 * 0.144**2 / 0.07, 0.035),
        ("garch", 0.636, 0.636**2 / (0.07 / 0.144**2 - 1), 0.035),
        ("two_factor", 0.505, 0.326 * 0.229**2 / 1.142 + 0.179 * 0.110**2 / 0.152, None),
        ("log_normal", LOG_NORMAL_MEAN, LOG_NORMAL_MEAN**2 * np.expm1(LOG_VARIANCE), 0.014),
    ],
)
def test_the_spot_variance_keeps_its_stationary_moments(model, mean, variance, speed):
    days = [spot[0] for spot, _ in islice(DIFFUSIONS[model].steps(np.random.default_rng(1), 3000), 6)]
    for spot in (days[0], days[-1]):
        assert spot.mean() == pytest.approx(mean, rel=0.05)
        assert spot.var() == pytest.approx(variance, rel=0.3)
    if speed:
        assert np.corrcoef(days[0], days[-1])[0, 1] == pytest.approx(np.exp(-5 * speed), abs=0.04)


def test_one_run_follows_the_same_recursion_as_many():
    (factor,) = DIFFUSIONS["square_root"].factors
    shocks = np.random.default_rng(0).standard_normal((STEPS, 2))

    class Ones:
        def chisquare(self, degrees, shape):
            return np.ones(shape)

    both = factor.advance(np.array([0.3, 0.9]), shocks, Ones())
    np.testing.assert_allclose(factor.advance(np.array([0.3]), shocks[:, :1], Ones()), both[:, :1], rtol=1e-12)


@pytest.mark.parametrize(("model", "leverage"), [("log_normal", 0), ("log_normal_leverage", -0.576)])
def test_leverage(model, leverage):
    spot, shocks = next(DIFFUSIONS[model].steps(np.random.default_rng(2), 200))
    moves = np.diff(np.log(spot), axis=0)
    assert np.corrcoef(moves.ravel(), shocks[:-1].ravel())[0, 1] == pytest.approx(leverage, abs=0.015)


def test_quick_returns_keep_the_variance_the_drift_and_the_leverage():
    days = islice(DIFFUSIONS["log_normal_leverage"].quick_returns(np.random.default_rng(2), 500), 24)
    iv, returns = map(np.array, zip(*days, strict=True))
    assert np.mean(np.square(returns).sum(axis=1) / iv) == pytest.approx(1, abs=0.003)
    assert returns.sum(axis=1).mean() == pytest.approx(0.031, abs=0.02)
    # From the day before to the day after, log IV moves by that day's shock and two halves: a variance of 5/3 days.
    shocks, moves = returns.sum(axis=1)[1:-1] / np.sqrt(iv[1:-1]), np.log(iv[2:] / iv[:-2])
    assert np.corrcoef(shocks.ravel(), moves.ravel())[0, 1] == pytest.approx(-0.576 / (5 / 3) ** 0.5, abs=0.03)


def test_medians_and_intervals_by_hand():
    assert medians_and_intervals(np.arange(101.0)[:, None] * [1, 2]).tolist() == [[50, 5, 95], [100, 10, 190]]


@pytest.mark.parametrize(("model", "quick"), [("log_normal_leverage", False), ("square_root", True)])
def test_table_a1_from_a_few_runs(model, quick):
    simulated = simulated_variances(model, 16, seed=1, quick=quick)
    assert np.abs(distances(model, simulated)[..., 0]).max() < MOST_STANDARD_ERRORS
    # Run by run, half-hourly returns recover the true variances.
    np.testing.assert_allclose(np.median(simulated[:, 3] / simulated[:, 0], axis=0), 1, atol=0.03)
