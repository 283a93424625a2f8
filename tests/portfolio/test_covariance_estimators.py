"""The covariance estimators on arrays: reference values, values worked by hand, and simulated truth."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hfvol_dagster import portfolio as pf
from hfvol_dagster.calendars import HOUR, MINUTE
from hfvol_dagster.measures.kernels import flat_top_kernel, parzen_kernel
from hfvol_dagster.measures.noise import pre_averaged_variance
from hfvol_dagster.measures.sampling import Unavailable

RETURNS = np.array([[1.0, 2], [-2, 1], [3, -1], [-1, -3]])


def sampled(times, paths, grid):
    if grid == "refresh":
        return pf.synchronous_returns(times, paths, pf.refresh_times(times))
    points = np.arange(9 * HOUR + 30 * MINUTE, 16 * HOUR + 1, int(grid.removesuffix("min")) * MINUTE)
    return pf.synchronous_returns(times, paths, points)


def reference_matrix(measure, given, times, paths):
    if measure == "hayashi_yoshida":
        return pf.hayashi_yoshida_covariance(times, paths)
    returns = sampled(times, paths, given["grid"])
    if measure.startswith("kernel"):
        flat_top, jitter = measure == "kernel_flat_top", int(given.get("jitter", 1))
        return pf.kernel_covariance(returns, int(given["H"]), flat_top=flat_top, jitter=jitter)
    if measure.startswith("mrc"):
        return pf.pre_averaged_covariance(returns, float(given["theta"]), psd=measure == "mrc_psd")
    up, down, up_down, down_up = pf.semicovariances(returns)
    semis = {"pos": up, "neg": down, "pos_neg": up_down, "neg_pos": down_up, "mixed_sum": up_down + down_up}
    return pf.realized_covariance(returns) if measure == "rcov" else semis[measure.removeprefix("semicov_")]


def test_every_covariance_of_the_reference_values(shared):
    trades = pl.read_csv(shared / "data/taq/three_symbols.csv.gz", try_parse_dates=True)
    minutes = pl.read_csv(shared / "data/taq/one_minute.csv.gz", try_parse_dates=True)
    prices = pl.concat(
        [trades["DT", "SYMBOL", "PRICE"], minutes.unpivot(index="DT", variable_name="SYMBOL", value_name="PRICE")]
    )
    days = prices.with_columns(date=pl.col("DT").dt.date()).partition_by("date", "SYMBOL", as_dict=True)
    expected = pl.read_csv(shared / "expected/multivariate.csv", try_parse_dates=True)
    expected = expected.filter(pl.col("measure").str.contains("^(refresh|rcov|semicov|kernel|mrc|hayashi)"))
    assert expected.height > 400
    for (date, measure, parameters), rows in expected.group_by("date", "measure", "parameters"):
        names = sorted(name for day, name in days if day == date)
        times = [days[date, name]["DT"].dt.epoch("us").to_numpy() % (24 * HOUR) for name in names]
        if measure == "refresh_count":
            found = [len(pf.refresh_times([times[names.index(n)] for n in own.split("|")])) for own in rows["a"]]
        else:
            given = dict(part.split("=") for part in (parameters or "").split(";") if "=" in part)
            matrix = reference_matrix(measure, given, times, [np.log(days[date, n]["PRICE"].to_numpy()) for n in names])
            found = [matrix[names.index(a), names.index(b)] for a, b in rows["a", "b"].rows()]
        assert found == pytest.approx(rows["value"].to_list(), rel=1e-9, abs=0), (date, measure, parameters)


def test_realized_covariance_and_its_four_parts_by_hand():
    assert pf.realized_covariance(RETURNS).tolist() == [[15, 0], [0, 15]]
    parts = [part.tolist() for part in pf.semicovariances(RETURNS)]
    assert parts == [[[10, 2], [2, 5]], [[5, 3], [3, 10]], [[0, -3], [-2, 0]], [[0, -2], [-3, 0]]]


def test_kernels_by_hand():
    # Γ_1 + Γ_1' is [[-22, -6], [-6, 8]]. Its weight is k(1/2) = 1/4, or 1 under a flat top.
    assert pf.kernel_covariance(RETURNS, 1, jitter=1) == pytest.approx(np.array([[9.5, -1.5], [-1.5, 17]]))
    assert pf.kernel_covariance(RETURNS, 1, flat_top=True) == pytest.approx(np.array([[-7, -6], [-6, 23]]))
    # Jittering leaves the returns (-1.5, 2) and (2.5, -2.5).
    assert pf.kernel_covariance(RETURNS, 1) == pytest.approx(np.array([[6.625, -7.0625], [-7.0625, 7.75]]))


def test_pre_averaging_by_hand():
    # k = 3, so ψ2 = 2/27 and c = 1/2. The sums of two returns are (-1, 3), (1, 0) and (2, -4), over 3.
    smooth = 4 / 3 * np.array([[6, -11], [-11, 25]]) / 9 / (3 * 2 / 27)
    assert pf.pre_averaged_covariance(RETURNS, 1.5, psd=True) == pytest.approx(smooth)
    assert pf.pre_averaged_covariance(RETURNS, 1.5) == pytest.approx(2 * smooth - 15 * np.eye(2))


def test_refresh_times_and_hayashi_yoshida_by_hand():
    times, paths = (
        [np.array([0, 2, 3, 8]), np.array([1, 3, 5, 6])],
        [np.array([0.0, 1, 3, 2]), np.array([0.0, 2, 1, 5])],
    )
    assert pf.refresh_times(times).tolist() == [1, 3, 8]
    assert pf.synchronous_returns(times, paths, np.array([1, 3, 8])).tolist() == [[3, 2], [-1, 3]]
    assert pf.hayashi_yoshida_covariance(times, paths).tolist() == [[6, 2 + 4 + 1 - 4], [3, 21]]


@settings(max_examples=40)
@given(st.lists(st.lists(st.integers(0, 30), min_size=1, max_size=15), min_size=1, max_size=4))
def test_refresh_times_follow_their_definition(timestamps):
    expected = [max(map(min, timestamps))]
    while all(later := [[time for time in own if time > expected[-1]] for own in timestamps]):
        expected.append(max(map(min, later)))
    assert pf.refresh_times([np.sort(own) for own in timestamps]).tolist() == expected


@pytest.mark.parametrize("count", [401, 9000])
def test_a_portfolio_of_the_matrix_is_the_estimate_of_that_portfolio(count):
    returns, weights = np.random.default_rng(1).standard_normal((count, 3)), np.array([1, -2, 0.5])
    own = returns @ weights
    for matrix, variance in [
        (pf.kernel_covariance(returns, 9), parzen_kernel(own, 9)),
        (pf.kernel_covariance(returns, 9, flat_top=True), flat_top_kernel(own, 9, "parzen", adjust=False)),
        (pf.pre_averaged_covariance(returns), pre_averaged_variance(own, int(0.8 * count**0.5))),
    ]:
        assert weights @ matrix @ weights == pytest.approx(variance, rel=1e-10)


def test_the_bandwidth_grows_with_the_noise_and_ignores_a_still_price():
    rng = np.random.default_rng(2)
    moves, errors = rng.standard_normal((10_000, 2)) / 100, np.diff(rng.standard_normal((10_001, 2)), axis=0)
    noisy = moves + 0.05 * errors
    assert pf.kernel_bandwidth(noisy) == pytest.approx(3.5134 * (0.05**2 + 0.5e-4) ** 0.4 * 10_000**0.6, rel=0.25)
    assert pf.kernel_bandwidth(moves) < 25
    assert pf.kernel_bandwidth(np.column_stack([noisy, np.zeros(10_000)])) == pf.kernel_bandwidth(noisy)


def test_a_repair_keeps_the_variances_and_says_so():
    assert pf.repair_psd(np.array([[4.0, 7], [7, 9]])) == (pytest.approx(np.array([[4, 6], [6, 9]])), True)
    assert pf.repair_psd(np.array([[-1.0, 1], [1, 9]])) == (pytest.approx(np.array([[0, 0], [0, 9]])), True)
    legs = np.random.default_rng(3).standard_normal((50, 2)) * [1e-2, 1e-5]
    singular = pf.realized_covariance(np.column_stack([legs, legs.sum(axis=1), np.zeros(50)]))
    matrix, repaired = pf.repair_psd(singular)
    assert not repaired
    assert (matrix == singular).all()


def test_bad_arguments_are_refused():
    with pytest.raises(Unavailable, match="fewer than 11 returns"):
        pf.kernel_covariance(RETURNS, 10)
    with pytest.raises(Unavailable, match="no price"):
        pf.refresh_times([np.array([1]), np.array([], int)])
    with pytest.raises(ValueError, match="sorted"):
        pf.refresh_times([np.array([2, 1])])
    with pytest.raises(ValueError, match="finite"):
        pf.repair_psd(np.array([[np.nan]]))
