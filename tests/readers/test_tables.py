import pytest

from hfvol_dagster.errors import InputError

T = [f"2024-01-15 09:3{minute}:00" for minute in range(10)]


def table(header, *rows, separator=","):
    return "".join(
        f"{line}\n" for line in [header, *(f"{t}{separator}{row}" for t, row in zip(T, rows, strict=False))] if line
    )


def test_trades_with_every_column(load):
    text = table("DT,EX,SYMBOL,COND,SIZE,Price (USD),CORR", 'N,IBM,"",50,158.5,0', "P,IBM,F I,2,157.75,12")
    result = load(text, format="delimited")
    assert result.rows.drop("ts").rows() == [
        (2, "IBM", "trade", 158.5, 50.0, "N", "", False),
        (3, "IBM", "trade", 157.75, 2.0, "P", "F I", True),
    ]


def test_a_quote_is_priced_at_its_mid(load):
    rows = load(table("time,ask_price,<BID>", "10.5,10.0")).rows
    assert rows.drop("ts").to_dicts() == [{"line": 2, "kind": "quote", "price": 10.25, "bid": 10.0, "ask": 10.5}]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("time,price,size,maker", ["10.5,100,true", "10.75,3,True", "10.5,7,TRUE"]),
        ("time,bid,ask", ["10.5,10.55", "10.6,10.65"]),
        ("time,open,high,low,close,volume", ["10.5,11,10,10.75,5", "10.75,11,10.5,10.5,6"]),
    ],
)
def test_the_same_rows_without_a_header(load, header, rows):
    bare = load(table("", *rows))
    assert bare.rows.drop("line").equals(load(table(header, *rows)).rows.drop("line"))
    assert "no header" in bare.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        table("", "100,10.5", "300,10.6"),
        table("", "10.5,10.6,10.7"),
        table("time,Price (bid),Price (ask)", "10.5,10.6"),
        table("time,bid,size", "10.5,3"),
        table("time,volume", "3"),
    ],
)
def test_unclear_columns_ask_for_the_setting(load, text):
    with pytest.raises(InputError, match="`columns = "):
        load(text)


def test_columns_by_name_and_position(load):
    text = table("wann,bid,ask,wert", "1,2,105000")
    assert load(text, columns={"time": 1, "price": "Wert"}, price_scale=0.0001).prices == [10.5]
    with pytest.raises(InputError, match='Did you mean "wert"'):
        load(text, columns={"price": "wort"})


def test_symbols_side_by_side(load):
    result = load(table("time,C,BRK.B", "50.5,400.25", ",401", "51,oops"))
    assert result.rows.select("line", "label", "price").rows() == [
        (2, "C", 50.5),
        (2, "BRK.B", 400.25),
        (3, "BRK.B", 401.0),
        (4, "C", 51.0),
    ]
    assert (result.rejected, result.ignored["empty cell"]) == ({4: "unreadable price"}, 1)


def bars(*minutes):
    return "time,open,high,low,close\n" + "".join(f"2024-01-15 {9 + m // 60}:{m % 60:02},2,4,1,3\n" for m in minutes)


@pytest.mark.parametrize(
    ("minutes", "seconds"), [((0, 5, 10, 25), 300), ((25, 10, 5, 0), 300), ((0, 2, 4, 6, 7, 10), 60), ((0, 60), 3600)]
)
def test_bar_length_with_quiet_bars_left_out(load, minutes, seconds):
    assert set(load(bars(*minutes)).rows["bar_seconds"]) == {seconds}


def test_bar_length_comes_from_the_whole_file(load, small_blocks):
    assert set(load(bars(*range(0, 50, 5), *range(50, 70))).rows["bar_seconds"]) == {60}


def test_bar_settings(load):
    with pytest.raises(InputError, match="bar_length"):
        load(bars(0))
    assert load(bars(5), bar_length="5min", bar_stamp="end").timestamps == ["2024-01-15 09:00:00"]
    closes = table("time,close", "1.5", "1.6", "1.7")
    assert set(load(closes).rows["kind"]) == {"trade"}
    assert set(load(closes, bar_length=60).rows["kind"]) == {"bar"}


@pytest.mark.parametrize(
    "cell", ["1234.5", "1234,5", "1,234.50", "1.234,50", "1 234,5", "1'234.5", "$1,234.5", "1.2345E+3"]
)
def test_ways_to_write_a_number(load, cell):
    assert load(table("time;price", cell, separator=";")).prices == [1234.5]


def test_decimal_mark_comes_from_the_whole_file(load, small_blocks):
    def prices(*cells, **options):
        return load(table("time;price", *cells, separator=";"), **options).prices

    assert prices(*["1.234"] * 8, "999,5")[0] == 1234
    assert prices(*["1.234"] * 8, "1.2")[0] == 1.234
    assert prices("1,234", decimal=",") == [1.234]
    assert load(table("time,price", "1.234")).prices == [1.234]
    with pytest.raises(InputError, match=r"line 2: .*`decimal = "):
        prices(*["1,234"] * 8)


def test_mixed_decimal_marks_are_refused(load):
    with pytest.raises(InputError, match="mixes decimal marks"):
        load(table("time;price", "1.1", "1.2", "1.3", "1.4", "1,5", "1,6", "1,7", "1,625", separator=";"))


def test_bad_prices_are_rejected_but_zero_and_negative_stay(load):
    result = load(table("time,price", "0", "-1.5", "NaN", "inf", "", "2", "1.2.3", "3", "4", "1,5"))
    assert result.prices == [0, -1.5, 2, 3, 4]
    assert result.rejected == {**dict.fromkeys([4, 5, 6, 8], "unreadable price"), 11: "too many cells"}


def test_titles_notes_and_repeated_headers_are_counted(load):
    text = f"My export\nMade,2024-01-02\n\ntime,price\n{T[0]},1.5\n,\ntime,price\n{T[1]},2.5\nEnd of report\n"
    result = load(text)
    assert result.rows.select("line", "price").rows() == [(5, 1.5), (8, 2.5)]
    assert result.ignored == {"title": 2, "empty row": 2, "header": 1, "repeated header": 1, "note": 1}


def test_a_second_header_in_another_order_is_refused(load):
    with pytest.raises(InputError, match="line 5: a header with other columns"):
        load(table("time,price,size", "1.5,3", "1.5,4", "1.5,5") + table("time,size,price", "3,1.5"))


def test_a_row_that_lost_a_cell_is_rejected(load):
    assert load(table("time,price,size", "1.5,3", "1.5,4", "300", "1.5,5")).rejected == {4: "too few cells"}


def test_last_line_without_a_line_end(load):
    start = table("time,price", "158.25", "158.50", "158.75") + T[3]
    assert load(start + ",158.25").prices[-1] == 158.25
    for cut in (",158.2", ",158.", ",15"):
        assert load(start + cut).rejected == {5: "the last line is cut off"}
    assert "cut off" in load(table("time,price", "158.25", "158.5") + T[3] + ",158.2").warnings[0]


def test_mostly_rejected_rows_fail_the_file(load):
    with pytest.raises(InputError, match="line 3: 2 of 3 rows cannot be read"):
        load(table("time,price", "1.5", "x", "y"))


def test_units_and_totals_are_no_records(load):
    result = load(f"time,price,size\n,USD,shares\n{T[0]},1.5,3\nTotal,,3\n")
    assert (result.prices, result.rejected, result.ignored["note"]) == ([1.5], {}, 2)


def test_a_symbol_that_starts_late_is_not_dropped(load):
    result = load("time,AA,BB\n" + f"{T[0]},1.5,NA\n" * 600 + f"{T[1]},1.5,2.5\n")
    assert result.rows.select("label", "price").row(-1) == ("BB", 2.5)
    assert result.ignored["empty cell"] == 600


def test_bars_with_only_a_closing_time_ask_which_end_it_marks(load):
    text = bars(5, 10).replace("time", "Close time")
    with pytest.raises(InputError, match="bar_stamp"):
        load(text)
    assert load(text, bar_stamp="end").timestamps[0] == "2024-01-15 09:00:00"


def test_a_few_odd_bars_do_not_make_minute_bars_of_the_rest(load):
    assert set(load(bars(*range(0, 100, 5), 96)).rows["bar_seconds"]) == {300}
    with pytest.raises(InputError, match="unevenly spaced"):
        load(bars(*range(0, 100, 5), 31, 61, 96))


def test_trades_keep_the_quote_beside_them(load):
    text = table("time,bid,ask,price", "10.0,10.5,10.1", ",10.5,10.2")
    for options in ({}, {"columns": {"price": "price"}}):
        rows = load(text, **options).rows.select("kind", "price", "bid", "ask").rows()
        assert rows == [("trade", 10.1, 10.0, 10.5), ("trade", 10.2, None, 10.5)]


def test_an_epoch_unit_that_changes_within_the_file(load):
    timestamps = [1735689599, 1735689599999, 1735689600000000, 1735689600001000000, 173568960]
    result = load("time,price\n" + "".join(f"{timestamp},1.5\n" for timestamp in timestamps))
    assert [timestamp[17:23] for timestamp in result.timestamps] == ["59", "59.999", "00", "00.001"]
    assert list(result.rejected) == [6]


def test_roles_come_from_the_whole_file(load):
    late_trades = load("time,price,bid,ask\n" + f"{T[0]},,1.5,1.6\n" * 510 + f"{T[1]},1.55,1.5,1.6\n" * 600)
    assert late_trades.rows["kind"].to_list() == ["quote"] * 510 + ["trade"] * 600
    assert load(f"{T[0]},100,3\n" * 510 + f"{T[1]},100.5,7\n" * 600).prices[-1] == 100.5
    with pytest.raises(InputError, match="more than one price"):
        load("time,price,price\n" + f"{T[0]},1.5,1.5\n" * 510 + f"{T[1]},1.5,2.5\n" * 100)


@pytest.mark.parametrize(
    "rows",
    [
        [f"{T[0]},{size},{42000 + i}" for i, size in enumerate([0.5, 0.02, 1.25, 0.3, 2.5, 0.1])],
        [f"{T[0]},{size}" for size in (100, 5, 300, 20, 700, 1)],
        [f"{T[0]},{10.5 + i / 100},{400.5 + i}" for i in range(8)],
        [f"{42000 + i % 3},{T[0]},1.5" for i in range(12)],
    ],
    ids=["size before price", "sizes alone", "two symbols", "price before time"],
)
def test_headerless_columns_that_read_another_way(load, rows):
    with pytest.raises(InputError, match="`columns = "):
        load("\n".join([*rows, ""]))


def test_headerless_bars_with_close_before_open(load):
    def text(row):
        return "".join(f"2024-01-15 09:{i:02},{row.format(100 + i, 101 + i)}\n" for i in range(30))

    assert load(text("{0},{1},{0},{1},{1}.5,7")).rows.select("price", "size").row(0) == (101, 7)
    assert load(text("{1},{1},{0},{0}")).rows.select("open", "price").row(0) == (100, 101)


def test_a_bar_whose_range_contradicts_it(load):
    header = "time,open,high,low,close"
    result = load(table(header, "2,4,1,3", "2,4,1,5", "2,4,1,3", "2,4,1,0"))
    assert (result.prices, result.rejected) == ([3, 3, 0], {3: "high or low contradicts open or close"})
    with pytest.raises(InputError, match=r"line 2: in 2 bars.*`columns = "):
        load(table(header, "2,3,4,1", "2,3,4,1"))


def test_mixed_bar_lengths(load):
    text = bars(*range(30), *range(30, 180, 5))
    with pytest.raises(InputError, match="line 33: it mixes bar lengths: 300 s here, and 60 s elsewhere"):
        load(text)
    assert "300 s apart" in load(text, bar_length=60).warnings[0]


def test_real_files_with_several_symbols(load, shared):
    side_by_side = load(shared / "data/taq/one_minute.csv.gz").rows["label"].value_counts()
    assert dict(side_by_side.rows()) == {"STOCK": 8602, "MARKET": 8602}
    long = load(shared / "data/taq/three_symbols.csv.gz")
    assert (long.rows["label"].n_unique(), long.rejected) == (3, {})
