"""A day's covariance for members with other hours, bars and trading times."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from hfvol_dagster.calendars import HOUR, MINUTE, SECOND
from hfvol_dagster.measures.sampling import Day
from hfvol_dagster.portfolio.realized.days import daily_covariances
from hfvol_dagster.portfolio.realized.grid import thinned
from hfvol_dagster.portfolio.realized.hours import MemberDay
from hfvol_dagster.portfolio.realized.psd import is_psd
from hfvol_dagster.portfolio.realized_options import CovarianceOptions
from hfvol_dagster.sessions import Session
from hfvol_dagster.simulation import Asset, integrated_covariance, simulate_symbols

TICK_ESTIMATORS = ["kernel", "preaveraging", "hayashi_yoshida"]
NEW_YORK, TOKYO, HONG_KONG = [(14.5, 21)], [(0, 2.5), (3.5, 6)], [(1.5, 4), (5, 8)]
LONDON, ALL_DAY = [(8, 16.5)], [(0, 24)]


def walk(seed):
    """Log prices at each minute of 24 hours, with a variance of 1e-6 a minute."""
    return np.random.default_rng(seed).standard_normal(1441).cumsum() / 1000


def member(path, hours, bar=0, phase=None):
    """Ticks at each minute, or bars of `bar` minutes from each opening; with `phase`, from that minute of the day."""
    session, minutes = Session.of_parts((round(a * HOUR), round(b * HOUR)) for a, b in hours), []
    for start, end in ((a // MINUTE, b // MINUTE) for a, b in session.parts):
        edges = [m for m in range(start + 1, end) if (m - (start if phase is None else phase)) % (bar or 1) == 0]
        minutes += [*([] if bar and minutes else [start]), *edges, end]
    day = Day(session.clock(np.array(minutes) * MINUTE), np.exp(path[minutes]), session.length, bar * MINUTE)
    return MemberDay(day, session)


def estimate(*members, **options):
    return daily_covariances([members], CovarianceOptions(**options))[0]


def squares(path, minutes):
    return np.square(np.diff(path[list(minutes)])).sum()


@pytest.mark.parametrize("hours", [NEW_YORK, TOKYO, [(1, 2.2), (3, 4.1), (5, 6.05)]])
@pytest.mark.parametrize(("grid", "bar"), [(5, 0), (5, 1), (20, 0)])
def test_with_the_same_hours_a_variance_is_the_symbols_own(hours, grid, bar):
    members = [member(walk(1), hours, bar), member(walk(2), hours)]
    one, other = (own.day.returns(grid) for own in members)
    found = estimate(*members, grid=grid)
    assert found.matrix == pytest.approx(np.array([[one @ one, one @ other], [one @ other, other @ other]]), rel=1e-12)
    assert (found.n_returns, found.grid_minutes) == (len(one), grid)
    assert found.semicovariances.sum(axis=0) == pytest.approx(found.matrix)


def test_covariances_come_from_the_shared_hours_and_variances_from_all():
    path = walk(3)
    members = [member(path, hours) for hours in (NEW_YORK, LONDON, TOKYO, HONG_KONG)]
    matrix = estimate(*members).matrix
    assert matrix.diagonal() == pytest.approx([np.square(own.day.returns(5)).sum() for own in members], rel=1e-12)
    assert matrix[0, 1] == pytest.approx(squares(path, range(870, 991, 5)))
    assert matrix[0, 2] == matrix[0, 3] == matrix[1, 2] == matrix[1, 3] == 0


@pytest.mark.parametrize(("bars", "step"), [((15, 60), 60), ((10, 15), 30), ((2, 0), 6), ((1, 5), 5), ((60, 0), 60)])
def test_the_grid_is_the_finest_that_all_bars_divide(bars, step):
    path = walk(4)
    found = estimate(*(member(path, NEW_YORK, bar) for bar in bars))
    assert found.grid_minutes == step
    assert found.matrix == pytest.approx(np.full((2, 2), squares(path, [*range(870, 1260, step), 1260])))


@pytest.mark.parametrize(
    ("hours", "phase", "edges"),
    [(NEW_YORK, 0, [870, *range(900, 1261, 60)]), (HONG_KONG, None, [90, 150, 210, 240, 360, 420, 480])],
)
def test_the_grid_lies_on_the_edges_of_the_longest_bars(hours, phase, edges):
    path = walk(5)
    found = estimate(member(path, hours, 15), member(path, hours, 60, phase))
    assert found.matrix == pytest.approx(np.full((2, 2), squares(path, edges)))
    assert found.n_returns == len(edges) - 1


def test_bars_whose_edges_differ_lose_no_covariance():
    days = []
    for seed in range(150):
        common, own = walk(seed), walk(seed + 1000)
        days.append([member(common, ALL_DAY, 60, 0), member((common + own) / 2**0.5, ALL_DAY, 60, 30)])
    found = daily_covariances(days, CovarianceOptions())
    # Returns paired by their position would give half of it.
    assert np.mean([day.matrix[0, 1] for day in found]) == pytest.approx(1440e-6 / 2**0.5, rel=0.1)
    assert all(is_psd(day.matrix) for day in found)
    assert any(day.repaired for day in found)


@pytest.mark.parametrize("phases", [[0], [0, 0, 0], [0, 2], [0, 2, 0, 2, 2, 0, 3]])
def test_a_day_does_not_depend_on_those_computed_with_it(phases):
    days = [[member(walk([day, own]), LONDON, 5, phase) for own, phase in enumerate(phases)] for day in range(3)]
    for members, found in zip(days, daily_covariances(days, CovarianceOptions()), strict=True):
        assert (found.matrix == estimate(*members).matrix).all()
        assert (found.semicovariances == estimate(*members).semicovariances).all()


@pytest.mark.parametrize("estimator", TICK_ESTIMATORS)
def test_tick_estimators_follow_the_same_rule_for_other_hours(estimator):
    days = [[member(walk(seed), hours) for hours in (NEW_YORK, LONDON, TOKYO)] for seed in range(40)]
    found = daily_covariances(days, CovarianceOptions(estimator=estimator))
    minutes = np.mean([day.matrix for day in found], axis=0) * 1e6
    # Tokyo's variance has the move across its lunch break.
    assert minutes == pytest.approx(np.array([[390, 120, 0], [120, 510, 0], [0, 0, 360]]), rel=0.15)
    assert {day.estimator for day in found} == {estimator}


@pytest.mark.parametrize("estimator", TICK_ESTIMATORS)
def test_long_bars_take_the_grid_and_a_still_price_has_no_variance(estimator):
    bars = [member(walk(6), NEW_YORK, 5), member(walk(7), NEW_YORK)]
    assert estimate(*bars, estimator=estimator).estimator == "grid"
    assert (estimate(*bars, estimator=estimator).matrix == estimate(*bars).matrix).all()
    still = estimate(bars[1], member(np.zeros(1441), NEW_YORK), estimator=estimator)
    assert still.matrix[0, 0] > 0
    assert not still.matrix[1].any()
    assert not still.repaired


def test_a_negative_variance_is_replaced_and_marked():
    bouncing = member(np.arange(1441) % 2 / 1000, NEW_YORK)
    found = estimate(bouncing, member(walk(8), NEW_YORK), estimator="kernel", flat_top=True, bandwidth=1)
    assert found.repaired
    assert found.matrix[0, 0] > 0


@pytest.mark.parametrize("interpolation", ["previous", "linear"])
def test_thinning_a_busy_day_changes_no_return(interpolation):
    rng = np.random.default_rng(9)
    clock = np.unique(rng.integers(0, 10 * MINUTE, 9000) // 50_000 * 50_000)
    day = replace(Day(clock, rng.uniform(1, 2, len(clock)), 10 * MINUTE), interpolation=interpolation)
    assert len(thinned(day).clock) <= 2 * day.length // SECOND + 2
    assert (thinned(day).returns(1) == day.returns(1)).all()


def noisy_days(count):
    """Simulated members that trade at unequal times, and the sum of their true covariance matrices."""
    betas, ticks = np.array([1, 1.3, -0.7]), (8000, 3000, 1500)
    assets = {
        f"S{i}": Asset(beta=betas[i], ticks_per_day=ticks[i], noise_ratio=5e-4, volatility=0.01) for i in range(3)
    }
    days, truth = [], np.zeros((3, 3))
    for day in simulate_symbols(assets, count, market="S0", seed=1, start=dt.date(2021, 1, 4)):
        own = list(day.values())
        days.append(
            [MemberDay(Day(one.session.clock(one.ts), one.price, one.session.length), one.session) for one in own]
        )
        truth += integrated_covariance(day)
    return days, truth


def test_the_true_covariance_is_recovered_under_noise_and_unequal_trading_times():
    days, truth = noisy_days(60)
    for options in (*({"estimator": name} for name in TICK_ESTIMATORS), {"estimator": "kernel", "flat_top": True}):
        found = sum(day.matrix for day in daily_covariances(days, CovarianceOptions(**options)))
        assert found == pytest.approx(truth, rel=0.08), options
    # The Epps effect: on a fine grid the covariance shrinks, and noise swells the variances.
    fine = sum(day.matrix for day in daily_covariances(days, CovarianceOptions(grid=1)))
    assert fine[1, 2] / truth[1, 2] < 0.85
    assert (fine.diagonal() > 1.25 * truth.diagonal()).all()
