"""Bandwidths chosen from the data, on simulated days of known variance and on real trades."""

import numpy as np
import pytest

from hfvol_dagster.measures import TickEstimators
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES

TICKS, VARIANCE = 40_000, 1e-4


def independent_noise(path, rng):
    return path + rng.normal(0, 1e-4, TICKS)


def sticky_bounce(path, rng):
    """A price near 20 in cents, with runs of about 5 trades on one side of the spread."""
    side = np.cumsum(rng.random(TICKS) < 0.2) % 2
    return np.log((np.floor(2000 * np.exp(path)) + side) / 100)


def lagging_quotes(path, rng):
    return np.convolve(path, 0.1 * 0.9 ** np.arange(100))[:TICKS]


@pytest.mark.parametrize(
    ("observed", "tick_rv", "tolerance"),
    [(independent_noise, (8, 10), 0.04), (sticky_bounce, (20, 40), 0.2), (lagging_quotes, (0, 0.1), 0.12)],
)
def test_the_estimates_stay_near_the_truth(observed, tick_rv, tolerance):
    rng, estimates = np.random.default_rng(5), []
    for _ in range(16):
        path = np.cumsum(rng.normal(0, (VARIANCE / TICKS) ** 0.5, TICKS))
        day = TickEstimators(np.diff(observed(path, rng)))
        methods = day.two_scale, day.tukey_hanning, day.parzen, day.pre_averaged, day.fourier
        estimates.append([day.every(1), *(method().variance for method in methods)])
    plain, *robust = np.mean(estimates, axis=0) / VARIANCE
    assert tick_rv[0] < plain < tick_rv[1]
    assert robust == pytest.approx([1] * 5, abs=tolerance)


@pytest.mark.parametrize("files", ["lean/spy/*_trade.zip", "lean/ibm/*_trade.zip", "taq/trades_raw.csv.gz"])
def test_real_trades_agree_with_rv5(study, shared, files):
    study.add("X", files=[str(shared / "data" / files)], timezone="America/New_York")
    study.build(until="realized_measures", publish=False)
    days = SymbolStore(study.home, "X").read(REALIZED_MEASURES)
    for name in ("tsrv", "rk_th2", "rk_parzen", "pav", "fourier"):
        assert not days[name].has_nulls()
        assert 0.7 < days[name].sum() / days["rv5"].sum() < 1.3, name
