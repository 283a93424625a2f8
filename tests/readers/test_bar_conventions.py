"""The rows say whether they are bars, which end the timestamps mark, and which were only filled in."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.errors import InputError
from tests.readers.markets import DAYS, bars, csv, later, mixed, trades

TICKS = trades()
BARS = bars(TICKS)
PRICES = ["open", "high", "low", "close"]
NEW_YORK = {"timezone": "America/New_York", "calendar": "XNYS"}


def same_bars(result, expected):
    rows = result.rows.select(pl.col("ts").dt.strftime("%d %M:%S"), "open", "high", "low", "price")
    return rows.rows() == expected.select(pl.col("time").dt.strftime("%d %M:%S"), *PRICES).rows()


def timestamp_position(result):
    return result.layout.details["bar_stamp"]


@pytest.mark.parametrize("days", [DAYS, DAYS[:1]], ids=["three days", "one"])
@pytest.mark.parametrize("minutes", [1, 5, 15, 30])
def test_bars_from_after_the_open_to_the_close_have_timestamps_at_their_end(load, days, minutes):
    starts = bars(trades(days=days), minutes)
    result, plain = load(csv(later(starts, minutes=minutes)), **NEW_YORK), load(csv(starts), **NEW_YORK)
    assert (timestamp_position(result), timestamp_position(plain)) == ("end", "start")
    assert result.rows.equals(plain.rows)
    assert "to 16:00" in result.layout.decisions[0].evidence


def test_the_setting_overrides_the_rows(load):
    assert load(csv(later(BARS, minutes=5)), bar_stamp="start").timestamps[0] == "2024-03-18 09:35:00"


def test_other_hours_than_the_calendars_show_the_end_too(load):
    for days in (DAYS, DAYS[:1]):
        extended = bars(trades(days=days, opens="04:00", minutes=960))
        assert timestamp_position(load(csv(later(extended, minutes=5)), **NEW_YORK)) == "end"
        assert timestamp_position(load(csv(extended), **NEW_YORK)) == "start"


def test_a_short_last_bar_does_not_hide_the_length(load):
    close = pl.col("time").dt.replace(hour=16, minute=0)
    hourly = later(bars(TICKS, 60), hours=1).with_columns(pl.min_horizontal("time", close))
    assert load(csv(hourly), **NEW_YORK).layout.details.items() >= {("bar_length", "3600s"), ("bar_stamp", "end")}


@pytest.mark.parametrize("span", [{"seconds": 299}, {"milliseconds": 299_999}])
def test_bars_with_the_timestamp_of_their_last_second(load, span):
    assert same_bars(load(csv(later(BARS, **span))), BARS)


def test_bars_from_the_start_stay_so_wherever_a_download_is_cut_or_trading_is_thin(load):
    rng, whole = np.random.default_rng(0), bars(trades(days=DAYS[:2], opens="00:00", minutes=1440, every=60))
    for _ in range(15):
        first = int(rng.integers(2, 200))
        assert (
            timestamp_position(load(csv(whole.slice(first, 12 * int(rng.integers(2, 25)))), calendar="24/7")) == "start"
        )

    # Every day has a bar of the closing auction at 16:00, and some lack their first.
    days = [day + dt.timedelta(weeks=week) for week in range(6) for day in DAYS]
    with_auction = bars(trades(days=days, minutes=395))
    late = (pl.col("time").dt.time() == dt.time(9, 30)) & (pl.col("time").dt.day() % 2 == 0)
    assert timestamp_position(load(csv(with_auction.remove(late)), **NEW_YORK)) == "start"


def test_an_auction_bar_before_bars_with_timestamps_at_their_end(load):
    morning, afternoon = (later(bars(trades(opens=at, minutes=120), 1), minutes=1) for at in ("09:30", "13:00"))
    auction = later(morning.filter(pl.col("time").dt.time() == dt.time(9, 31)), minutes=-1)
    text = csv(pl.concat([auction, morning, afternoon]).sort("time"))
    assert timestamp_position(load(text, timezone="Asia/Shanghai", calendar="XSHG")) == "end"


def with_outage(frame, volume, copy=False):
    """The second day's bars from 10:00 to 15:00 are filled in."""
    out = pl.col("time").is_between(dt.datetime(2024, 3, 19, 10), dt.datetime(2024, 3, 19, 15))
    last = {name: pl.when(~out).then(name if copy else "close").forward_fill() for name in PRICES}
    filled = frame.with_columns(pl.when(out).then(last[name]).otherwise(name).alias(name) for name in PRICES)
    own = pl.when(~out).then("volume").forward_fill() if copy else pl.when(out).then(0).otherwise("volume")
    return filled.with_columns(volume=own) if volume else filled.drop("volume"), frame.remove(out)


@pytest.mark.parametrize("copy", [False, True], ids=["flat", "copied"])
@pytest.mark.parametrize("volume", [True, False])
def test_an_outage_that_was_filled_in_is_counted_and_left_out(load, volume, copy):
    filled, real = with_outage(BARS, volume, copy)
    result = load(csv(filled))
    assert same_bars(result, real) and result.ignored.total() == 61 + 1
    assert result.layout.decisions[-1].override == 'filled_bars = "keep"'
    assert load(csv(filled), filled_bars="keep").rows.height == BARS.height


def test_flat_bars_stay_if_they_have_volume_or_the_price_rarely_moves(load):
    at_limit = with_outage(BARS, True)[0].with_columns(BARS["volume"])
    penny_stock = bars(trades(level=1.5, every=5), 1).drop("volume")
    for table in (at_limit, penny_stock):
        assert load(csv(table)).rows.height == table.height


@pytest.mark.parametrize("empty", ["", "NaN"])
def test_rows_without_prices_for_the_night_are_counted(load, empty):
    resampled = BARS.upsample("time", every="5m")
    for table, options in ((resampled, {}), (resampled.select("time", "close"), {"bar_length": 300})):
        result = load(csv(table, null_value=empty), **options)
        assert (result.prices, result.rejected) == (BARS["close"].to_list(), {})
        assert result.ignored["no price"] == resampled.height - BARS.height
    assert load(csv(resampled.select("time", "close"), null_value=empty)).rejected == {}


def test_an_open_that_is_always_0_is_not_used(load):
    rows = load(csv(BARS.with_columns(open=0))).rows
    assert "open" not in rows.columns and rows["price"].to_list() == BARS["close"].to_list()


def test_ticks_written_as_bars_are_ticks_but_evenly_spaced_flat_bars_are_bars(load):
    flat = TICKS.select("time", **dict.fromkeys(PRICES, "price"))
    assert load(csv(flat)).rows.select("kind", "price").rows() == [("trade", price) for price in TICKS["price"]]
    assert set(load(csv(BARS.with_columns(**dict.fromkeys(PRICES, "close")))).rows["kind"]) == {"bar"}


@pytest.mark.parametrize(
    "ticks", [TICKS, BARS.select("time", price="close", size="volume")], ids=["ticks", "evenly spaced"]
)
def test_snapshots_with_the_days_range_are_ticks(load, ticks):
    price, day = pl.col("price"), pl.col("time").dt.date()
    so_far = {
        "open": price.first(),
        "high": price.cum_max(),
        "low": price.cum_min(),
        "volume": pl.col("size").cum_sum(),
    }
    table = ticks.select("time", last=price, **{name: value.over(day) for name, value in so_far.items()})
    rows = load(csv(table)).rows
    assert rows.select("kind", "price", "size")[1:].rows() == [("trade", *row) for row in ticks[1:].drop("time").rows()]


@pytest.mark.parametrize(
    "header", ["时间,开盘,收盘,最高,最低,成交量", "k,zq,w,xx,y,u1", None], ids=["Chinese", "meaningless", "none"]
)
@pytest.mark.parametrize("order", ["open close high low", "low high open close", "close high low open"])
def test_bars_with_unknown_names_in_any_order(load, header, order):
    text = csv(BARS.select("time", *order.split(), "volume"), include_header=False)
    result = load(f"{header}\n{text}" if header else text)
    assert same_bars(result, BARS) and result.rows["size"].to_list() == BARS["volume"].to_list()


def test_four_symbols_side_by_side_are_no_bars(load):
    closes = {name: bars(trades(seed, 100 + 4 * seed))["close"] for seed, name in enumerate(["AA", "BB", "CC", "DD"])}
    assert load(csv(BARS.select("time", **closes))).rows["label"].n_unique() == 4


@pytest.mark.parametrize("layout", ["price first", "ticker first", "parquet", "suffixes"])
def test_two_tickers_bars_side_by_side(load, tmp_path, layout):
    own = {"AAA": BARS, "0700.HK": bars(trades(1, 30)).slice(2)}
    wide = mixed("ticker", **own).pivot("ticker", index="time", separator="|")
    pairs = [(name.partition("|")[0].title(), name.partition("|")[2]) for name in wide.columns[1:]]
    levels = [["Price", *(role for role, _ in pairs)], ["Ticker", *(ticker for _, ticker in pairs)]]
    if layout == "parquet":
        wide.columns = ["Datetime", *map(str, pairs)]
        wide.write_parquet(source := tmp_path / "wide.parquet")
    elif layout == "suffixes":
        wide.columns = ["Index", *(f"{ticker}.{role}" for role, ticker in pairs)]
        source = csv(wide)
    else:
        header = [*levels[:: 1 if layout == "price first" else -1], ["Datetime", *[""] * len(pairs)]]
        source = "".join(",".join(row) + "\n" for row in header) + csv(wide, include_header=False)
    result = load(source)
    assert result.rejected == {}
    for ticker, expected in own.items():
        assert result.rows.filter(label=ticker).select("open", "high", "low", "price", "size").rows() == (
            expected.drop("time").rows()
        )


@pytest.mark.parametrize("order", ["price bid ask size", "bid ask price size"])
def test_trades_with_their_quotes_without_a_header(load, order):
    side = np.random.default_rng(0).integers(2, size=TICKS.height)
    table = TICKS.with_columns(bid=pl.col("price") - side / 50, ask=pl.col("price") + (1 - side) / 50)
    clock = pl.col("time").dt
    table = table.select(clock.strftime("%m/%d/%Y").alias("date"), clock.strftime("%T"), *order.split())
    rows = load(csv(table, include_header=False, float_precision=2)).rows
    assert rows.select("price", "size").rows() == TICKS.drop("time").rows() and (rows["bid"] < rows["ask"]).all()


@pytest.mark.parametrize("header", ["Date,Time,Price\n", "k,zq,price\n", ""])
def test_a_spreadsheets_serial_date_beside_a_time(load, header):
    assert load(f"{header}45369,09:30:00,1.5\n45369,09:30:01,1.6\n").timestamps[1] == "2024-03-18 09:30:01"


def test_a_time_column_named_end_needs_a_setting_unless_the_rows_confirm_it(load):
    assert timestamp_position(load(csv(later(BARS, minutes=5).rename({"time": "end"})))) == "end"
    with pytest.raises(InputError, match="bar_stamp"):
        load(csv(BARS.rename({"time": "end"})))
