"""A column without a known role is used where it changes what the rows mean, or the file is refused with its name."""

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.table import delimited
from tests.readers.markets import DAYS, bars, csv, later, mixed, trades

NEAR = trades(level=3500)
FAR = later(NEAR, seconds=1).with_columns((pl.col("price") * 1.006).round(1))
CLOCK = {"TradingDay": pl.col("time").dt.strftime("%Y%m%d"), "UpdateTime": pl.col("time").dt.strftime("%T")}


def findings(result):
    return [decision.finding for decision in result.layout.decisions]


def prices_of(result, label):
    return result.rows.filter(label=label)["price"].to_list()


@pytest.mark.parametrize("names", [["TradingDay", "InstrumentID", "UpdateTime", "LastPrice"], ["k", "zq", "w", "xx"]])
def test_two_contracts_are_told_apart(load, names):
    both = mixed("id", FUT04=NEAR, FUT05=FAR).with_columns(**CLOCK).select("TradingDay", "id", "UpdateTime", "price")
    result = load(csv(both.rename(dict(zip(both.columns, names, strict=True)))))
    assert prices_of(result, "FUT04") == NEAR["price"].to_list()
    assert findings(result) == [f'the column "{names[1]}" names the instrument']
    assert "0.60% apart" in result.layout.decisions[0].evidence


@pytest.mark.parametrize("name", ["ts_code", "zq"])
@pytest.mark.parametrize("other", [trades(1, 12), trades(0, 100.01)], ids=["far", "at the same level"])
def test_two_stocks_bars_are_told_apart(load, name, other):
    both = mixed(name, **{"600000.SH": bars(trades()), "000001.SZ": bars(other)}).sort(name, maintain_order=True)
    assert prices_of(load(csv(both)), "600000.SH") == bars(trades())["close"].to_list()


def test_numbers_that_split_the_rows_need_a_setting(load):
    text = csv(mixed("zq", **{"17": NEAR, "18": FAR}))
    with pytest.raises(InputError, match=r'the column "zq" splits the rows.*where = \{ "zq" = "17" \}'):
        load(text)
    chosen = load(text, where={"zq": 18})
    assert (chosen.prices, chosen.ignored["left out by where"]) == (FAR["price"].to_list(), NEAR.height)
    assert prices_of(load(text, columns={"symbol": "zq"}), "17") == NEAR["price"].to_list()
    assert load(text, ignore_columns=["zq"]).rows.height == 2 * NEAR.height


@pytest.mark.parametrize(
    "table",
    [
        mixed("zq", JUN=NEAR, SEP=FAR).with_columns(symbol=pl.lit("ES")),
        mixed("zq", **{"1": bars(NEAR, 1), "5": bars(NEAR, 5)}),
        mixed("zq", **{"202403": NEAR.head(1172), "202406": FAR.slice(1172)}),
        mixed("zq", true=NEAR, false=NEAR.with_columns(pl.col("price") / 4)),
    ],
    ids=["within a symbol", "two bar lengths", "one month after the other", "adjusted and not"],
)
def test_other_splits_are_refused(load, table):
    with pytest.raises(InputError, match='the column "zq" splits'):
        load(csv(table))


def test_one_contract_after_the_other_and_one_to_a_file_keep_their_names(load):
    assert load(csv(mixed("zq", ESH4=NEAR.head(1172), ESM4=FAR.slice(1172)))).rows["label"].n_unique() == 2
    assert set(load(csv(mixed("InstrumentID", FUT04=NEAR))).rows["label"]) == {"FUT04"}


def test_a_second_instrument_far_down_the_file_is_seen(load, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 30_000)
    with pytest.raises(InputError, match='the column "zq" splits'):
        load(csv(mixed("zq", FUT04=NEAR, FUT05=FAR).sort("zq", maintain_order=True)))


@pytest.mark.parametrize("seed", range(6))
def test_columns_that_change_nothing_are_left_alone(load, seed):
    rng, ticks = np.random.default_rng(seed), trades(seed, [100, 2, 3500][seed % 3], every=[20, 200][seed % 2])
    side, n = rng.integers(2, size=ticks.height), ticks.height
    is_stray, price, day = rng.random(n) < 0.02, pl.col("price"), pl.col("time").dt.date()
    spread, stray = [0.03, 0.01, 0.25][seed % 3], np.where(is_stray, rng.choice([0.98, 1.02], n), 1)
    table = ticks.with_columns(((price + side * spread) * stray).round(2)).with_columns(
        a=np.array(["BID", "ASK"])[1 - side],
        b=side,
        c=rng.choice(["ARCA", "NSDQ", "BATS"], n),
        d=np.where(is_stray, "late", "ok"),
        e=price.max().over(day),
        f=price.round(1),
        g=pl.col("time").dt.strftime("%A"),
        h=pl.col("time").dt.strftime("ticks_%Y%m%d.csv"),
        i=pl.col("time").dt.hour(),
        j=pl.int_range(n),
        k=(price * 100).cast(int),
        m=pl.lit("USD"),
        n=day,
        o=rng.integers(1000, size=n),
    )
    result = load(csv(table))
    assert (findings(result), result.prices) == ([], table["price"].to_list())


def sides(ticks):
    return {"BID": ticks.with_columns(pl.col("price") - 0.25), "ASK": ticks.with_columns(pl.col("price") + 0.25)}


@pytest.mark.parametrize("names", [["Dates", "Price", "Size", "Type"], ["k", "xx", "w", "zq"]])
@pytest.mark.parametrize("words", ["TRADE BID ASK", "T B A", "Trade BEST_BID BEST_ASK"])
def test_a_column_of_types_gives_trades_and_quotes(load, names, words):
    table = mixed("type", **dict(zip(words.split(), [NEAR, *sides(NEAR).values()], strict=True)))
    result = load(csv(table.rename(dict(zip(table.columns, names, strict=True)))), columns={"price": names[1]})
    assert result.rows.filter(kind="trade")["price"].equals(NEAR["price"])
    for side, own in sides(NEAR).items():
        assert result.rows.filter(kind="quote")[side.lower()].drop_nulls().to_list() == own["price"].to_list()
    assert result.rejected == {}


def test_bids_and_asks_alone_are_quotes_and_other_types_are_counted(load):
    assert set(load(csv(mixed("zq", **sides(NEAR)))).rows["kind"]) == {"quote"}
    result = load(csv(mixed("zq", TRADE=NEAR, SETTLE=FAR.head(3), CANCEL=FAR.head(7))))
    assert result.prices == NEAR["price"].to_list()
    assert (result.ignored['of the type "SETTLE"'], result.ignored['of the type "CANCEL"']) == (3, 7)
    with pytest.raises(InputError, match='"zq" holds ADD, CANCEL, so the rows are orders'):
        load(csv(mixed("zq", ADD=NEAR, CANCEL=NEAR)))


@pytest.mark.parametrize("type_name", ["Type", "zq", None])
def test_trades_and_quotes_in_columns_of_their_own(load, type_name):
    text = (
        "#RIC,Date-Time,Type,Price,Bid Price,Ask Price\n"
        "XYZ,2024-03-18T13:30:10Z,Quote,,199.97,199.99\n"
        "XYZ,2024-03-18T13:30:11Z,Trade,199.99,,\n"
        "XYZ,2024-03-18T13:30:12Z,Quote,,199.98,\n"
        "XYZ,2024-03-18T13:30:13Z,Trade,x,,\n"
    )
    result = load(text.replace("Type", type_name or "zq"), ignore_columns=[] if type_name else ["zq"])
    assert result.rows.select("kind", pl.col("price").round(4), "bid", "ask").rows() == [
        ("quote", 199.98, 199.97, 199.99),
        ("trade", 199.99, None, None),
        ("quote", None, 199.98, None),
    ]
    assert result.rejected == {5: "unreadable price"}


def test_a_last_price_that_is_always_0_leaves_quotes(load):
    rows = load("time,bid,ask,last\n2024-03-18 09:30:00,1.5,2.5,0\n2024-03-18 09:30:01,2.5,3.5,0.0\n").rows
    assert rows.select("kind", "price").rows() == [("quote", 2.0), ("quote", 3.0)]


def test_columns_that_complete_the_time(load):
    ticks = pl.concat([NEAR, later(NEAR, milliseconds=500)]).sort("time")
    time = pl.col("time").dt
    table = ticks.with_columns(time=time.strftime("%F %I:%M:%S"), zq=time.strftime("%p"), w=time.millisecond())
    assert load(csv(table)).rows["ts"].to_list() == ticks["time"].to_list()


@pytest.mark.parametrize("zone", ["America/New_York", "EDT", "-04:00"])
def test_a_column_of_zones_must_agree_with_the_setting(load, zone):
    text = csv(NEAR.with_columns(zq=pl.lit(zone)))
    assert load(text, timezone="America/New_York").timestamps[0] == "2024-03-18 13:30:00"
    with pytest.raises(InputError, match=f'the column "zq" gives the zone as "{zone}"'):
        load(text, timezone="Europe/London")


def test_nights_under_the_next_trading_days_date(load):
    friday = DAYS[0].replace(day=15)
    nights = trades(days=[friday, DAYS[0]], opens="21:00", minutes=300, every=200)
    ticks = pl.concat([nights, trades(days=DAYS[:2], minutes=330, every=200)]).sort("time")
    is_monday = pl.col("time") < pl.datetime(2024, 3, 18, 16)
    table = ticks.with_columns(**CLOCK).with_columns(TradingDay=pl.when(is_monday).then(20240318).otherwise(20240319))
    text = csv(table.drop("time"))
    assert load(text, calendar="XSHG").rows["ts"].to_list() == ticks["time"].to_list()
    assert load(text, calendar="XSHG", dates="calendar").timestamps[0] == "2024-03-18 21:00:00"
    with pytest.raises(InputError, match="calendar"):
        load(text)
    assert findings(load(csv(ticks), calendar="XSHG")) == findings(load(csv(ticks.reverse()), calendar="XSHG")) == []


def test_conditions_that_are_not_taqs_are_named(load):
    text = "ticker,conditions,price,sip_timestamp,size\n" + 'XYZ,"14,41",200.1,1710768600000000000,100\n' * 3
    assert "not TAQ's" in findings(load(text))[0]


def test_any_spelling_of_zero_is_no_correction(load):
    text = "time,price,correction\n" + "".join(
        f"2024-03-18 09:30:00,1.5,{code}\n" for code in ("000", "00.0", "0.00", 8)
    )
    assert load(text).rows["corrected"].to_list() == [False, False, False, True]
