"""Small inputs that break comparable tools, through the whole pipeline."""

import datetime as dt
import math
import os
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from tests.studies import ScratchStudy, assert_same_tables, ticks, trading_days

DAYS = trading_days(3)
UNTIL = "realized_measures"


def measures(study, *columns):
    return study.sql(f"select {', '.join(columns)} from realized_measures order by symbol, date").rows()


def flat(date, price):
    return ticks([date]).with_columns(price=pl.lit(price))


def test_daylight_saving(study):
    study.add("A", "time,price\n2024-01-02 09:30,1\n2024-07-01 09:30,2\n", timezone="America/New_York").build(
        "clean_prices"
    )
    assert study.sql("select ts::varchar from clean_prices").rows() == [
        ("2024-01-02 14:30:00",),
        ("2024-07-01 13:30:00",),
    ]


def test_24_hour_market(study):
    timestamps = pl.datetime_range(dt.datetime(2015, 1, 4, 22), dt.datetime(2015, 1, 9, 22), "1m", eager=True)
    bids = 1.2 + 1e-5 * np.random.default_rng(0).integers(-1, 2, len(timestamps)).cumsum()
    study.add("A", pl.DataFrame({"time": timestamps, "bid": bids, "ask": bids + 1e-4}), calendar="fx").build(UNTIL)
    assert measures(study, "dayofweek(date)", "status", "n_returns") == [(day, "ok", 288) for day in range(1, 6)]
    assert study.sql("select count(*) from clean_prices").item() == len(timestamps)


def test_cut_off_file(study):
    coins, days = ticks(DAYS[:1], calendar="24/7"), trading_days(5)
    stock = ticks([days[0], days[1], *days[3:]]).filter(
        (pl.col("time").dt.date() != days[0]) | (pl.col("time").dt.hour() < 18)
    )
    study.add("COIN", coins.head(114), calendar="24/7").add("STOCK", stock).build(UNTIL)
    assert measures(study, "status", "rv5 is null", "return_cc is null") == [
        ("early_end", False, True),
        ("early_end", False, True),
        ("ok", False, True),
        ("missing", True, True),
        ("ok", False, True),
        ("ok", False, False),
    ]


def test_a_day_that_is_not_ok_may_take_its_squared_return(study):
    study.add("A", ticks(DAYS[:1]).head(40), measures={"not_ok_days": "squared_return"}).build(UNTIL)
    assert measures(study, "status", "flag", "rv5 = return_oc * return_oc", "bv5") == [
        ("ok", "squared_return", True, None)
    ]


def test_price_scale(study):
    rows, hundredth = ticks(DAYS, price=1211.84), pl.col("price") * 0.01
    second_file = pl.col("time").dt.date() == DAYS[2]
    study.add("A", rows).add("B", rows.with_columns(hundredth)).add("C", rows.filter(~second_file))
    study.write("inbox/C/next.csv", rows.filter(second_file).with_columns(hundredth))
    study.add("D", pl.concat([rows[:100], rows[100:].with_columns(hundredth)]))
    built = study.build(UNTIL)
    a, b, c, d = np.reshape(measures(study, "rv5"), (4, 3))
    assert b == pytest.approx(a, rel=1e-9, abs=0)
    assert c == pytest.approx(a, rel=1e-9, abs=0)
    assert d[1] > 1
    assert measures(study, "status", "flag", "return_cc is null")[8:11] == [
        ("ok", "scale_break", True),
        ("ok", None, True),
        ("scale_break", None, False),
    ]
    assert any("scale_break" in notice and str(DAYS[2]) in notice for notice in built.notices("C"))


@pytest.mark.parametrize(
    ("close", "splits", "expected"),
    [
        (127.58, {str(DAYS[1]): "4:1"}, (None, pytest.approx(0.0124, abs=5e-5))),
        (127.58, {}, ("suspected_split", None)),
        (127.58, {str(DAYS[1]): 1}, (None, pytest.approx(math.log(127.58 / 504.05)))),
        (504.05 * 0.61, {}, (None, pytest.approx(math.log(0.61)))),
        (504.05, {str(DAYS[1]): 4}, ("suspected_split", None)),
    ],
    ids=["declared", "undeclared", "declared real", "a real fall", "declared on adjusted prices"],
)
def test_split(study, close, splits, expected):
    study.add("A", pl.concat([flat(DAYS[0], 504.05), flat(DAYS[1], close)]), splits=splits).build(UNTIL)
    assert measures(study, "flag", "return_cc")[1] == expected


def test_a_lunch_break_and_an_early_close(study):
    day = dt.date(2023, 6, 1)
    step_over_lunch = pl.when(pl.col("time").dt.hour() < 3).then(100.0).otherwise(101.0)
    study.add("A", ticks([day], calendar="XTKS").with_columns(price=step_over_lunch), calendar="XTKS")
    study.add("B", flat(dt.date(2024, 11, 29), 5.0)).build(UNTIL)
    assert measures(study, "status", "n_returns", "rv5") == [
        ("ok", 60, pytest.approx(math.log(1.01) ** 2)),
        ("ok", 42, 0),
    ]


def zone_warnings(built, symbol):
    return [notice for notice in built.notices(symbol) if "time zone looks wrong" in notice]


@pytest.mark.parametrize("calendar", ["XNYS", "fx"])
def test_wrong_zone(study, calendar):
    rows = ticks(trading_days(20, "2024-04-01", calendar), calendar=calendar).unique("time", maintain_order=True)
    third_week = pl.col("time").is_between(dt.datetime(2024, 4, 14), dt.datetime(2024, 4, 20))
    shifted = rows.with_columns(pl.col("time") - pl.duration(hours=third_week.cast(pl.Int32)))
    study.add("RIGHT", rows, calendar=calendar).add("PART", shifted, calendar=calendar)
    built = study.add("ALL", rows, calendar=calendar, timezone="America/New_York").build("raw_ticks", publish=False)
    assert zone_warnings(built, "RIGHT") == []
    assert f"1 h earlier than the hours of {calendar} from 2024-04-15 to 2024-04-19." in zone_warnings(built, "PART")[0]
    assert "4 h later" in zone_warnings(built, "ALL")[0]


@pytest.mark.parametrize(("name", "calendar"), [("SPXUSD", "XNYS"), ("EURUSD", "fx")])
def test_wrong_zone_on_real_files(study, shared, name, calendar):
    files = [str(shared / f"data/histdata/HISTDATA_COM_ASCII_{name}_M12019.zip")]
    study.add("WRONG", files=files, calendar=calendar, timezone="America/New_York")
    built = study.add("RIGHT", files=files, calendar=calendar, timezone="Europe/London-5h").build(
        "raw_ticks", publish=False
    )
    assert zone_warnings(built, "RIGHT") == []
    (warning,) = zone_warnings(built, "WRONG")
    assert "from 2019-03-11 to 2019-03-29 and 2019-10-28 to 2019-11-01." in warning


def test_the_machines_zone_and_locale_change_nothing(study, tmp_path):
    elsewhere = ScratchStudy(tmp_path / "elsewhere")
    for home in (study, elsewhere):
        home.add("A", ticks(DAYS).with_columns(pl.col("time") - dt.timedelta(hours=5)), timezone="America/New_York")
    study.build(UNTIL)
    command = [sys.executable, "-c", "from hfvol_dagster.cli.commands import main; main()", "run", "--until", UNTIL]
    environment = os.environ | {
        "TZ": "Asia/Kathmandu",
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "HFVOL_HOME": str(elsewhere.path),
    }
    subprocess.run(command, env=environment, check=True, capture_output=True)
    assert_same_tables(study, elsewhere)
