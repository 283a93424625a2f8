"""Lee and Mykland's test: reference values, simulated days with known jumps, and the tables."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from hfvol_dagster import measures as m
from hfvol_dagster.calendars import HOUR, MINUTE, Session, get_calendar
from hfvol_dagster.measures.periodicity import time_of_day_factors
from hfvol_dagster.store.dates import Span
from tests.studies import assert_same_tables, ticks, trading_days

STEP = 5 * MINUTE
NYSE = get_calendar("XNYS")


def grid_day(session, returns, tick=0.0):
    prices = 100 * np.exp(np.append(0, np.cumsum(returns)))
    prices = (prices / tick).round() * tick if tick else prices
    return m.GridDay.of(m.Day(m.grid_points(session.length, STEP), prices, session.length), session)


def u_shaped(session, rng):
    """Five-minute returns, four times as large at the open and three times at the close; and their deviations."""
    place = np.arange(session.length // STEP)
    deviations = 5e-4 * np.exp(rng.normal(0, 0.4)) * (1 + 3 * np.exp(-place / 3) + 2 * np.exp(-place[::-1] / 2))
    return rng.normal(0, deviations), deviations


def nyse_days(count, rng, tick=0.0):
    sessions = map(NYSE.session, trading_days(count))
    return [grid_day(session, u_shaped(session, rng)[0], tick) for session in sessions]


def jumps_in(day, earlier):
    z, threshold = m.find_jumps(day, earlier, zone=NYSE.zone)
    return day.ends[abs(z) > threshold].tolist()


def test_reference_values(shared):
    rows = pl.read_csv(shared / "expected/multivariate.csv").filter(pl.col("measure").str.starts_with("lm_"))
    returns = {}
    for file, column in (("one_minute", "STOCK"), ("trades_clean", "PRICE")):
        prices = pl.read_csv(shared / f"data/taq/{file}.csv.gz", try_parse_dates=True)
        for (date,), day in prices.group_by(pl.col("DT").dt.date(), maintain_order=True):
            clock = (day["DT"] - dt.datetime.combine(date, dt.time(9, 30))).dt.total_microseconds().to_numpy()
            returns[file, str(date)] = m.Day(clock, day[column].to_numpy(), 390 * MINUTE).returns
    assert rows.height > 150
    for file, date, measure, parameters, *_, value, _ in rows.rows():
        given = dict(part.partition("=")[::2] for part in parameters.split(";"))
        grid, window = int(given["grid"][0]), int(given["K"])
        if "across_days" in given:
            joined = np.concatenate([own(grid) for key, own in returns.items() if key <= (file, date)])
            z = abs(m.lee_mykland_statistics(joined, window)[-78:])
        else:
            z = abs(m.lee_mykland_statistics(returns[file, date](grid), window))
        count = int(np.isfinite(z).sum())
        threshold = m.lee_mykland_threshold(count, 0.01)
        found = {"max_abs_z": np.nanmax(z), "argmax": np.nanargmax(z) + 1, "tests": count, "threshold": threshold}
        assert (found | {"jumps": (z > threshold).sum()})[measure[3:]] == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize("tick", [0, 0.1])
def test_false_jumps_stay_near_the_size(tick):
    days = nyse_days(150, np.random.default_rng(1), tick)
    assert sum(bool(jumps_in(days[day], days[day - 30 : day])) for day in range(30, 150)) <= 4


def test_planted_jumps_are_found_at_their_times():
    rng, session = np.random.default_rng(2), NYSE.session(dt.date(2024, 4, 2))
    earlier = nyse_days(60, rng)
    for place in (0, 1, 20, 40, 77):
        returns, deviations = u_shaped(session, rng)
        returns[place] = 8 * deviations[place]
        assert jumps_in(grid_day(session, returns), earlier) == [session.open + (place + 1) * STEP]


def test_the_high_factors_of_the_open_and_close_move_with_the_session():
    rng, usual = np.random.default_rng(3), NYSE.session(dt.date(2024, 4, 2))
    earlier = nyse_days(60, rng)
    for session in (usual, Session.between(usual.open + HOUR, usual.close - 3 * HOUR)):
        factors = time_of_day_factors(grid_day(session, u_shaped(session, rng)[0]), earlier, STEP, NYSE.zone)
        assert min(factors[0], factors[-1]) > 2 * factors[len(factors) // 2]


def test_news_in_another_zone_keeps_its_high_factor_after_a_change_of_clock():
    rng, calendar, days = np.random.default_rng(4), get_calendar("fx"), []
    for date in calendar.trading_days(dt.date(2024, 2, 12), dt.date(2024, 3, 11)):
        session = calendar.session(date)
        is_fixing = (session.open + STEP * np.arange(1, 289)) % (24 * HOUR) == HOUR
        days.append(grid_day(session, rng.normal(0, 1e-4 * (1 + 4 * is_fixing))))
    factors = time_of_day_factors(days[-1], days[:-1], STEP, calendar.zone)
    assert factors[is_fixing] > 3 * np.median(factors)


def test_a_break_is_not_tested_and_a_halt_lengthens_the_next_return():
    session = Session.between(0, 5 * HOUR, (2 * HOUR, 3 * HOUR))
    returns = np.random.default_rng(5).normal(0, 1e-3, 48)
    returns[5:13] = 0
    day = grid_day(session, returns)
    assert (day.ends // STEP).tolist() == [*range(1, 6), *range(14, 25), *range(38, 61)]
    assert day.spans[4:7].tolist() == [1, 9, 1]


def test_the_tables_follow_changes_as_a_fresh_build_does(study, tmp_path):
    def recomputed(**given):
        changed = study.build("intraday_jumps", publish=False, **given).changed
        return {name: counts.total() for (_, name), counts in changed.items() if name.startswith("intraday")}

    dates = trading_days(14, "2023-12-18") + trading_days(2, "2024-05-01")
    when = NYSE.session(dates[12]).open + 30 * STEP
    rows = ticks(dates[:-1]).with_columns(
        price=pl.col("price") * (1 + 0.03 * (pl.col("time").dt.epoch("us") >= when).cast(pl.Float64))
    )
    study.settings["measures"] = {"extra": ["intraday_jumps"]}
    study.add("A", rows)
    recomputed(span=Span(first=dates[5]))
    recomputed(span=Span(last=dates[4]))
    jumps, tests = (study.tables()["A", name] for name in ("intraday_jumps", "intraday_jump_tests"))
    assert jumps["ts"].dt.epoch("us").to_list() == [when]
    assert jumps["log_return"].item() == pytest.approx(0.03, abs=0.005)
    assert tests["n_jumps"][:15].to_list() == [*[None] * 10, 0, 0, 1, 0, None]
    assert tests["null_reason"].is_null().equals(tests["n_jumps"].is_not_null())
    study.write("inbox/A/z_new.csv", ticks(dates[-1:]))
    assert recomputed() == {"intraday_returns": 1, "intraday_jumps": 1}
    study.write("inbox/A/z_corrected.csv", ticks(dates[3:4], seed=1))
    readers = NYSE.trading_days(dates[3], dates[3] + dt.timedelta(weeks=13))
    assert recomputed() == {"intraday_returns": 1, "intraday_jumps": len(readers)}
    fresh = study.copy(tmp_path / "fresh")
    fresh.build("intraday_jumps", publish=False)
    assert_same_tables(study, fresh)
    study.settings["measures"] = {}
    study.save().build("intraday_jumps", publish=False)
    assert study.tables()["A", "intraday_jump_tests"].is_empty()
