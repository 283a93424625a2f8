"""JSON documents and JSON Lines. The rows are made up; the layouts are the vendors'."""

import datetime as dt
import gzip
import json
import random
from functools import partial

import pandas as pd
import pytest

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers import ReadOptions
from hfvol_dagster.readers.table import NAMES_LINE, json_columns, json_text, open_table

START = 1_710_768_600
# time, open, high, low, close, volume
BARS = [(START + 60 * n, 100.25 + n, 102.5 + n, 99.5 + n, 101.25 + n, (7, 310, 45, 1200)[n % 4]) for n in range(12)]
CLOSES = [bar[4] for bar in BARS]
TIMESTAMPS = [str(dt.datetime(2024, 3, 18, 13, 30 + n)) for n in range(12)]


def iso(seconds):
    return dt.datetime.fromtimestamp(seconds, dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def lines(values):
    return "".join(json.dumps(value) + "\n" for value in values)


def records(names="t o h l c v", time=lambda seconds: seconds * 1000):
    return [dict(zip(names.split(), (time(bar[0]), *bar[1:]), strict=True)) for bar in BARS]


def as_strings(*more):
    return [[str(t * 1000), *map(str, rest), *more] for t, *rest in BARS]


def trades(count=12):
    return [{"time": START + n, "price": 100.5 + n % 7} for n in range(count)]


COLUMNS = dict(zip(("t", "open", "high", "low", "close", "volume"), map(list, zip(*BARS, strict=True)), strict=True))
YAHOO_META = {"symbol": "XYZ", "regularMarketTime": START, "tradingPeriods": [[{"start": START, "end": START + 60}]]}
BAR_LAYOUTS = {
    "records": records("time open high low close volume", iso),
    "binance": [[t * 1000, *map(str, rest), t * 1000 + 59_999, "1.5", 3, "1.5", "1.5", "0"] for t, *rest in BARS],
    "ccxt": [[t * 1000, *rest] for t, *rest in BARS],
    "okx": {"code": "0", "msg": "", "data": as_strings("5.5", "5.5", "1")},
    "bybit": {"retCode": 0, "retMsg": "OK", "result": {"symbol": "XYZ", "list": as_strings("5.5")}, "time": START},
    "kraken": {"error": [], "result": {"XYZ": [[*bar[:5], bar[4], bar[5], 3] for bar in BARS], "last": START}},
    "polygon": {"ticker": "XYZ", "resultsCount": 12, "results": records(), "status": "OK", "request_id": "6a7e"},
    "alpaca": {"bars": {"XYZ": records(time=iso)}, "next_page_token": None},
    "pages": [{"results": records()[:5], "count": 5}, {"results": records()[5:], "count": 7}],
    "finnhub": {"s": "ok"} | {name[0]: column for name, column in COLUMNS.items()},
    "yahoo": {
        "chart": {
            "result": [
                {
                    "meta": YAHOO_META | {"validRanges": ["1d", "5d"]},
                    "timestamp": COLUMNS["t"],
                    "indicators": {"quote": [{name: COLUMNS[name] for name in list(COLUMNS)[:0:-1]}]},
                }
            ],
            "error": None,
        }
    },
    "alpha vantage": {
        "Meta Data": {"2. Symbol": "XYZ", "3. Last Refreshed": TIMESTAMPS[-1]},
        "Time Series (1min)": {
            timestamp: {f"{n}. {name}": str(bar[n]) for n, name in enumerate(COLUMNS) if n}
            for timestamp, bar in zip(TIMESTAMPS, BARS, strict=True)
        },
    },
    "names beside": {"candles": {"columns": list(COLUMNS), "data": BARS}},
    "names on top": [list(COLUMNS), *BARS],
    "keyed by date": {"2024-03-18": records(time=lambda seconds: iso(seconds)[11:19])},
}


@pytest.fixture
def cells(tmp_path):
    """The names and the first rows that the container hands on."""

    def cells(text, **options):
        (tmp_path / "file").write_text(text)
        head = open_table(tmp_path / "file", ReadOptions(**options)).head
        names = head.pop(0).cells if head[0].line == NAMES_LINE else None
        return names, [row.cells for row in head]

    return cells


@pytest.mark.parametrize("layout", BAR_LAYOUTS)
def test_bars_as_apis_give_them(load, layout):
    for indent in (None, 2):
        result = load(json.dumps(BAR_LAYOUTS[layout], indent=indent))
        assert (result.timestamps, result.prices, result.n_rejected) == (TIMESTAMPS, CLOSES, 0)
        assert result.rows["low"].to_list() == COLUMNS["low"]


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "values"])
@pytest.mark.parametrize("time_is_index", [False, True])
def test_what_pandas_writes(load, orient, time_is_index):
    frame = pd.DataFrame(COLUMNS).assign(t=pd.to_datetime(COLUMNS["t"], unit="s"))
    frame = frame.set_index("t") if time_is_index and orient not in ("records", "values") else frame
    result = load(frame.to_json(orient=orient, date_format="iso"))
    assert (result.timestamps, result.prices) == (TIMESTAMPS, CLOSES)


@pytest.mark.parametrize(
    "encode", [str.encode, lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))]
)
@pytest.mark.parametrize("write", [lines, partial(json.dumps, indent=1), lambda rows: "".join(map(json.dumps, rows))])
def test_lines_documents_and_records_end_to_end(load, encode, write):
    assert load(encode(write(records()))).prices == CLOSES


def test_text_in_brackets_is_no_json(load):
    assert load("[Time],[Price]\n2024-03-18 09:30:00,1.5\n").prices == [1.5]


def test_keys_of_symbols_become_a_column(load):
    text = json.dumps({"bars": {"AAA": records()[:3], "BRK.B": records()[3:]}})
    assert load(text).rows["label"].to_list() == ["AAA"] * 3 + ["BRK.B"] * 9
    assert load(text, table="bars.BRK.B").prices == CLOSES[3:]


def test_a_value_beside_the_rows_that_differs_by_page_is_a_column(cells):
    pages = [{"arg": {"channel": "trades", "which": name}, "ts": START, "data": trades(1)} for name in ("A", "B")]
    assert cells(lines(pages)) == (("time", "price", "arg.which"), [(str(START), "100.5", name) for name in "AB"])


def test_a_stream_keeps_case_and_digits(cells):
    trade = {"e": "trade", "E": START * 1000, "t": 12, "T": 1710768600123456789, "p": "0.10", "m": True}
    text = lines([{"result": None, "id": 1}, *[{"stream": "x@trade", "data": trade}] * 2])
    names, rows = cells(text)
    assert (names, rows[-1]) == (tuple(trade), ("trade", "1710768600000", "12", "1710768600123456789", "0.10", "true"))


def test_nanoseconds_pass_through_no_float(load):
    for timestamp in ("1710768600999999999", "1710768600.999999999"):
        assert load(f'[{{"time": {timestamp}, "price": 1.5}}]').timestamps == ["2024-03-18 13:30:00.999999"]


def test_nested_values_get_dotted_names(cells):
    candle = {"time": iso(START), "mid": {"o": "1.1"}, "bids": [{"price": "1.0"}, {"price": "0.9"}], "codes": [14, 41]}
    names, rows = cells(json.dumps({"instrument": "EUR_USD", "granularity": "M1", "candles": [candle]}))
    assert names == ("time", "mid.o", "bids.0.price", "codes", "symbol")
    assert rows == [(iso(START), "1.1", "1.0", "14,41", "EUR_USD")]


def test_a_record_with_only_its_time_further_in(load):
    assert load(lines({"time": {"$date": iso(bar[0])}, "price": bar[4]} for bar in BARS)).prices == CLOSES


def test_each_record_keeps_the_values_beside_it(cells):
    _, rows = cells(lines({"stream": name, "data": trade} for name, trade in zip("abab", trades(4), strict=True)))
    assert [row[-1] for row in rows] == list("abab")


def test_deep_rows_are_searched_once(load):
    assert load('[{"0":' * 15 + json.dumps(records()) + "}]" * 15).prices == CLOSES


def test_a_page_that_failed_is_counted(load):
    result = load(json.dumps([{"results": trades(5)}, {"error": "slow down"}, {"results": trades(3)}]))
    assert (len(result.prices), list(result.rejected)) == (8, [6])


def test_table_chooses_among_lists(load):
    text = json.dumps({"result": {"trades": trades(30), "quotes": trades(2)}})
    with pytest.raises(InputError, match=r'2 lists of rows.*table = "result.trades"'):
        load(text)
    assert len(load(text, table="result.quotes").prices) == 2
    with pytest.raises(InputError, match=r'Did you mean "result.trades"'):
        load(text, table="result.trade")


@pytest.mark.parametrize(
    "reply",
    [
        {"code": -1121, "msg": "Invalid symbol."},
        {"error": ["EQuery:Invalid symbol."]},
        {"retCode": 10001, "retMsg": "Invalid symbol.", "result": {}, "time": START * 1000},
        {"Information": "Invalid symbol."},
        {"errors": [{"code": 4, "detail": "Invalid symbol."}]},
        {"chart": {"result": None, "error": {"code": "Not Found", "description": "Invalid symbol."}}},
        ["error", 10020, "Invalid symbol."],
    ],
)
def test_an_error_reply_is_quoted(load, reply):
    with pytest.raises(InputError, match=r"holds no rows.*Invalid symbol"):
        load(json.dumps(reply))


@pytest.mark.parametrize("as_row", [dict, lambda trade: list(trade.values())])
def test_damaged_lines_are_rejected_with_their_line(load, monkeypatch, as_row):
    monkeypatch.setattr(json_columns, "BLOCK_ROWS", 5)
    text = lines(map(as_row, trades())).splitlines()
    text[3], text[5], text[7], text[11] = text[3][:9], "", '{"error": "slow down"}', text[11][:-2]
    result = load("\n".join(text))
    assert (result.rows["line"].to_list(), list(result.rejected)) == ([1, 2, 3, 5, 7, 9, 10, 11], [4, 8, 12])


def test_a_log_may_start_in_the_middle_of_a_line(load):
    result = load(lines(trades())[7:])
    assert (len(result.prices), list(result.rejected)) == (11, [1])


def test_a_late_key_is_read_and_named(load, monkeypatch):
    monkeypatch.setattr(json_columns, "BLOCK_ROWS", 400)
    result = load(lines([*trades(600), {"time": START + 600, "price": 100.5, "size": 3}]))
    assert result.rows["size"].to_list() == [None] * 600 + [3]
    assert any('"size" first appears in line 601' in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[" * 1_000_000, "nested too deeply"),
        ('{"a":' * 40 + "1" + "}" * 40, "nested more than 32"),
        (json.dumps([{"time": START, "price": "1" * 2**21}]), "cell is longer"),
        (lines(trades(30)) + json.dumps({"price": "1" * 2**21}), "line is longer"),
        (lines({"time": START} | {f"key{n}.{m}": 1 for m in range(2500)} for n in range(2)), "more than 5,000 columns"),
        (json.dumps(trades())[:-30], "line 1, character .*cut off"),
        (json.dumps({"t": COLUMNS["t"], "c": CLOSES[1:]}), '"c" has 11 values for 12 times'),
        ('{"2024-03-18 09:30": {"price": 1}, "2024-03-18 09:30": {"price": 2}}', "comes twice"),
    ],
    ids=range(8),
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize("limit", ["MAX_DOCUMENT_BYTES", "MAX_DOCUMENT_VALUES"])
def test_only_a_document_has_a_size_limit(load, monkeypatch, limit):
    monkeypatch.setattr(json_text, limit, 20)
    assert len(load(lines(trades())).prices) == 12
    with pytest.raises(InputError, match="Save it as JSON Lines"):
        load(json.dumps(trades()))


def test_damaged_files_end_in_rows_or_a_message(load, read_damaged):
    rng = random.Random(0)

    def damaged(text):
        place = rng.randrange(len(text))
        return text[:place] + rng.choice(["", rng.choice('[]{}",:7\n') + text[place + 1 :]])

    texts = [lines(records()), *map(json.dumps, BAR_LAYOUTS.values())]
    assert read_damaged(partial(load, damaged(text)) for text in texts * 3)
