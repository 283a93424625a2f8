"""Files of outside series and of event dates, in vendors' layouts. The numbers are made up."""

import datetime as dt
import gzip
import re

import polars as pl
import pytest
from pydantic import ValidationError

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.outside import OutsideReadOptions, read_events, read_series

FIRST, SECOND = dt.date(2024, 1, 16), dt.date(2024, 1, 17)
BOTH = [(FIRST, 13.84), (SECOND, 14.79)]


@pytest.fixture
def read(tmp_path):
    """Reads text in which " / " ends a line, as the series `name` or else as events."""

    def read(text, name=None, **settings):
        path, options = tmp_path / "file.csv", OutsideReadOptions(**settings)
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return read_series(path, name, options) if name else read_events(path, options)

    return read


def good(found, column):
    return found.rows.filter(pl.col("reason").is_null()).sort("date").select("date", column).rows()


SERIES = {
    "Cboe": "DATE,OPEN,HIGH,LOW,CLOSE / 01/16/2024,14.1,15,13,13.84 / 01/17/2024,14.5,15,14,14.79",
    "old Cboe": "A notice,, / Date,VIX Open,VIX Close / 1/16/2024,14.1,13.84 / 1/17/2024,14.5,14.79",
    "FRED": "observation_date,VIXCLS / 2024-01-15,. / 2024-01-16,13.84 / 2024-01-17,14.79 / 2024-01-18,",
    "FRED's API": '{"count":2,"observations":[{"realtime_start":"2024-02-01","date":"2024-01-16","value":"13.84"},'
    '{"realtime_start":"2024-02-01","date":"2024-01-17","value":"14.79"}]}',
    "Yahoo": "Date,Open,Close,Adj Close,Volume / 2024-01-15,null,null,null,null / 2024-01-16,1,13.84,2,0"
    " / 2024-01-17,1,14.79,2,0",
    "yfinance": "Price,Close,Close,Open,Open / Ticker,^OVX,^VIX,^OVX,^VIX / Date,,,, / 2024-01-16,40,13.84,41,14"
    " / 2024-01-17,42,14.79,43,15",
    "Stooq": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>,<OPENINT> / VI.F,D,20240116,000000,14,13.84,0,0"
    " / VI.F,D,20240117,000000,14,14.79,0,0",
    "investing.com": '"Date","Price","Open","Vol.","Change %" / "01/17/2024","14.79","14.59","","6.86%"'
    ' / "01/16/2024","13.84","14.12","","4.45%"',
    "wide": "date,OVXCLS,VIXCLS,close / 2024-01-16,40,13.84,4700 / 2024-01-17,,14.79,4710",
    "long": "date,id,value / 2024-01-16,OVX,40 / 2024-01-16,^VIX,13.84 / 2024-01-17,^VIX,14.79",
    "bare": "16.01.2024;13,84% / 17.01.2024;14,79%",
    "pandas' index": ",day,iv / 0,2024-01-16,13.84 / 1,2024-01-17,14.79",
    "offsets": "Date,Close / 2024-01-16 00:00:00+09:00,13.84 / 2024-01-17 23:00:00-06:00,14.79",
    "epoch": "t,c / 1705363200000,13.84 / 1705449600000,14.79",
}


@pytest.mark.parametrize("text", SERIES.values(), ids=SERIES)
def test_a_series_is_found_without_settings(read, text):
    assert good(read(text, "VIX"), "value") == BOTH


@pytest.mark.parametrize(
    ("text", "setting", "settings"),
    [
        ("date,a,b / 2024-01-16,1,13.84 / 2024-01-17,2,14.79", "value =", {"columns": {"value": 3}}),
        ("date,price,iv / 2024-01-16,1,13.84 / 2024-01-17,2,14.79", "value =", {"label": "iv"}),
        ("date,symbol,x / 2024-01-16,A,1 / 2024-01-16,B,13.84 / 2024-01-17,B,14.79", "label =", {"label": "B"}),
        ("date,x / 2024|01|16,13.84 / 2024|01|17,14.79", "time_format", {"time_format": "%Y|%m|%d"}),
        ("t,c / 1705330800,13.84 / 1705417200,14.79", "timezone", {"timezone": "Asia/Tokyo"}),
        ("date,x / 45307,13.84 / 45308,14.79", "epoch_unit", {"epoch_unit": "excel"}),
    ],
)
def test_an_unclear_series_is_refused_with_the_setting_that_reads_it(read, text, setting, settings):
    with pytest.raises(InputError, match=rf"file\.csv.*{setting}"):
        read(text, "VIX")
    assert good(read(text, "VIX", **settings), "value") == BOTH


@pytest.mark.parametrize(("header", "key"), [("", "2"), ("date,kind,x / ", "2"), ("date,3,x / ", "3")])
def test_where_takes_a_columns_position_unless_a_column_has_that_name(read, header, key):
    text, where = f"{header}2024-01-16,7,13.84 / 2024-01-17,7,14.79 / 2024-01-18,8,15.5", {key: 7}
    series, events = read(text, "VIX", where=where, columns={"value": 3}), read(text, where=where)
    assert good(series, "value") == BOTH
    assert good(events, "symbol") == [(FIRST, None), (SECOND, None)]
    assert series.rows["reason"][-1] == events.rows["reason"][-1] == "left out by `where`"


def test_a_label_that_the_file_lacks_is_refused(read):
    with pytest.raises(InputError, match='is called "OVX"'):
        read(SERIES["FRED"], "oil", label="OVX")


def test_every_data_row_has_its_line_and_reason(read):
    rows = "2024-01-16,13.84 / 2024-01-16,13.840 / 2024-01-17,14.79 / 2024-01-18,. / 2024-01-19,1x / 2024-01-32,15"
    found = read(f"A title / date,x / {rows}", "VIX")
    reasons = [None, "repeated row", None, "no value", "unreadable value", "unreadable date"]
    assert found.rows.select("line", "reason").rows() == list(enumerate(reasons, 3))
    assert found.layout == "date = date, value = x"


def test_a_short_row_of_a_wide_file_is_left_out(read):
    rows = " / ".join(f"2024-01-0{day},14,4700" for day in range(2, 7))
    assert read(f"date,VIX,SPX / {rows} / 2024-01-08,4700", "VIX").rows["reason"][-1] == "too few cells"


def test_intraday_rows_are_refused(read):
    with pytest.raises(InputError, match=r"line 3: 2024-01-16 has several values.*intraday"):
        read("time,close / 2024-01-16 10:00,13.5 / 2024-01-16 11:00,13.84", "VIX")


def test_containers_and_archives_are_read(tmp_path):
    frame = pl.DataFrame(BOTH, schema=["date", "close"], orient="row")
    midnights = pl.col("date").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")
    frame.with_columns(midnights).write_parquet(tmp_path / "a")
    (tmp_path / "b").write_bytes(gzip.compress(frame.write_csv().encode("utf-16")))
    for path in tmp_path / "a", tmp_path / "b":
        assert good(read_series(path, "VIX", OutsideReadOptions()), "value") == BOTH
        assert good(read_events(path, OutsideReadOptions()), "symbol") == [(FIRST, None), (SECOND, None)]


def test_a_last_line_that_is_cut_off_is_left_out(tmp_path):
    (path := tmp_path / "a").write_text("".join(f"2024-01-0{day}\n" for day in range(2, 8)) + "2024-02-1")
    assert read_events(path, OutsideReadOptions()).rows["reason"][-1] == "the last line is cut off"


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("2024-01-16 / 2024-01-17", {}),
        ('["2024-01-16", "2024-01-17"]', {}),
        ("Exported,2024-05-01 / date,remark / 2024-01-16,with projections / 2024-01-17", {}),
        ("FOMC / Jan 16, 2024 / Jan 17, 2024", {"columns": {"date": "FOMC"}}),
        ("# meetings / 16 January 2024 / 17 January 2024", {}),
        ("date;event / 16.01.2024;FOMC / 17.01.2024;FOMC", {}),
        ("date,scheduled / 2024-01-16,1 / 2024-01-17,True / 2024-01-18,no", {}),
        ("date,event / 2024-01-16,CPI / 2024-01-17,CPI / 2024-01-18,NFP", {"where": {"event": "CPI"}}),
        ("2024-01-16,FOMC / 2024-01-17,FOMC", {"ignore_columns": 2}),
        ("fiscalDateEnding,reportedDate / 2023-09-30,2024-01-16 / 2023-12-31,2024-01-17", {}),
    ],
)
def test_events_of_every_symbol(read, text, settings):
    assert good(read(text, **settings), "symbol") == [(FIRST, None), (SECOND, None)]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("symbol,name,reportDate,fiscalDateEnding / A,Aa,2024-01-16,2023-12-31 / B,Bb,2024-01-17,2023-12-31", {}),
        ("Ticker,day / A,2024-01-16 / B,2024-01-17", {"columns": {"date": "day"}}),
        ("Stock Symbol,date / A,2024-01-16 / B,2024-01-17", {}),
        ("A,2024-01-16,AMC / B,2024-01-17,BMO", {}),
    ],
)
def test_a_column_of_tickers_is_taken_unasked(read, text, settings):
    found = read(text, **settings)
    assert good(found, "symbol") == [(FIRST, "A"), (SECOND, "B")]
    assert "its symbol's only" in found.layout


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("start,end / 2024-01-16,2024-01-17", "columns = { date ="),
        ("symbol,fiscalDateEnding / A,2023-12-31", "columns = { date ="),
        ("filingDate,reportDate / 2024-01-16,2023-12-31", "columns = { date ="),
        ("date,who / 2024-01-16,AAPL / 2024-01-17,MSFT", 'columns = { symbol = "who" }'),
        ("date,id / 2024-01-16,7203.T / 2024-01-17,0700.HK", 'columns = { symbol = "id" }'),
        ("date / 01/02/2024 / 03/04/2024", "date_order"),
    ],
)
def test_unclear_events_are_refused(read, text, remedy):
    with pytest.raises(InputError, match=re.escape(remedy)):
        read(text)


def test_a_date_in_a_list_that_cannot_be_read_is_counted(read):
    found = read("date / 2024-01-16 / Jan 30-31 / 2024-01-17 / 2024-01-17")
    assert found.rows["reason"].to_list() == [None, "unreadable date", None, "repeated row"]


@pytest.mark.parametrize("settings", [{"columns": {"close": 1}}, {"separator": "ab"}, {"timezone": "Mars"}])
def test_wrong_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        OutsideReadOptions(**settings)
