"""The estimators against reference values, values worked by hand, and plain twins of the fast code."""

import math

import numpy as np
import polars as pl
import pytest
from scipy.fft import dst
from scipy.optimize import brentq

from hfvol_dagster import measures as m
from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.measures.kernels import autocovariances_with_averaged_ends, with_averaged_ends

KERNELS = {"Parzen": "parzen", "ModifiedTukeyHanning": "tukey_hanning2", "Bartlett": "bartlett"}
PLAIN = {
    "rv": m.realized_variance,
    "bv": m.bipower_variation,
    "minrv": m.min_realized_variance,
    "medrv": m.median_realized_variance,
    "rq": m.realized_quarticity,
    "tq": m.tripower_quarticity,
    "rskew": m.realized_skewness,
    "rkurt": m.realized_kurtosis,
}


def close_to(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def noisy(count, seed=0, noise=1.0):
    rng = np.random.default_rng(seed)
    return 1e-4 * (rng.standard_normal(count) + noise * np.diff(rng.standard_normal(count + 1)))


def estimate(day, grid, measure, params):
    r = np.diff(day.log_prices) if grid == "tick" else day.returns(int(grid.removesuffix("min")))
    name, given = params.split(";")[0], dict(part.split("=") for part in params.split(";") if "=" in part)
    return {
        "rsv": lambda: m.semivariance(r, {"down": -1, "up": 1}[name]),
        "jump_z": lambda: m.jump_statistic(PLAIN["rv"](r), PLAIN["bv"](r), PLAIN["tq"](r), len(r)),
        "kernel_flat_top": lambda: m.flat_top_kernel(r, int(given["H"]), KERNELS[name], given["dof"] == "1"),
        "kernel_non_flat_top": lambda: m.parzen_kernel(r, int(given["H"]), end_prices=1),
        "tsrv": lambda: m.two_scale_variance(r, int(given["K"])),
        "pav": lambda: m.pre_averaged_variance(r, int(float(given["theta"]) * math.sqrt(len(r)))),
        "rv_ss": lambda: m.subsampled_variance(day.returns(1), 5),
    }.get(measure, lambda: PLAIN[measure](r))()


def test_every_reference_value(shared):
    expected = pl.read_csv(shared / "expected/measures.csv").filter(~pl.col("series").str.contains("|", literal=True))
    files = {
        name: pl.read_csv(shared / f"data/taq/{name}.csv.gz", try_parse_dates=True)
        for name in expected["file"].unique()
    }
    for (file, series, date), rows in expected.group_by("file", "series", "date"):
        ticks = files[file].filter(pl.col("DT").dt.date().cast(pl.String) == date)
        clock = (ticks["DT"].to_numpy() - np.datetime64(f"{date}T09:30", "us")).astype(np.int64)
        day = m.Day(clock, ticks[series].to_numpy(), 390 * MINUTE)
        for grid, measure, params, value in rows.select("grid", "measure", "params", "value").fill_null("").rows():
            assert estimate(day, grid, measure, params) == close_to(value), (file, series, date, grid, measure, params)
    assert expected.height > 1800


def test_alternating_returns_make_the_flat_top_kernel_negative_but_not_parzens():
    returns = 0.001 * (-1.0) ** np.arange(28)
    assert m.parzen_kernel(returns, 1, end_prices=1) == close_to(1.45e-5)
    assert m.flat_top_kernel(returns, 1) == close_to(-28e-6)


def test_tripower_quarticity_by_hand():
    assert m.tripower_quarticity(np.full(78, 0.001)) == close_to(1.0607e-8, 5e-5)


def test_interval_and_ranges_by_hand():
    assert m.variance_interval(1e-4, 1e-8, 200) == close_to((1e-4 * math.exp(-0.196), 1e-4 * math.exp(0.196)), 1e-5)
    assert m.parkinson_variance(math.exp(0.02), 1) == close_to(1.442695e-4, 1e-6)
    assert m.garman_klass_variance(1, math.exp(0.02), 1, math.exp(0.01)) == close_to(1.613706e-4, 1e-6)


def test_fourier_identity():
    returns = noisy(401)
    power = np.abs(m.fourier_coefficients(np.arange(1, 402) / 401, returns, 200)) ** 2
    assert (power[0] + 2 * power[1:].sum()) / 401 == close_to(m.realized_variance(returns))


def test_fourier_and_spot_variance_against_the_plain_sums():
    returns, times, at = noisy(500), np.sort(np.random.default_rng(1).random(500)), np.arange(24) / 24
    c = np.exp(-2j * np.pi * np.outer(np.arange(61), times)) @ returns
    np.testing.assert_allclose(m.fourier_coefficients(times, returns, 60), c, rtol=0, atol=1e-9 * np.abs(c).max())
    assert m.fourier_variance(times, returns, 60) == close_to(np.mean(np.abs(c[1:]) ** 2))
    pairs = [(s, u) for s in range(1, 61) for u in range(1, 61) if abs(s - u) < 8]
    spot = sum((1 - abs(s - u) / 8) * c[s] * c[u].conj() * np.exp(2j * np.pi * (s - u) * at) for s, u in pairs) / 60
    np.testing.assert_allclose(m.spot_variance(times, returns, 60, at), spot.real, rtol=1e-8)
    assert spot.real.mean() == close_to(m.fourier_variance(times, returns, 60))


@pytest.mark.parametrize(("count", "cutoff"), [(1, 1), (30, 200), (3000, 512), (70_000, 2000)])
@pytest.mark.parametrize("times_are", ["in order", "shuffled", "on slots", "nearly on slots"])
def test_fourier_coefficients_against_the_plain_sum(count, cutoff, times_are):
    rng, returns, slots = np.random.default_rng(count), noisy(count, noise=0), 2 * cutoff + 3
    times = np.append(np.sort(rng.random(count - 1)), 1)
    if times_are == "shuffled":
        rng.shuffle(times)
    if "slots" in times_are:
        times = np.round(times * slots) / slots * (1 if times_are == "on slots" else 1 - 1e-9)
    frequencies = [0, 1, cutoff // 2, cutoff]
    plain = [np.sum(np.exp(-2j * np.pi * k * times) * returns) for k in frequencies]
    fast = m.fourier_coefficients(times, returns, cutoff, slots)[frequencies]
    np.testing.assert_allclose(fast, plain, rtol=0, atol=5e-12 * np.linalg.norm(returns))


def test_spot_variance_finds_a_busy_morning():
    times = np.arange(1, 20_001) / 20_000
    returns = noisy(20_000, noise=0) * np.where(times < 0.5, 2, 1)
    assert m.spot_variance(times, returns, 5000, np.array([0.25, 0.75]), 20) == close_to([8e-4, 2e-4], 0.25)


@pytest.mark.parametrize("count", [21, 64, 997])
def test_autocovariances_against_a_plain_loop(count):
    r = noisy(count, count)
    plain = [r[lag:] @ r[: count - lag] for lag in range(count)]
    np.testing.assert_allclose(m.autocovariances(r, count - 1), plain, rtol=0, atol=1e-12 * plain[0])


@pytest.mark.parametrize(("count", "lags"), [(40_000, 0), (32_768, 1), (65_137, 100), (150_001, 5000)])
def test_autocovariances_of_a_day_cut_into_pieces(count, lags):
    r, some = noisy(count), sorted({0, lags // 2, max(lags - 1, 0), lags})
    plain = [np.sum(r[lag:] * r[: count - lag]) for lag in some]
    np.testing.assert_allclose(m.autocovariances(r, lags)[some], plain, rtol=0, atol=1e-14 * plain[0])


@pytest.mark.parametrize("count", [20, 8193, 65_536, 140_001])
def test_tick_estimators_equal_the_single_functions(count):
    r = noisy(count)
    x, day, width = np.append(0, np.cumsum(r)), m.TickEstimators(r), count // 5
    assert m.realized_variance(r) == close_to(math.fsum(r**2), 1e-13)
    assert day.every(3) == close_to(np.mean((x[3:] - x[:-3]) ** 2) * count / 3, 1e-13)
    for bandwidth in (1, width):
        assert day.parzen(bandwidth).variance == close_to(m.parzen_kernel(r, bandwidth), 1e-10)
        assert day.tukey_hanning(bandwidth).variance == close_to(m.flat_top_kernel(r, bandwidth), 1e-10)
    assert day.parzen(2) == m.TickEstimators(r).parzen(2)


@pytest.mark.parametrize("count", [200, 65_538, 140_000])
@pytest.mark.parametrize("k", [3, 4, 9, 10])
def test_pre_averaging_against_plain_weighted_sums(k, count):
    r, g = noisy(count), np.array([min(j / k, 1 - j / k) for j in range(k + 1)])
    squares = np.sum(np.correlate(r, g[1:k]) ** 2)
    psi1, psi2 = k * np.sum(np.diff(g) ** 2), np.sum(g**2) / k
    c = psi1 / (2 * k**2 * psi2)
    assert m.pre_averaged_variance(r, k) == close_to(
        (count / (count + 2 - k) * squares / (k * psi2) - c * r @ r) / (1 - c)
    )


@pytest.mark.parametrize("ends", [1, 2, 3])
def test_averaged_ends(ends):
    x = np.cumsum(noisy(12))
    prices = [x[:ends].mean(), *x[ends:-ends], x[-ends:].mean()]
    np.testing.assert_allclose(with_averaged_ends(np.diff(x), ends), np.diff(prices))


def test_averaging_the_ends_of_autocovariances():
    r = noisy(12)
    plain = m.autocovariances(with_averaged_ends(r), 8)
    np.testing.assert_allclose(autocovariances_with_averaged_ends(m.autocovariances(r, 8), r), plain)


@pytest.mark.parametrize("theta", [-0.9, -0.6, 0, 0.3, 0.8])
@pytest.mark.parametrize("count", [390, 2340])
def test_ma1_against_scipys_transform_and_root(theta, count):
    shocks = noisy(count + 1, 1, noise=0)
    r = shocks[1:] + theta * shocks[:-1]
    power, cosines = dst(r, type=1, norm="ortho") ** 2, 2 * np.cos(np.pi * np.arange(1, count + 1) / (count + 1))

    def score(rho):
        slopes = cosines / (1 + rho * cosines)
        return np.average(slopes, weights=power / (1 + rho * cosines)) - slopes.mean()

    rho = brentq(score, -0.4999, 0.4999, xtol=1e-16)
    assert m.ma1_variance(r) == close_to(np.sum(power / (1 + rho * cosines)) * (1 + 2 * rho), 1e-11)


@pytest.mark.parametrize("theta", [-0.6, 0.3])
def test_ma1_against_the_dense_likelihood(theta):
    shocks = noisy(81, 3, noise=0)
    r, fits = shocks[1:] + theta * shocks[:-1], []
    for trial in np.arange(-0.95, 0.95, 0.002):
        matrix = (1 + trial**2) * np.eye(80) + trial * (np.eye(80, k=1) + np.eye(80, k=-1))
        squares = r @ np.linalg.solve(matrix, r)
        fits.append((80 * np.log(squares) + np.linalg.slogdet(matrix)[1], (1 + trial) ** 2 * squares))
    assert m.ma1_variance(r) == close_to(min(fits)[1], 0.01)


def test_too_few_returns_are_refused():
    for call in (m.two_scale_variance, m.pre_averaged_variance, m.flat_top_kernel, m.parzen_kernel):
        with pytest.raises(m.Unavailable, match="fewer than"):
            call(noisy(5), 10)
