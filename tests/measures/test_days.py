import datetime as dt
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hfvol_dagster.calendars import MINUTE, SECOND
from hfvol_dagster.measures import Day, MeasureOptions, PreviousClose, measure_day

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


def test_last_interval():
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
def test_status(clock, status):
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
