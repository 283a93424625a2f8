import datetime as dt
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hfvol_dagster.calendars import DAY, MINUTE, SECOND, Session
from hfvol_dagster.measures import Day, MeasureOptions, PreviousClose, measure_day
from hfvol_dagster.measures.activity import activity_of

HOURS = 390 * MINUTE
EVERY_MINUTE = np.arange(391) * MINUTE


def measured(clock, prices, previous=None, bar_length=0):
    day = Day(np.asarray(clock, dtype=np.int64), np.asarray(prices, dtype=float), HOURS, bar_length)
    return measure_day(day, PreviousClose(previous), MeasureOptions())


def test_a_day_worked_by_hand():
    row = measured(np.arange(79) * 5 * MINUTE, 100 * np.exp(0.001 * (np.arange(79) % 2)), previous=99)
    assert (row["status"], row["n_returns"]) == ("ok", 78)
    assert row["rv5"] == pytest.approx(78e-6)
    assert row["rv10"] == 0
    assert row["rq5"] == pytest.approx(78 / 3 * 78e-12)
    assert row["bv5"] == pytest.approx(math.pi / 2 * 77e-6)
    assert row["return_cc"] == pytest.approx(math.log(100 / 99))


def test_a_move_in_the_last_interval_counts():
    clock = np.arange(386 * 60 + 1) * SECOND
    step_at = dt.timedelta(hours=6, minutes=25, seconds=30) // dt.timedelta(microseconds=1)
    assert measured(clock, np.where(clock < step_at, 100, 110))["rv5"] == pytest.approx(math.log(1.1) ** 2)


@pytest.mark.parametrize(
    ("clock", "status"),
    [
        ([], "missing"),
        (EVERY_MINUTE[::50], "too_few_prices"),
        (EVERY_MINUTE[40:], "late_start"),
        (EVERY_MINUTE[:211], "early_end"),
        (EVERY_MINUTE[::15], "too_many_gaps"),
        (EVERY_MINUTE[39:352], "ok"),
    ],
)
def test_each_kind_of_incomplete_day_has_its_status(clock, status):
    assert measured(clock, np.full(len(clock), 100))["status"] == status


def test_measures_finer_than_the_bars_are_null_with_a_reason():
    row = measured(EVERY_MINUTE[::15], np.linspace(100, 101, 27), bar_length=15 * MINUTE)
    assert row["status"] == "ok"
    assert row["rv15"] > 0
    assert not {"rv1", "rv5", "rv10", "bv5"} & set(row)
    assert "finer than the bars" in row["null_reasons"]


@given(st.lists(st.tuples(st.integers(0, HOURS), st.floats(90, 110)), min_size=2, unique_by=lambda tick: tick[0]))
def test_the_grid_against_a_plain_loop(ticks):
    ticks.sort()
    on_grid = [([ticks[0][1]] + [p for t, p in ticks if t <= point])[-1] for point in range(0, HOURS + 1, 5 * MINUTE)]
    expected = sum(math.log(on_grid[i + 1] / on_grid[i]) ** 2 for i in range(78))
    assert measured(*zip(*ticks, strict=True)).get("rv5", 0) == pytest.approx(expected, rel=1e-6, abs=1e-20)


@pytest.mark.parametrize("count", [3, 50, 5000])
@pytest.mark.parametrize("length", [HOURS, HOURS + 37 * SECOND])
def test_grids_taken_from_finer_ones_equal_their_own(count, length):
    rng = np.random.default_rng(count)
    day = Day(np.sort(rng.integers(0, 391, count)) * MINUTE, rng.uniform(99, 101, count), length)
    for minutes in (1, 5, 7, 0.25, 0.5, 30, 600):
        points = [*range(0, length, round(minutes * MINUTE)), length]
        rows = [max(np.count_nonzero(day.clock <= point) - 1, 0) for point in points]
        assert day.returns(minutes).tolist() == np.diff(np.log(day.prices)[rows]).tolist()


def test_days_of_one_frame_keep_their_own_bars():
    frame = pl.DataFrame({"price": [1.0, 2, 3, 4], "high": [None, None, 5.0, 6], "bar_seconds": [None, None, 60, 300]})
    frame = frame.with_columns(ts=pl.Series([1, 2, 13, 14], dtype=pl.Datetime("us")), low=pl.col("high") - 4)
    ticks, bars, empty = Day.each_of(
        frame, [(a, b, Session.between(10 * a // 2, 30)) for a, b in [(0, 2), (2, 4), (4, 4)]]
    )
    assert (ticks.clock.tolist(), ticks.bar_length, ticks.extremes()) == ([1, 2], 0, (2, 1))
    assert (bars.clock.tolist(), bars.bar_length, bars.extremes()) == ([3, 4], 5 * MINUTE, (6, 1))
    assert (len(empty.prices), empty.bar_length) == (0, 0)


@pytest.mark.parametrize("count", [1, 40, 3000])
def test_activity_against_a_plain_loop(count):
    rng = np.random.default_rng(count)
    ts = np.sort(rng.integers(DAY // 2 // SECOND, 3 * DAY // 2 // SECOND, count)) * SECOND
    prices = rng.choice([np.nan, 0, 99, 100, 100, 100.01, 100.02], count)
    profile = np.bincount(ts // (15 * MINUTE) % 96, minlength=96) / count
    closes = {timestamp // MINUTE: price for timestamp, price in zip(ts, prices, strict=True) if price > 0}
    if (moves := np.abs(np.diff(np.log(list(closes.values()))))).any():
        moves = np.minimum(moves, 5 * np.median(moves[moves > 0]))
        profile = (profile + np.bincount(np.array(list(closes))[1:] // 15 % 96, moves, 96) / moves.sum()) / 2
    assert activity_of(ts, prices).profile == np.round(1000 * profile).tolist()


def test_days_measured_in_threads_equal_those_measured_in_turn():
    def row(seed):
        rng = np.random.default_rng(seed)
        return measured(np.sort(rng.integers(0, HOURS, 40_000)), 100 + rng.normal(0, 0.005, 40_000).cumsum().round(2))

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(row, range(6))) == [row(seed) for seed in range(6)]


def test_measures_and_facts_need_neither_scipy_nor_statsmodels():
    script = """
import sys, numpy as np, polars as pl, hfvol_dagster.measures as m
prices = 100 + np.random.default_rng(0).normal(0, 0.05, (50, 391)).cumsum(axis=1)
days = [m.Day(np.arange(391) * 60_000_000, day, 390 * 60_000_000) for day in prices]
rows = pl.DataFrame([m.measure_day(day, m.PreviousClose(), m.MeasureOptions()) for day in days])
m.stylized_facts(rows.with_columns(date=pl.int_range(50).cast(pl.Date)))
print(sorted({"scipy", "statsmodels"} & sys.modules.keys()))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"
