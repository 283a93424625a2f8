"""What vendors' layouts mean beyond their columns: clocks, timestamps, venues and ids. The rows are invented."""

import pytest

from hfvol_dagster.errors import InputError

JULY = "2024-07-01 13:30:00"
UTC = {"timezone": "UTC"}


@pytest.mark.parametrize(
    ("name", "row", "price"),
    [
        ("index/usa/minute/spx/20240701_spx_minute_trade.csv", "30600000,5470,5472,5469,5471,0", 5471),
        ("index/usa/tick/spx/20240701_spx_tick_trade.csv", "30600000,5471.25,0,,,0", 5471.25),
        ("cfd/fxcm/tick/de30eur/20240701_de30eur_tick_quote.csv", "48600000,18000,18002", 18001),
        ("cfd/interactivebrokers/tick/a/20240701_a_tick_quote.csv", "48600000,10,12", 11),
    ],
)
def test_leans_clock_and_scale_follow_its_folders(vendor, name, row, price):
    result = vendor(f"{row}\n", name)
    assert (result.timestamps, result.prices) == ([JULY], [price])


@pytest.mark.parametrize("folder", ["index/eurex/minute/dax", "usa/minute/spx"])
def test_lean_asks_for_a_clock_that_its_folders_do_not_give(vendor, folder):
    with pytest.raises(InputError, match="dataTimeZone"):
        vendor("30600000,2.5,4,1,3,0\n", f"{folder}/20240701_a_minute_trade.csv")


@pytest.mark.parametrize("separator", ";,\t|")
def test_ninjatraders_bars_are_known_by_their_layout_with_any_separator(vendor, separator):
    text = "20240701 133100;2;4;1;3;9\n20240701 133200;2;4;1;3;9\n"
    original, saved = (vendor(content, **UTC) for content in (text, text.replace(";", separator)))
    assert saved.timestamps[0] == JULY and saved.rows.equals(original.rows) and "bar_stamp" in saved.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "<DATE>\t<TIME>\t<ASK>\t<BID>\t<LAST>\t<VOLUME>\t<FLAGS>\n2024.07.01\t13:30:00.000\t12\t10\t0.0\t0\t6\n",
        "<TIME>,<DATE>,<LAST>,<ASK>,<BID>\n13:30:00,2024-07-01,0,12,10\n",
        "date,time,flags,volume,last,ask,bid\n2024.07.01,1:30:00 PM,6,,,12,10\n",
        "event_time,transaction_time,update_id,best_ask_price,best_bid_price\n1719840600005,1719840600000,1,12,10\n",
        "symbol,exchange,local_timestamp,timestamp,bid_price,ask_price\nA,x,1719840600000900,1719840600000000,10,12\n",
        "BidVolume,AskVolume,Bid,Ask,Gmt time\n1,1,10,12,01.07.2024 13:30:00.000\n",
        "Symbol|Exchange|Time|Offer_Price|Bid_Price|Quote_Condition\nA|N|093000000|12|10|R\n",
    ],
)
def test_quotes_whose_columns_were_moved(vendor, text):
    result = vendor(text, "20240701.csv", **({} if "|" in text else UTC))
    assert result.layout.format != "delimited" and result.timestamps == [JULY]
    assert result.rows.select("kind", "bid", "ask").rows() == [("quote", 10, 12)]


def test_a_header_outranks_the_vendors_positions(vendor):
    result = vendor("id,qty,price,quote_qty,time,is_buyer_maker\n1,2,10.5,21,1735689600000,true\n")
    assert (result.layout.format, result.rows.select("price", "size").row(0)) == ("binance", (10.5, 2))


@pytest.mark.parametrize(
    "text",
    [
        "DATE,TIME_M,EX,BID,ASK,BEST_BID,BEST_ASK,SYM_ROOT\n20240701,9:30:00,N,8,13,10,12,A\n",
        "Time|Exchange|Symbol|Bid_Price|Offer_Price|Quote_Condition|Best_Bid_Price|Best_Offer_Price\n"
        "093000000|N|A|8|13|R|10|12\n",
    ],
)
def test_national_best_quotes_have_no_venue(vendor, text):
    national, regional = (vendor(content, "20240701.csv").rows for content in (text, text.lower().replace("best", "x")))
    assert "venue" not in national.columns and national.select("bid", "ask").row(0) == (10, 12)
    assert regional.select("venue", "bid").row(0) == ("n", 8)


def test_daily_taqs_correction_codes(vendor):
    header = "Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price|Trade Correction Indicator\n"
    rows = "".join(f"093000000|N|A|@|5|10.5|{code}\n" for code in ("000", "00.0", "0.00", "", "01", "12"))
    assert vendor(header + rows, "20240701.txt").rows["corrected"].to_list() == [False] * 4 + [True] * 2


def databento(*records, symbol=None):
    """Trades, each given as its day of July 2024 and its id."""
    header = "ts_event,rtype,publisher_id,instrument_id,action,price,size" + ",symbol" * (symbol is not None)
    ending = "" if symbol is None else f",{symbol}"
    return header + "".join(f"\n2024-07-0{day}T13:30:00Z,0,1,{id},T,10.5,1{ending}" for day, id in records) + "\n"


@pytest.mark.parametrize("symbol", [None, ""])
def test_databentos_ids_are_no_symbols(vendor, small_blocks, symbol):
    with pytest.raises(InputError, match=r"line 4: .*2024-07-01 \(7 and 8\).*map_symbols"):
        vendor(databento((1, 7), (1, 7), (1, 8), (2, 8), (2, 7), symbol=symbol))
    result = vendor(databento((1, 7), (1, 7), (2, 8), (3, 9), symbol=symbol))
    assert result.rows["label"].to_list() == [None] * 4
    assert len(result.warnings) == 2 and "changes on 2024-07-02" in result.warnings[1]


def test_only_a_continuous_future_warns_of_a_new_id(vendor):
    future, stock = (vendor(databento((1, 7), (2, 8), symbol=symbol)) for symbol in ("ES.c.0", "IBM"))
    assert "of ES.c.0 changes on 2024-07-02" in future.warnings[0]
    assert (stock.warnings, stock.rows["label"].to_list()) == ([], ["IBM", "IBM"])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "timestamp,askPrice,bidPrice,askVolume,bidVolume\n1719840600000,4,2,0.9,1.8\n"),
        ("eurusd-tick-2024-07-01-2024-07-02.csv", "timestamp,askPrice,bidPrice\n1719840600000,4,2\n"),
        ("eurusd-m5-bid-2024-07-01-2024-07-02.csv", "timestamp,open,high,low,close\n1719840600000,2,4,1,3\n"),
        ("eurusd-m5-bid-2024-07-01-2024-07-02.csv", "timestamp,open,high,low,close,volume\n1719840600000,2,4,1,3,9\n"),
        ("a.csv", "Time (EET),Ask,Bid,AskVolume,BidVolume\n2024.07.01 16:30:00.000,4,2,0.9,1.8\n"),
        (
            "a.csv",
            "Time (UTC),Open,High,Low,Close,Volume \n2024.07.01 13:30:00,2,4,1,3,9\n2024.07.01 13:35:00,3,4,1,2,9\n",
        ),
        (
            "a.csv",
            "Etc/UTC,Open,High,Low,Close\n2024-07-01T13:30:00+00:00,2,4,1,3\n2024-07-01T13:35:00+00:00,3,4,1,2\n",
        ),
    ],
)
@pytest.mark.parametrize("timezone", [None, "Asia/Tokyo"])
def test_dukascopys_exports_state_their_clock(vendor, name, text, timezone):
    result = vendor(text, name, timezone=timezone)
    assert (result.layout.format, result.timestamps[0], result.prices[0], result.warnings) == ("dukascopy", JULY, 3, [])


def test_eet_is_in_doubt_while_only_america_has_summer_time(vendor):
    text = "Time (EET),Ask,Bid,AskVolume,BidVolume\n2024.03.18 16:30:00.000,4,2,1,1\n"
    european, american = vendor(text), vendor(text, timezone="America/New_York+7h")
    assert european.timestamps == ["2024-03-18 14:30:00"] and "America/New_York+7h" in european.warnings[0]
    assert (american.timestamps, american.warnings) == (["2024-03-18 13:30:00"], [])


def test_dukascopys_filled_candles_are_counted_or_kept(vendor, bi5):
    text = "Gmt time,Open,High,Low,Close,Volume\n01.07.2024 13:30:00,2,4,1,3,5\n01.07.2024 13:31:00,3,3,3,3,0\n"
    candles = bi5((0, 2, 3, 1, 4, 5), (60, 3, 3, 3, 3, 0))
    for content, name in ((text, "a.csv"), (candles, "GBPUSD/2024/00/02/BID_candles_min_1.bi5")):
        dropped, kept = vendor(content, name), vendor(content, name, filled_bars="keep")
        assert (dropped.rows.height, kept.rows.height, dropped.ignored.total() - kept.ignored.total()) == (1, 2, 1)


@pytest.mark.parametrize(
    ("name", "original", "saved"),
    [
        (
            "a.csv",
            "20240701 133000;2.000000;4.000000;1.000000;3.000000;0",
            "20240701 133000;2.000000;4.000000;1.000000;3.000000;0.0",
        ),
        (
            "a.csv",
            "290395982,EUR/USD,2024-07-01 13:30:00,1.25,1.5,D",
            "290395982.0,EUR/USD,2024-07-01 13:30:00,1.25,1.5,D",
        ),
        ("a.csv", "7,5012.25,0.5,1.5,1719840600000,True", "7;5.012,25;0,5;1,5;1.719.840.600.000;True"),
        ("a.csv", "time,price\n1719840600,10.5", 'time,price\n"1,719,840,600",10.5'),
        ("a.csv", "date,time,price\n20240701,13:30,10.5", "date,time,price\n20240701.0,13:30,10.5"),
        ("a.csv", "time,price\n7/1/2024 1:30 PM,10.5", "time,price\n7/1/2024 1:30\u202fPM,10.5"),
        ("20240701_a_Trade_Tick.csv", "34200000,1815200,1500,P,20,0", "34 200 000;1 815 200;1 500;P;20;0"),
        ("20240701_a_Trade_Tick.csv", "34200000,1815200,1500,P,20,0", "34200000.0,1815200.0,1500.0,P,20.0,0.0"),
        (
            "a.csv",
            databento((1, 7)).replace("10.5", "72020000000"),
            databento((1, 7)).replace("10.5", '"72,020,000,000"'),
        ),
        ("a.csv", "Gmt time,Ask,Bid\n01.07.2024 13:30:00,4,2", "Gmt time,Ask,Bid,Note\n01.07.2024 13:30:00,4,2,ok"),
    ],
)
def test_what_a_spreadsheet_adds_to_numbers_changes_no_row(vendor, name, original, saved):
    first, second = (
        vendor(f"{text}\n", name, date_order="mdy" if "PM" in text else None, **UTC) for text in (original, saved)
    )
    assert first.layout.format == second.layout.format and first.rows.height and first.rows.equals(second.rows)
