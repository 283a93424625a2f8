"""Cleaning removes stray rows, never a stretch of real trading. All prices are simulated."""

import numpy as np
import polars as pl
import pytest

from tests.cleaning.days import HOURS, bars, clean, counts, quotes, trades, walk

SECONDS = np.arange(HOURS + 1)
# The knots of a path: seconds after the open, and the price's share of its first level.
CRASHES = {
    "at the open": ([0, 1800], [1, 0.9]),
    "at midday": ([9000, 10_800], [1, 0.9]),
    "at the close": ([HOURS - 1800, HOURS], [1, 0.9]),
    "with a rebound": ([9000, 9600, 10_200], [1, 0.9, 1]),
}


def crash(name, seconds=SECONDS):
    """The mids, and which of them lie in the crash."""
    knots, shares = CRASHES[name]
    mid = walk(len(seconds), volatility=0.003) * np.interp(seconds, knots, shares)
    return mid, (seconds >= knots[0]) & (seconds <= knots[-1])


def quoted(seconds, mid, spread, **columns):
    return quotes(seconds, mid - spread / 2, mid + spread / 2, **columns)


def gone(day, rule):
    return day.removed.filter(rule=rule)["seq"].to_list()


def test_a_fall_with_wide_spreads_reaches_the_measures(study):
    seconds = SECONDS[::5]
    mid = 100 * 0.9 ** np.interp(seconds, [HOURS - 1800, HOURS], [0, 1])
    calm = quoted(seconds, np.full(len(seconds), 100.0), 0.01)
    fall = quoted(seconds, mid, np.where(mid < 100, 0.6, 0.01)).with_columns(pl.col("ts").dt.offset_by("1d"))
    study.add("XXX", pl.concat([calm, fall]).select("bid", "ask", time="ts")).build(until="realized_measures")
    day = study.sql("select return_cc, rv5, status from realized_measures where date = '2024-01-03'").row(0)
    assert day == (pytest.approx(np.log(0.9)), pytest.approx(6 * (np.log(0.9) / 6) ** 2), "ok")


@pytest.mark.parametrize("name", CRASHES)
@pytest.mark.parametrize("every", [1, 60, 300])
@pytest.mark.parametrize("spread", [0.6, 3.0])
def test_a_stretch_of_wide_spreads_stays(name, every, spread):
    mid, during = crash(name, SECONDS[::every])
    day = clean(quoted(SECONDS[::every], mid, np.where(during, spread, 0.01)))
    assert counts(day) == {}
    np.testing.assert_allclose(day.prices["price"], mid)


@pytest.mark.parametrize("name", CRASHES)
def test_spreads_that_flicker_around_the_limit_stay(name):
    mid, during = crash(name)
    spread = np.where(during, np.random.default_rng(0).uniform(0.2, 0.9, len(mid)), 0.01)
    assert counts(clean(quoted(SECONDS, mid, spread))) == {}


def test_stray_wide_quotes_go_on_the_day_of_a_crash_and_within_it():
    mid, during = crash("at midday")
    spread, strays = np.where(during, 0.6, 0.01), [0, 500, 700, 701, 702, 10_000, HOURS]
    spread[strays] = np.where(during[strays], 4.0, 0.6)
    assert gone(clean(quoted(SECONDS, mid, spread)), "wide_spread") == strays


@pytest.mark.parametrize(("bid", "ask"), [(0.01, 2000.0), (0.01, 99.5), (99.99, 119.0)])
@pytest.mark.parametrize("start", [0, 9000, HOURS - 599])
def test_placeholder_quotes_go_however_long_they_last(bid, ask, start):
    empty = np.isin(SECONDS, range(start, start + 600))
    day = clean(quotes(SECONDS, np.where(empty, bid, 99.99), np.where(empty, ask, 100.01)))
    assert counts(day) == {"wide_spread": 600}


def test_very_wide_quotes_stay_where_the_price_has_moved_by_more():
    late = SECONDS > HOURS - 600
    assert counts(clean(quotes(SECONDS, np.where(late, 66.0, 99.99), np.where(late, 74.0, 100.01)))) == {}


@pytest.mark.parametrize("name", CRASHES)
def test_other_venues_replace_a_leading_venue_that_is_silent_in_a_crash(name):
    mid, during = crash(name)
    leader = quoted(SECONDS, mid, 0.01, venue="N").filter(~during)
    second = quoted(SECONDS - 0.2, mid, np.where(during, 0.2, 0.05), venue="P")[1::3]
    third = quoted(SECONDS - 0.4, mid + 0.1, 0.45, venue="Y")[1::3]
    day = clean(leader, second, third)
    expected = pl.concat([leader, second.filter(during[1::3])]).sort("ts")
    assert len(day.prices.join(expected, on="ts", how="anti")) <= 1  # the one beside the stretch
    assert expected.join(day.prices, on="ts", how="anti").is_empty()


def test_a_quiet_leading_venue_is_not_replaced_while_its_quote_holds():
    regional = quotes(SECONDS[1::20], 99.9, 100.3, venue="Y")
    assert counts(clean(quotes(SECONDS[::300], venue="N"), regional)) == {"regional_quote": regional.height}


@pytest.mark.parametrize("name", CRASHES)
def test_a_fast_market_that_stays_crossed_stays(name):
    mid, during = crash(name)
    spread = np.where(during | (SECONDS == 5000), -0.03, 0.01)
    day = clean(quoted(SECONDS, mid, spread))
    assert day.removed.select("seq", "rule").rows() == [(5000, "crossed_quote")]


def test_swapped_sides_and_a_stuck_side_are_no_fast_market():
    mid, _ = crash("at the close")
    assert counts(clean(quoted(SECONDS, mid, -0.01))) == {"crossed_quote": len(mid)}
    ask = np.interp(SECONDS, [9000, 9001, 9600, 9601], [100.01, 99.9, 99.0, 100.01])
    assert counts(clean(quotes(SECONDS, 99.99, ask))) == {"crossed_quote": 600}


@pytest.mark.parametrize("every", [1, 60])
@pytest.mark.parametrize(
    ("place", "falls"),
    [
        (0.5, [3, 6, 9, 6, 3]),
        (0.5, [5, 10, 5]),
        (0.5, [10, 6, 3, 1]),
        (0.5, [2, 5, 9]),
        (0.5, [9] * 6),
        (1, [2, 4, 6, 8, 10]),
        (1, range(1, 11)),
        (1, [1, 2, 4, 8]),
        (0, [10, 7, 4, 2]),
    ],
)
def test_a_flash_crash_of_few_prices_stays(every, place, falls):
    seconds = SECONDS[:-1:every]
    price, start = walk(len(seconds), volatility=0.003), round(place * (len(seconds) - len(falls)))
    price[start : start + len(falls)] *= 1 - np.array(falls) / 100
    assert counts(clean(trades(seconds, price))) == {}
    assert counts(clean(quoted(seconds, price, 0.01))) == {}
    assert counts(clean(bars(seconds, price, every), filter_bars=True)) == {}


@pytest.mark.parametrize(("factor", "every", "removed"), [(0.91, 60, 0), (0.91, 1, 4), (0.1, 60, 4)])
def test_four_prices_at_one_level_stay_if_they_last_and_are_credible(factor, every, removed):
    price = walk(len(SECONDS[::every]), volatility=0.003)
    price[200:204] *= factor
    assert len(gone(clean(trades(SECONDS[::every], price)), "outlier")) == removed


@pytest.mark.parametrize("prints", [1, 3, 5])
@pytest.mark.parametrize("place", ["open", "midday", "close"])
def test_the_few_prints_beside_a_halt_stay(prints, place):
    start = {"open": 0, "midday": 9000, "close": HOURS + 1 - prints}[place]
    few = np.isin(SECONDS, range(start, start + prints))
    trading = few | (np.abs(SECONDS - start) > 900)
    price = walk(len(SECONDS), volatility=0.003)
    assert counts(clean(trades(SECONDS, np.where(few, 0.85, 1) * price).filter(trading))) == {}
    assert counts(clean(trades(SECONDS, np.where(few, 0.1, 1) * price).filter(trading))) == {"outlier": prints}


@pytest.mark.parametrize("name", CRASHES)
def test_a_lone_spike_goes_before_during_and_after_a_crash(name):
    price, _ = crash(name)
    spikes = [900, 5000, 9300, HOURS - 900, HOURS]
    price[spikes] *= 0.97
    assert gone(clean(trades(SECONDS, price)), "outlier") == spikes


def test_a_lone_trade_stays_if_the_quotes_fell_with_it():
    mid = walk(len(SECONDS), volatility=0.003) * np.interp(SECONDS, [8950, 9000, 9050], [1, 0.9, 1])
    sparse = trades(SECONDS[::60], mid[::60])
    assert gone(clean(sparse), "outlier") == [150]
    assert counts(clean(sparse, quoted(SECONDS, mid, 0.02))) == {"other_kind": len(SECONDS)}


@pytest.mark.parametrize("name", CRASHES)
def test_trades_stay_where_the_quotes_lag_a_crash(name):
    mid, during = crash(name)
    # Every third trade of ten minutes runs ahead of its quote, as does one on its own.
    ahead = during & (np.cumsum(during) < 600) & (SECONDS % 3 == 0) | (SECONDS == 5000)
    day = clean(trades(SECONDS, mid - 0.05 * ahead, bid=mid - 0.01, ask=mid + 0.01))
    assert day.removed.select("seq", "rule").rows() == [(5000, "outside_quote")]


@pytest.mark.parametrize(("every", "after"), [(60, 0), (60, 100), (1, 0)])
def test_a_few_trades_stay_that_fall_through_a_frozen_quote(every, after):
    price = np.full(len(SECONDS[::every]), 100.0)
    price[len(price) - after - 4 : len(price) - after] = [98, 96, 94, 92]
    assert counts(clean(trades(SECONDS[::every], price, bid=99.99, ask=100.01))) == {}


@pytest.mark.parametrize("name", ["at the open", "at the close", "with a rebound"])
def test_quotes_give_a_crash_that_the_trades_miss(name):
    mid, during = crash(name)
    sparse = trades(SECONDS, mid).filter(~during)
    day = clean(sparse, quoted(SECONDS, mid, 0.02))
    np.testing.assert_allclose(day.prices["price"], mid)
    assert (day.prices["kind"] == "quote").to_list() == during.tolist()
    calm = walk(len(SECONDS), volatility=0.003)
    day = clean(trades(SECONDS, calm).filter(~during), quoted(SECONDS, calm, 0.02))
    assert day.prices["kind"].unique().to_list() == ["trade"]
