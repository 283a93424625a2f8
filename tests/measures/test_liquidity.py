import datetime as dt

import numpy as np
import polars as pl
import pytest
from pytest import approx

from hfvol_dagster.calendars import MINUTE, SECOND, Session
from hfvol_dagster.cleaning import CleaningOptions
from hfvol_dagster.cleaning.market import markets_of
from hfvol_dagster.measures import (
    Quotes,
    Unavailable,
    amihud,
    amihud_on_grid,
    roll_autocovariance,
    roll_spread,
    trade_signs,
    trade_spreads,
)
from hfvol_dagster.measures.liquidity import FIGURES, liquidity_row

DAY = Session.between(0, 390 * MINUTE)
SPREADS = ["quoted_spread", "effective_spread", "realized_spread", "price_impact"]


def test_the_reference_values(shared):
    def read(name):
        return pl.read_csv(shared / f"data/taq/{name}.csv.gz", try_parse_dates=True)

    quotes, found = read("quotes_raw").filter(pl.col("BID") > 0, pl.col("OFR") > 0, EX="N"), {}
    trades = pl.concat([read(name)["DT", "SYMBOL", "PRICE", "SIZE"] for name in ("trades_clean", "three_symbols")])
    for (date, symbol), day in trades.group_by(pl.col("DT").dt.date(), "SYMBOL"):
        ts, price, size = (day[name].to_numpy() for name in ("DT", "PRICE", "SIZE"))
        hours = [(dt.datetime.combine(date, dt.time(9, 30)), dt.datetime.combine(date, dt.time(16)))]
        own = {
            ("roll_autocov", None): roll_autocovariance(price),
            ("roll", None): roll_spread(price),
            ("amihud", "return=open_to_close"): amihud(price, size),
            ("amihud", "grid=5min"): amihud_on_grid(ts, price, size, hours),
        }
        if symbol == "XXX":
            book = Quotes(quotes["DT"], quotes["BID"], quotes["OFR"], hours)
            own["quoted_spread_time_weighted", None] = book.time_weighted_spread()
        for quote in ("before", "at_or_before") if symbol == "XXX" else ():
            signs, key = trade_signs(price, np.add(*book.standing(ts, quote)) / 2), f"quote={quote}"
            own |= {("buys", key): (signs > 0).sum(), ("signed_volume", key): signs @ size}
            by_value = trade_spreads(ts, price, book, quote=quote, weights=price * size)
            own["effective_spread_value_weighted", key] = by_value.effective_spread
            for horizon, count in (("5min", None), ("300trades", 300)):
                spreads = trade_spreads(ts, price, book, quote=quote, horizon_trades=count)
                own |= {(name, key): getattr(spreads, name) for name in SPREADS[:2]}
                own |= {(name, f"{key};horizon={horizon}"): getattr(spreads, name) for name in SPREADS[2:]}
        found |= {(str(date), symbol, *key): value for key, value in own.items()}
    rows = pl.read_csv(shared / "expected/multivariate.csv", infer_schema=False)
    rows = rows.filter(pl.col("measure").str.contains("spread|impact|roll|amihud|buys|signed"))
    expected = {tuple(key): float(value) for *key, value in rows["date", "a", "measure", "parameters", "value"].rows()}
    assert found == approx(expected, rel=1e-9, abs=0)


def simulated(count=20_000, half=2e-4, impact=0.5e-4):
    """Trades half a spread from the midpoint, and the quotes that each of them moves by `impact`."""
    rng = np.random.default_rng(0)
    signs, ts = rng.choice([-1, 1], count), np.linspace(SECOND, DAY.close - SECOND, count).astype(np.int64)
    mid = 100 * np.exp(np.append(0, np.cumsum(impact * signs + rng.normal(0, 1e-5, count))))
    trades = pl.DataFrame({"ts": ts, "kind": "trade", "price": mid[:-1] * (1 + half * signs), "size": 100.0})
    sides = {"price": mid, "bid": mid * (1 - half), "ask": mid * (1 + half)}
    return trades, pl.DataFrame({"ts": np.append(0, ts), "kind": "quote", **sides})


TRADES, QUOTES = simulated(2000)


def row_of(*frames, session=DAY, **options):
    raw = pl.concat([pl.DataFrame(schema={"size": pl.Float64}), *frames], how="diagonal").sort(
        "ts", maintain_order=True
    )
    (market,) = markets_of(raw, [(raw.height, session)], CleaningOptions(**options))
    row = liquidity_row(market, 60)
    assert all((name in row) != (f" {name}," in f" {row['null_reason']}".replace(":", ",")) for name in FIGURES)
    return row


def test_a_known_spread_and_impact_are_recovered():
    trades, quotes = simulated()
    book = Quotes(quotes["ts"], quotes["bid"], quotes["ask"], DAY.parts)
    found = trade_spreads(trades["ts"], trades["price"], book, horizon_seconds=10)
    assert [getattr(found, name) for name in SPREADS] == approx([4e-4, 4e-4, 3e-4, 1e-4], rel=0.05)
    # Roll sees only the part that reverts: 2 sqrt(half (half - impact)).
    assert roll_spread(trades["price"]) == approx(2 * (2e-4 * 1.5e-4) ** 0.5, rel=0.02)


def test_a_trade_at_the_midpoint_takes_the_last_change_whatever_the_rounding():
    assert (mid := (0.1 + 0.2) / 2) > 0.15
    assert trade_signs([0.15, 0.16, 0.14, 0.14, 0.15], [mid, 0.17, 0.14, np.nan, mid]).tolist() == [1, -1, -1, -1, 1]


def test_a_quote_ends_with_a_bad_one_with_age_and_at_a_break():
    hours = [(0, 100 * SECOND), (110 * SECOND, 200 * SECOND)]
    quotes = Quotes(np.array([0, 10, 20, 30, 95]) * SECOND, [9, 12, 0, 8, 7], [11, 11, 11, 12, 13], hours, 60)
    bid, _ = quotes.standing(np.array([0, 10, 11, 21, 90, 91, 100, 111]) * SECOND)
    assert np.nan_to_num(bid).tolist() == [0, 9, 0, 0, 8, 0, 7, 0]
    assert quotes.time_weighted_spread() == approx((10 * 0.2 + 60 * 0.4 + 5 * 0.6) / 75)


@pytest.mark.parametrize("horizon", [{"horizon_seconds": 20}, {"horizon_trades": 1}])
def test_no_horizon_crosses_a_break_or_the_close(horizon):
    hours = [(0, 100 * SECOND), (110 * SECOND, 200 * SECOND)]
    quotes = Quotes([0, 110 * SECOND], [9, 19], [11, 21], hours)
    found = trade_spreads(np.array([50, 95, 120, 190]) * SECOND, [11, 11, 21, 21], quotes, **horizon)
    assert (found.n_quoted, found.n_horizon, found.price_impact) == (4, 2, 0)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="rising order"):
        Quotes([2, 1], [1, 1], [2, 2], DAY.parts)
    with pytest.raises(Unavailable, match="no trade has"):
        trade_spreads([1], [1.0], Quotes([], [], [], DAY.parts))
    with pytest.raises(Unavailable, match="sizes"):
        amihud([1, 2], [5, np.nan])


def test_trades_that_carry_their_quote():
    row = row_of(TRADES.hstack(QUOTES["bid", "ask"][:-1]))
    assert (row["quoted_spread"], row["effective_spread"]) == approx((4e-4, 4e-4))
    assert row["null_reason"] == "quoted_spread_time_weighted: quotes are known only at the trades"


def test_roll_sees_single_trades_and_no_move_across_a_break():
    session = Session.between(0, DAY.close, (100 * MINUTE, 160 * MINUTE))
    ts = np.arange(0, 391).repeat(4) * MINUTE
    prices = np.tile([100, 100.1], len(ts) // 2) * np.where(ts > 130 * MINUTE, 1.01, 1)
    row = row_of(pl.DataFrame({"ts": ts, "kind": "trade", "price": prices}), session=session)
    assert row["roll"] == approx(2 * np.log(1.001))


def test_the_best_quote_across_venues_and_the_leaders_where_updates_are_lacking():
    def venue(name, bid, ask):
        return QUOTES.with_columns(bid=pl.col("price") * bid, ask=pl.col("price") * ask, venue=pl.lit(name))

    venues = venue("A", 0.9999, 1.0003), venue("B", 0.9996, 1.0001)
    rows = row_of(*venues), row_of(*venues, venue="B"), row_of(venues[0], venues[1][:1])
    assert [row["quoted_spread"] for row in rows] == approx([2e-4, 5e-4, 4e-4], rel=1e-3)
    assert [row["quote_source"] for row in rows] == ["best of venues", "chosen venue", "leading venue"]


def test_a_placeholder_and_a_bad_print_stay_out():
    is_bad = pl.int_range(pl.len()) == 500
    trades = TRADES.with_columns(pl.when(is_bad).then(150).otherwise("price").alias("price"))
    row = row_of(trades, QUOTES.with_columns(pl.when(is_bad.shift(9)).then(2000).otherwise("ask").alias("ask")))
    assert (row["n_trades"], row["n_quoted"], row["effective_spread"]) == (1999, 1998, approx(4e-4))


@pytest.mark.parametrize(
    ("frames", "reason"),
    [
        ([QUOTES], "price_impact, roll, amihud, roll_autocovariance, traded_value: no trades"),
        ([TRADES], "quoted_spread_time_weighted: no quotes"),
        ([TRADES.drop("size")], "amihud, traded_value: no sizes"),
        ([TRADES.with_columns(size=1.0)], "they count ticks"),
        ([TRADES.with_columns(size=0.0)], "prices without volume are not trades"),
        ([QUOTES.with_columns(kind=pl.lit("trade"))], "the price is always the midpoint"),
        ([TRADES, QUOTES.with_columns(pl.col("price", "bid", "ask") * 100)], "the quotes do not match the trades"),
        ([TRADES, QUOTES.with_columns(bid="ask", ask="bid")], "fewer than 10 valid quotes"),
    ],
)
def test_what_the_data_cannot_give_is_null_with_a_reason(frames, reason):
    assert reason in row_of(*frames)["null_reason"]
