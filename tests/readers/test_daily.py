import datetime as dt
import random
from functools import partial

import numpy as np
import pytest
from pydantic import ValidationError

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers import ReadOptions


def days(header, *rows):
    lines = [header, *(f"{dt.date(2024, 1, 15) + dt.timedelta(i)},{row}" for i, row in enumerate(rows))]
    return "".join(f"{line}\n" for line in lines if line)


def test_usual_names_and_unused_columns(load):
    text = days("Date,RV,BPV,RV-,RV+,rv5_ss,RV 20min,nobs,note", "1e-4,9e-5,4e-5,6e-5,1e-4,2e-4,78,x")
    result = load(text, timezone=None)
    assert result.rows.to_dicts() == [
        {"line": 2, "kind": "daily", "ts": dt.datetime(2024, 1, 15), "rv5": 1e-4, "bv5": 9e-5}
        | {"rsv5_down": 4e-5, "rsv5_up": 6e-5, "rv20": 2e-4, "n_ticks": 78}
    ]
    assert (result.layout.format, result.layout.details["unused"]) == ("daily", "rv5_ss, note")


@pytest.mark.parametrize(
    "date",
    ["2000-01-13 00:00:00+01:00", "2000-01-13T00:00:00-05:00", "20000113", "13.01.2000", "13-Jan-00", "947721600"],
)
def test_the_date_is_the_written_one(load, date):
    assert load(f"date,rv5\n{date},0.0001\n", timezone="Asia/Tokyo").timestamps == ["2000-01-13 00:00:00"]


@pytest.mark.parametrize("key", ["venue", "2"])
def test_where_and_ignore_columns_apply(load, key):
    text = days("date,venue,rv5,bv5", "a,1e-4,9e-5", "b,2e-4,9e-5")
    result = load(text, where={key: "B"}, ignore_columns="bv5")
    assert result.rows.drop("kind").to_dicts() == [{"line": 3, "ts": dt.datetime(2024, 1, 16), "rv5": 2e-4}]
    assert result.ignored == {"header": 1, "left out by where": 1}
    with pytest.raises(InputError, match="Check `where`"):
        load(text, where={key: "c"})


def test_midnights_moved_to_another_zone_are_not_trusted(load):
    with pytest.raises(InputError, match=r"line 3: .*23:00"):
        load("date,rv5\n2000-03-24 00:00:00Z,1e-4\n2000-03-26 23:00:00Z,1e-4\n")
    assert "a day early" in load("date,rv5\n2000-03-23 15:00:00Z,1e-4\n").warnings[0]


def test_percent_units(load):
    text = days("date,rv5,rq5,return_oc,close,rskew5", "2.0,5.0,-1.5,100.0,0.5")
    with pytest.raises(InputError, match='`units = "percent"`'):
        load(text)
    result = load(text, units="percent")
    assert (result.rows.row(0)[3:], result.warnings) == ((2e-4, 5e-8, -0.015, 100.0, 0.5), [])
    assert "looks wrong" in load(text, units="decimal").warnings[-1]


@pytest.mark.parametrize("daily_volatility", [0.003, 0.01, 0.08])
def test_prices_tell_variances_from_volatilities_and_annualized_ones(load, daily_volatility):
    closes = 100 * np.exp(np.random.default_rng(0).normal(0, daily_volatility, 60).cumsum())

    def text(value):
        return days("date,rv,close", *(f"{value:.8f},{close}" for close in closes))

    assert load(text(daily_volatility**2)).warnings == []
    for wrong in (
        252 * daily_volatility**2,
        1e4 * daily_volatility**2,
        *[daily_volatility] * (daily_volatility < 0.05),
    ):
        with pytest.raises(InputError, match="`units = "):
            load(text(wrong))
    assert "looks wrong" in load(text(daily_volatility**2), units="percent").warnings[0]


def test_a_column_that_cannot_be_what_its_name_says(load):
    text = days("date,rv5,RQ,open_to_close", "1e-4,0.05,1.1", "2e-4,-1,-0.7", "2e-4,0.06,0.9")
    result = load(text)
    assert (result.rows.columns[3:], result.rows.height, len(result.warnings)) == (["rv5"], 3, 2)
    obeyed = load(text, columns={"rq5": "RQ"})
    assert obeyed.rows["rq5"].to_list() == [0.05, 0.06]
    assert "as `columns` says" in obeyed.warnings[0]


def test_a_bare_return_is_not_guessed(load):
    result = load(days("date,rv,return", "1e-4,0.01"))
    assert result.rows.columns[3:] == ["rv5"]
    assert 'return_cc = "return"' in result.warnings[0]


def test_no_header(load):
    text = "20010102 1.375e+01 +2.9e-01\n20010103 6.14e+00 -1.2e+00\n"
    for options in ({}, {"format": "daily"}):
        with pytest.raises(InputError, match="date = 1, rv5 = 2"):
            load(text, **options)
    rows = load(text, columns={"date": 1, "rv5": 2, "return_oc": 3}, units="percent").rows
    assert rows["return_oc"].to_list() == pytest.approx([0.0029, -0.012], abs=0)


def test_missing_and_bad_values_and_repeated_dates(load):
    text = days("date,rv5,bv", "1e-4,NA", ",1e-4", "-1e-4,1e-4", "1e-4,oops", *["2e-4,2e-4"] * 5)
    result = load(text + "2024-01-19,2e-4,2e-4\n2024-01-20,3e-4,2e-4\n")
    assert result.rows.select("rv5", "bv5").rows() == [(1e-4, None), (None, 1e-4), *[(2e-4, 2e-4)] * 4]
    repeated = dict.fromkeys([7, 12], "the date is repeated with other values")
    assert result.rejected == {4: "negative rv5", 5: "unreadable bv5", **repeated}
    assert result.ignored == {"header": 1, "repeated row": 1}


def test_symbols_share_dates(load):
    rows = load(",Symbol,rv5\n2024-01-15,.SPX,1e-4\n2024-01-15,.DJI,2e-4\n").rows
    assert rows.select("label", "rv5").rows() == [(".SPX", 1e-4), (".DJI", 2e-4)]


def test_a_last_number_that_lost_its_exponent(load):
    text = days("date,rv5", "1.25e-05", "1.35e-05", "1.45e-05", "1.55e-05")
    assert load(text[:-1]).rejected == {}
    for lost in (2, 5):
        assert load(text[:-lost]).rejected == {5: "the last line is cut off"}


@pytest.mark.parametrize("options", [{}, {"format": "daily"}])
def test_daily_prices_alone(load, options):
    with pytest.raises(InputError, match="ticks or intraday bars"):
        load(days("Date,Open,High,Low,Close", "2,4,1,3", "3,4,1,2"), **options)


def test_closes_or_returns_alone_are_taken_where_columns_names_them(load):
    closes = load(days("Date,Close", "3", "2"), format="daily", columns={"close": "Close"})
    assert closes.rows["close"].to_list() == [3, 2]
    text, columns = days("date,r", "0.8", "-1.1", "0.4"), {"return_cc": "r"}
    with pytest.raises(InputError, match="does not look like a daily decimal return"):
        load(text, columns=columns)
    assert load(text, columns=columns, units="percent").rows["return_cc"].to_list() == pytest.approx(
        [0.008, -0.011, 0.004]
    )


def test_ticks_with_a_column_named_rv_are_ticks(load):
    text = "time,price,rv\n" + "".join(f"2024-01-15 09:3{i},1.5,1e-4\n" for i in range(5))
    assert set(load(text).rows["kind"]) == {"trade"}


@pytest.mark.parametrize(
    "options",
    [
        {"format": "delimited", "columns": {"rv5": 2}},
        {"format": "delimited", "units": "percent"},
        {"format": "daily", "columns": {"bid": 2}},
        {"format": "daily", "columns": {"rv0": 2}},
    ],
)
def test_settings_of_another_format_are_refused(options):
    with pytest.raises(ValidationError, match=r"daily|role"):
        ReadOptions(**options)


@pytest.mark.parametrize("seed", range(5))
def test_every_line_is_kept_rejected_or_ignored(load, small_blocks, seed):
    rng = random.Random(seed)
    strays = ["", ",", "date,rv5", "# note", "2023-01-16,x", "soon,1e-4", "2023-01-17,1,2", "2024-01-15,1e-4"]
    lines = []
    for line in days("date,rv5", *(f"{i}e-4" for i in range(1, 15))).splitlines():
        lines += [line, *rng.sample(strays, len(lines) > 2 and rng.random() < 0.5)]
    result = load("\n".join([*lines, ""]))
    assert result.rows["rv5"].to_list() == [float(f"{i}e-4") for i in range(1, 15)]
    assert result.rows.height + result.n_rejected + result.ignored.total() == len(lines)


def test_damaged_files_end_in_rows_or_a_message(load, read_damaged):
    rng, readings = random.Random(0), []
    strays = [*'",;\t\n .-:0e', "9" * 25, "1e999", "NA", ""]
    for _ in range(50):
        text = days("date,symbol,rv5,rq,close,return_cc", *["A,1.5e-4,3e-8,100.5,0.01"] * 3)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(strays) + text[at + rng.choice([0, 1, 5, 40]) :]
        readings.append(partial(load, text, format="daily"))
    assert all(rows.height for rows in read_damaged(readings))


@pytest.mark.parametrize(
    ("name", "options", "count", "absent", "n_warnings"),
    [
        ("spx_oxford_man.csv", {}, 5017, "rv5_ss", 0),
        ("spy_2014_2019.csv", {}, 1495, "rq5", 1),
        ("sp500_bpq.csv", {"units": "percent"}, 4096, "rq5", 2),
        ("ibm_2001_2006.dat", {"units": "percent", "columns": {"rv5": 2, "return_oc": 3}}, 1507, "close", 0),
    ],
)
def test_real_files(load, shared, name, options, count, absent, n_warnings):
    result = load(shared / "data" / "daily" / name, timezone=None, **options)
    assert (result.rows.height, result.rejected, len(result.warnings)) == (count, {}, n_warnings)
    assert absent not in result.rows.columns
    assert 0.05 < (252 * result.rows["rv5"].mean()) ** 0.5 < 0.35


def test_negative_returns_as_spreadsheets_write_them(load):
    rows = load(days("date,rv5,return_oc", "1e-4,(0.012)", "1e-4,0.011-", "1e-4,0.01")).rows
    assert rows["return_oc"].to_list() == [-0.012, -0.011, 0.01]
