"""Each text format on a small invented file, with the values worked by hand."""

import random
from functools import partial

import polars as pl
import pytest

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers import ReadOptions
from hfvol_dagster.readers.formats import companions
from hfvol_dagster.readers.vendors.lean import condition_letters
from tests.readers.contents import STRAY_BYTES, zipped

NY = {"timezone": "America/New_York"}
UTC = {"timezone": "UTC"}
MESSAGE, BOOK = (f"XYZ_2024-07-01_34200000_57600000_{part}_1.csv" for part in ("message", "orderbook"))
MESSAGES = (
    "34200.000001,1,11,100,500100,1\n34200.5,4,11,40,500100,1\n34201,5,0,7,500150,-1\n"
    "34202,7,0,0,-1,-1\n34203,3,11,60,500100,1\n"
)
BOOKS = "500300,5,500100,100\n500300,5,500100,60\n500300,5,500100,60\n500300,5,500100,60\n500300,5,-9999999999,0\n"
TARDIS = "exchange,symbol,timestamp,local_timestamp,"
MT5_TICKS = "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>\n"
DATABENTO = "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,depth,price,size,symbol\n"
JAN, JULY, NEW_YEAR = "2024-01-02 14:30:00", "2024-07-01 13:30:00", "2025-01-01 00:00:00"

# format, file name, content, settings, the first row's timestamp and other values
# fmt: off
FILES = [
    ("histdata", "a.csv", "20240102 093000250,1.100000,1.100200,0\n", NY, f"{JAN}.250000", {"bid": 1.1, "ask": 1.1002}),
    ("histdata", "DAT_NT_EURUSD_M1_2024.csv", "20240102 093000;2;4;1;3;0\n", NY, JAN, {"price": 3, "bar_seconds": 60}),
    ("lean", "20240701_xyz_Trade_Tick.csv", "34200001,2238200,50,N,20002020,1\n", {}, f"{JULY}.001000",
     {"price": 223.82, "size": 50, "venue": "N", "condition": "FT", "corrected": True}),
    ("lean", "20240701_xyz_Quote_Tick.csv", "34200000,0,0,500100,3,Q,1,0\n", {}, JULY,
     {"kind": "quote", "bid": None, "ask": 50.01, "price": None, "corrected": False}),
    ("lean", "forex/fxcm/tick/gbpusd/20240701_gbpusd_tick_quote.csv", "30600000,1.25,1.75\n", {}, JULY, {"price": 1.5}),
    ("lean", "20240701_gbpusd_tick_quote.csv", "48600000,0,1.75\n", UTC, JULY, {"bid": 0, "ask": 1.75}),
    ("lean", "crypto/gdax/tick/btcusd/20240701_btcusd_tick_trade.csv", "48600000,60000,0.5\n", {}, JULY,
     {"price": 60000, "size": 0.5}),
    ("lean", "20240701_btcusd_tick_quote.csv", "48600000,10,7,12,9\n", UTC, JULY, {"bid": 10, "ask": 12}),
    ("lean", "equity/usa/minute/xyz/20240701_xyz_minute_trade.csv", "34200000,20000,40000,10000,30000,9\n", {}, JULY,
     {"open": 2, "high": 4, "low": 1, "price": 3, "size": 9, "bar_seconds": 60}),
    ("lean", "forex/oanda/second/a/20240701_a_second_quote.csv", "48600000,2,4,1,3,0,3,5,2,4,0\n", {}, JULY,
     {"open": 2.5, "high": 4.5, "low": 1.5, "price": 3.5, "bar_seconds": 1}),
    ("taq", "a.csv", "DT,EX,SYMBOL,COND,SIZE,PRICE,CORR\n2024-01-02T09:30:00,N,A,@F I,5,10.5,1\n", {}, JAN,
     {"condition": "FI", "corrected": True, "venue": "N"}),
    ("taq", "a.csv", "DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,TR_SCOND,SIZE,PRICE,TR_CORR\n"
     "20240701,9:30:00.123456789,N,BRK,B,@,5,410.5,00\n", {}, f"{JULY}.123456",
     {"label": "BRK.B", "condition": "", "corrected": False, "price": 410.5}),
    ("taq", "a.csv", "DATE,TIME_M,EX,BID,ASK,BEST_BID,BEST_ASK,SYM_ROOT,SYM_SUFFIX\n20240701,9:30:00,N,8,13,10,12,A,\n",
     {}, JULY, {"label": "A", "bid": 10, "ask": 12}),
    ("taq", "EQY_US_ALL_TRADE_20240701", "Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price|"
     "Trade Correction Indicator\n093000123456789|N|A| O  |5|10.5|00\nEND|20240701|1\n", {}, f"{JULY}.123456",
     {"label": "A", "condition": "O", "corrected": False, "price": 10.5, "size": 5}),
    ("taq", "SPLITS_US_ALL_BBO_A_20240102", "Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|"
     "Quote_Condition\n93000500|N|A|10|1|12|1|R\n", {}, f"{JAN}.500000", {"bid": 10, "ask": 12, "price": 11}),
    ("lobster", MESSAGE, MESSAGES, {}, f"{JULY}.500000", {"kind": "trade", "price": 50.01, "size": 40}),
    ("dukascopy", "a.csv", "Local time,Ask,Bid,AskVolume,BidVolume\n01.07.2024 16:30:00.000 GMT+0300,12,10,1,1\n", NY,
     JULY, {"bid": 10, "ask": 12}),
    ("dukascopy", "a.csv", "Gmt time,Open,High,Low,Close,Volume\n01.07.2024 13:29:00.000,2,2,2,2,0\n"
     "01.07.2024 13:30:00.000,2,4,1,3,5\n", NY, JULY, {"price": 3, "bar_seconds": 60}),
    ("metatrader", "a.csv", "2024.07.01,16:30,2,4,1,3,9\n2024.07.01,16:35,2,4,1,3,9\n",
     {"timezone": "America/New_York+7h"}, JULY, {"price": 3, "size": 9, "bar_seconds": 300}),
    ("metatrader", "a.csv", "<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>\n"
     + "".join(f"2024.07.01\t{hour}:30:00\t150.120\t150.140\t150.110\t150.130\t9\t0\t2\n" for hour in (13, 14)), UTC,
     JULY, {"price": 150.13, "size": 9, "bar_seconds": 3600}),
    ("metatrader", "a.csv", MT5_TICKS + "2024.07.01\t13:30:00.250\t10\t12\t0.00\t0\t6\n", UTC, f"{JULY}.250000",
     {"kind": "quote", "price": 11}),
    ("ninjatrader", "ES 09-24.Last.txt", "20240701 133100;2;4;1;3;9\n", {}, JULY, {"price": 3, "bar_seconds": 60}),
    ("ninjatrader", "ES 09-24.Last.txt", "20240701 133000 0960000;11;10;12;4\n", {}, f"{JULY}.096000",
     {"kind": "trade", "price": 11, "size": 4}),
    ("ninjatrader", "ES 09-24.Last.txt", "20240701 133000;11.25;4\n", {}, JULY, {"price": 11.25, "size": 4}),
    ("gain", "a.csv", "900000001,GBP/USD,2024-01-02 09:30:00,1.25,1.75,D\n", NY, JAN,
     {"label": "GBP/USD", "price": 1.5}),
    ("gain", "a.csv", "1900000001,D,GBP/USD,2024-01-02 09:30:00,1.25,1.75\n", NY, JAN, {"bid": 1.25, "ask": 1.75}),
    ("gain", "a.csv", "lTid,cDealable,CurrencyPair,RateDateTime,RateBid,RateAsk\n"
     "4000000001,D,AUD/USD,2024-01-02 09:30:00.500000000,.500000,.750000\n", NY, f"{JAN}.500000", {"price": 0.625}),
    ("gain", "a.csv", "1,GBP/USD,02/01/2024 09:30:00,1.25,1.75,D\n2,GBP/USD,03/01/2024 09:30:00,1.25,1.75,D\n", NY, JAN,
     {"price": 1.5}),
    ("binance", "a.csv", "4000000001,10.5,2.0,21.0,1735689600000000,True,True\n", NY, NEW_YEAR,
     {"price": 10.5, "size": 2}),
    ("binance", "a.csv", "3000000001,10.5,2.0,4000000001,4000000002,1735689600000,false\n", NY, NEW_YEAR,
     {"price": 10.5, "size": 2}),
    ("binance", "a.csv", "1735689600000,2,4,1,3,9,1735689899999,27,5,4,12,0\n", NY, NEW_YEAR,
     {"open": 2, "price": 3, "size": 9, "bar_seconds": 300}),
    ("binance", "a.csv", "open_time,open,high,low,close,volume,close_time,quote_volume,count,taker_buy_volume,"
     "taker_buy_quote_volume,ignore\n1735689600000000,2,4,1,3,9,1735689600999999,27,5,4,12,0\n", {}, NEW_YEAR,
     {"price": 3, "bar_seconds": 1}),
    ("binance", "a.csv", "update_id,best_bid_price,best_bid_qty,best_ask_price,best_ask_qty,transaction_time,"
     "event_time\n1,10,7,12,9,1735689600000,1735689600005\n", {}, NEW_YEAR, {"bid": 10, "ask": 12}),
    ("kraken", "XBTUSD.csv", "1735689600,10.5,0.25\n", NY, NEW_YEAR, {"price": 10.5, "size": 0.25}),
    ("kraken", "XBTUSD_15.csv", "1735689600,2,4,1,3,9.5,5\n", NY, NEW_YEAR, {"price": 3, "bar_seconds": 900}),
    ("bitcoincharts", "a.csv", "1735689600,10.500000000000,2.000000000000\n", NY, NEW_YEAR, {"price": 10.5, "size": 2}),
    ("tardis", "a.csv", TARDIS + "id,side,price,amount\nx,A,1735689600000000,1735689600000900,1,buy,10.5,2\n", NY,
     NEW_YEAR, {"label": "A", "price": 10.5, "size": 2}),
    ("tardis", "a.csv", TARDIS + "ask_amount,ask_price,bid_price,bid_amount\nx,A,1735689600000000,1735689600000900,"
     "7,12,10,9\n", NY, NEW_YEAR, {"bid": 10, "ask": 12}),
    ("tardis", "a.csv", TARDIS + "asks[0].price,asks[0].amount,bids[0].price,bids[0].amount\n"
     "x,A,1735689600000000,1735689600000900,12,7,10,9\n", NY, NEW_YEAR, {"bid": 10, "ask": 12}),
    ("databento", "a.csv", DATABENTO + "1735689600000900000,1735689600000000000,0,1,7,T,B,0,72020000000,3,CLG5\n", NY,
     NEW_YEAR, {"label": "CLG5", "price": 72.02, "size": 3}),
    ("databento", "a.csv", DATABENTO + "2025-01-01T00:00:01.000000000Z,2025-01-01T00:00:00.000000000Z,0,1,7,T,B,0,"
     "72.020000000,3,CLG5\n", NY, NEW_YEAR, {"price": 72.02}),
    ("databento", "a.csv", "ts_event,rtype,publisher_id,instrument_id,open,high,low,close,volume\n"
     "1735689600000000000,33,1,7,2000000000,4000000000,1000000000,3000000000,9\n", {}, NEW_YEAR,
     {"label": None, "open": 2, "price": 3, "bar_seconds": 60}),
    ("databento", "a.csv", "ts_recv,ts_event,rtype,publisher_id,instrument_id,side,price,size,bid_px_00,ask_px_00\n"
     "1735689600000000000,1735689500000000000,195,1,7,N,9223372036854775807,0,10000000000,12000000000\n", {}, NEW_YEAR,
     {"kind": "quote", "price": 11}),
]
# fmt: on


@pytest.mark.parametrize(("format_name", "name", "content", "options", "timestamp", "values"), FILES)
def test_each_layout_is_recognized_and_can_be_named(vendor, format_name, name, content, options, timestamp, values):
    result = vendor(content, name, **options)
    assert (result.layout.format, result.timestamps[0], result.rejected) == (format_name, timestamp, {})
    assert result.rows.select(*values).row(0, named=True) == values
    assert result.rows.height + result.ignored.total() == content.count("\n")
    assert vendor(content, name, format=format_name, **options).rows.equals(result.rows)


@pytest.mark.parametrize(("format_name", "name", "content", "options"), [file[:4] for file in FILES])
def test_titles_and_an_empty_last_column_change_no_row(vendor, format_name, name, content, options):
    separator = next(mark for mark in "\t|;," if mark in content)
    clean = vendor(content, name, **options)
    for titles, end in ((f"sep={separator}\n", "\n"), (f"Prices{separator * 2}\n# As of 2025\n", f"{separator}\n")):
        result = vendor(titles + content.replace("\n", end), name, **options)
        assert (result.layout.format, result.rejected, result.warnings) == (format_name, {}, clean.warnings)
        assert result.rows.drop("line").equals(clean.rows.drop("line"))
        assert result.ignored - clean.ignored == {"title": titles.count("\n")}


def test_a_header_typed_anew_changes_no_row(vendor):
    for format_name, name, content, options, *_ in (file for file in FILES if not file[2][0].isdigit()):
        header, records = content.split("\n", 1)
        retyped = vendor(f"{header.replace('_', ' ').title()}\n{records}", name, **options)
        assert retyped.layout.format == format_name and retyped.rows.equals(vendor(content, name, **options).rows)


def test_a_row_of_units_leaves_databentos_scale_alone(vendor):
    record = "1735689600000900000,1735689600000000000,0,1,7,T,B,0,72020000000,3,CLG5\n"
    assert vendor(DATABENTO + "ns,ns,,,,,,,USD,lots,\n" + record * 3).prices == [72.02] * 3


def test_databentos_trades_keep_their_book_where_there_are_no_quotes(vendor):
    header = "ts_event,rtype,publisher_id,instrument_id,action,price,size,bid_px_00,ask_px_00\n"
    rows = vendor(header + "1735689600000000000,1,1,7,T,12000000000,3,10000000000,12000000000\n" * 2).rows
    assert rows["kind", "price", "bid", "ask"].rows() == [("trade", 12, 10, 12)] * 2


def test_a_damaged_first_record_is_no_title(vendor):
    result = vendor("Prices\n3420\n" + "34200000,500100,5,N,1,0\n" * 3, "20240102_xyz_Trade_Tick.csv")
    assert (result.ignored, result.rejected) == ({"title": 1}, {2: "too few cells"})


def test_the_epoch_unit_is_found_for_each_file(vendor):
    first, second = (
        vendor(f"1,10.5,2,21,{timestamp},True,True\n").rows["ts"] for timestamp in (1735689599999, 1735689600000000)
    )
    assert (second - first).dt.total_microseconds().item() == 1000


@pytest.mark.parametrize("flag", ["true", "True", "TRUE"])
@pytest.mark.parametrize("header", ["", "id,price,qty,quote_qty,time,is_buyer_maker\n"])
def test_binances_trades_are_the_same_with_or_without_a_header(vendor, header, flag):
    result = vendor(header + f"1,10.5,2,21,1735689600000,{flag}\n2,11,3,33,1735689600001,{flag}\n")
    assert (result.layout.format, result.timestamps) == ("binance", [NEW_YEAR, f"{NEW_YEAR}.001000"])
    assert result.rows.drop("line", "ts").rows() == [("trade", 10.5, 2), ("trade", 11, 3)]


@pytest.mark.parametrize(
    ("bits", "letters"),
    [
        ("1", ""),
        ("", ""),
        ("20000020", "F"),
        ("40", "O"),
        ("80", "6"),
        ("4800", "LZ"),
        ("6004", "NU"),
        ("80000001", "I"),
    ],
)
def test_lean_conditions_become_taq_letters(bits, letters):
    assert condition_letters(bits) == letters


def test_lean_takes_the_date_from_the_member_and_accounts_for_bad_rows(vendor):
    good = "34200000,500100,5,N,1,0\n"
    content = good * 5 + "\n34200000,50x,5,N,1,0\n99999999,500100,5,N,1,0\n34200000,500100,5,N,zz,0\n34200000,5001"
    result = vendor(zipped({"20240102_xyz_Trade_Tick.csv": content}), "renamed.zip")
    assert (result.timestamps, result.layout.clock, result.ignored) == ([JAN] * 5, "America/New_York", {"empty row": 1})
    assert result.rejected == {
        7: "unreadable price",
        8: "unreadable time",
        9: "unreadable condition",
        10: "too few cells",
    }


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("blocks", ["whole", "small_blocks"])
def test_a_lobster_book_takes_its_times_from_the_messages(vendor, tmp_path, request, separator, blocks):
    if blocks != "whole":
        request.getfixturevalue(blocks)
    trades = vendor(MESSAGES.replace(",", ";").replace(".", ",") if separator == ";" else MESSAGES, MESSAGE)
    quotes = vendor(BOOKS.replace(",", separator), BOOK)
    assert (trades.prices, trades.ignored) == ([50.01, 50.015], {"new order": 1, "trading halt": 1, "cancellation": 1})
    assert quotes.timestamps == [f"{JULY}.000001", f"{JULY}.500000", "2024-07-01 13:30:01"]
    assert quotes.rows.select("bid", "ask").rows() == [(50.01, 50.03)] * 3
    assert quotes.ignored == {"trading halt": 1, "empty side of the book": 1}
    assert [companions(tmp_path / name, ReadOptions()) for name in (BOOK, MESSAGE)] == [[tmp_path / MESSAGE], []]


def test_a_lobster_book_needs_all_its_messages(vendor):
    with pytest.raises(InputError, match=r"message_1\.csv is missing"):
        vendor(BOOKS, BOOK)
    assert vendor(zipped({MESSAGE: MESSAGES, BOOK: BOOKS}), "both.zip", member="*orderbook*").rows.height == 3
    vendor(MESSAGES, MESSAGE)
    for book in (BOOKS * 2, BOOKS.partition("\n")[2]):
        with pytest.raises(InputError, match="number of rows"):
            vendor(book, BOOK)


def test_metatrader_ticks_leave_an_unchanged_side_empty(vendor):
    ticks = ["10\t12\t\t\t6", "11\t\t\t\t2", "\t\t11.5\t3\t24", "\t13\t12.5\t1\t28", "10\t12\t12.5\t1\t6"]
    result = vendor(MT5_TICKS + "".join(f"2024.07.01\t13:30:00.000\t{tick}\n" for tick in ticks), **UTC)
    assert result.rows.select("line", "kind", "price", "bid", "ask").rows() == [
        (2, "quote", 11, 10, 12),
        (3, "quote", None, 11, None),
        (4, "trade", 11.5, None, None),
        (5, "quote", None, None, 13),
        (5, "trade", 12.5, None, None),
        (6, "quote", 11, 10, 12),
    ]


def test_a_zone_against_the_vendors_is_used_with_a_warning(vendor):
    result = vendor(MESSAGES, MESSAGE, **UTC)
    assert (result.timestamps[1], result.layout.clock) == ("2024-07-01 09:30:01", "UTC")
    assert "America/New_York" in result.warnings[0]


def test_typed_columns_read_as_their_text_does(vendor, tmp_path):
    for name, _, content, options, *_ in (FILES[11], FILES[-4]):
        pl.read_csv(content.encode()).write_parquet(tmp_path / "a.parquet")
        typed, text = vendor(tmp_path / "a.parquet", **options), vendor(content, **options)
        assert typed.layout.format == name and typed.rows.drop("line").equals(text.rows.drop("line"))


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("20240701_gbpusd_tick_quote.csv", "1000,1.25,1.75\n", {}, "FXCM"),
        ("20240701_xyz_minute_trade.csv", "34200000,20000,40000,10000,30000,9\n", NY, "price_scale"),
        ("20241301_xyz_Trade_Tick.csv", "34200000,500100,5,N,1,0\n", {}, "no date"),
        ("20240701_trade.zip", zipped({"20240701_es_tick_trade_202409.csv": "1000,5500,1,,,0\n"}), {}, "its name"),
        ("a.csv", "2024.07.01,16:30,2,4,1,3,9\n", {}, "broker"),
        ("a.csv", "20240701 133100;2;4;1;3;9\n", {}, "NinjaTrader exports"),
        ("a.csv", "1,GBP/USD,2024-01-02 09:30:00,1.25,1.75,D\n", {}, "GAIN"),
        ("a.csv", "1,GBP/USD,02/01/2024 09:30:00,1.25,1.75,D\n", NY, "date_order"),
        ("a.csv", "1735689600000,2,4,1,3,9,1735775999999,27,5,4,12,0\n", {}, "not intraday"),
        (
            "a.csv",
            TARDIS + "is_snapshot,side,price,amount\nx,A,1735689600000000,1,true,bid,10,2\n",
            {},
            "not of trades",
        ),
        ("a.csv", "time,price\n2024-01-02 09:30,10\n", {"format": "binance"}, "layout of Binance"),
        ("a.csv", MESSAGES, {"format": "lobster"}, "only in its name"),
        (MESSAGE, MESSAGES, {"where": {"2": 4}}, "`where` cannot choose rows"),
    ],
)
def test_what_a_file_cannot_tell_is_asked_for(vendor, name, content, options, message):
    with pytest.raises(InputError, match=message):
        vendor(content, name, **options)


@pytest.mark.parametrize("setting", [{"columns": {"price": 4}}, {"ignore_columns": [4]}])
def test_settings_for_columns_get_a_warning_where_those_are_fixed(vendor, setting):
    assert vendor(MESSAGES, MESSAGE, **setting).warnings[0].startswith(f"`{min(setting)}` has no effect")


def test_quotes_under_a_pairs_name_are_not_krakens_trades(vendor):
    result = vendor("1735689600,1.25,1.26\n1735689601,1.25,1.26\n", "GBPUSD.csv")
    assert (result.layout.format, result.rows["kind"][0]) == ("delimited", "quote")


def test_damaged_text_ends_in_rows_or_a_message(vendor, read_damaged):
    generator, readings = random.Random(0), []
    vendor(MESSAGES, MESSAGE)
    for format_name, name, content, options, *_ in [("lobster", BOOK, BOOKS, {}), *FILES] * 3:
        damaged = bytearray(content.encode() * (1 if name == BOOK else 3))
        for _ in range(generator.randint(1, 4)):
            at = generator.randrange(len(damaged))
            damaged[at : at + generator.choice([0, 1, 1, 6])] = generator.choice(STRAY_BYTES)
        chosen = generator.choice(["auto", format_name])
        readings.append(partial(vendor, bytes(damaged), name, format=chosen, **options))
    assert read_damaged(readings)
