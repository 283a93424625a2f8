"""Data that would give a wrong number that looks right."""

import datetime as dt

import polars as pl
import pytest

from tests.studies import ticks, trading_days

DAYS = trading_days(12)
UNTIL = "realized_measures"
DAILY = pl.DataFrame({"date": DAYS, "rv5": 1e-4, "rsv5_down": 5e-5, "open": 100.0, "close": 101.0})


def changed(column, value):
    return DAILY.with_columns(DAILY[column].clone().scatter(5, value))


@pytest.mark.parametrize(
    ("column", "value", "status"),
    [("rv5", 999, "impossible"), ("rsv5_down", 0.01, "impossible"), ("close", 10.1, "scale_break")],
)
def test_an_impossible_daily_row_is_not_ok(study, column, value, status):
    notices = study.add("A", changed(column, value), format="daily").build(UNTIL).notices("A")
    assert study.sql("select date, status from realized_measures where status != 'ok'").rows() == [(DAYS[5], status)]
    assert f"(1 {status}): {DAYS[5]}" in notices[0]
    assert study.sql("select max(abs(return_cc)) from realized_measures where status = 'ok'").item() < 0.02


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (changed("rv5", 1.0), f"over 1,000 times its median on {DAYS[5]}"),
        (changed("date", dt.date(2025, 3, 5)), f"no data between {DAYS[-1]} and 2025-03-05"),
        (pl.concat([ticks(DAYS[:2], seed, minutes=1) for seed in (0, 1)]), "the timestamps have no seconds"),
        (ticks(DAYS[:2], minutes=15), 'bar_length = "15min"'),
        (ticks(DAYS[:2]).with_columns(ticker=pl.lit("AAPL")), "the rows are of AAPL"),
    ],
    ids=["other units", "stray date", "lost seconds", "closes of bars", "another ticker"],
)
def test_suspect_data_gets_a_notice(study, rows, words):
    assert words in " ".join(study.add("A", rows).build(UNTIL, publish=False).notices("A"))


def test_added_files_inherit_no_units_and_are_not_read_twice(study):
    study.write("percent.csv", DAILY[:6].with_columns(pl.col("rv5", "rsv5_down") * 1e4))
    study.write("decimal.csv", DAILY[6:])
    assert study.hfvol("add", "A", "percent.csv", "--units", "percent", "--calendar", "XNYS").exit_code == 0
    assert study.hfvol("add", "A", "decimal.csv").exit_code == 0
    assert "reads this file already" in study.hfvol("add", "A", "*.csv", "--units", "decimal").stderr
    study.build(UNTIL)
    assert study.sql("select rv5 from realized_measures")["rv5"].to_list() == pytest.approx([1e-4] * 12)


def test_a_target_that_is_only_part_of_the_variance_is_named(study):
    study.settings["forecast"]["models"] = [
        {"model": "har", "name": target, "target": target} for target in ("rsv5_down", "rv5_ss", "rv5_overnight", "pav")
    ]
    notices = study.add("A", ticks(trading_days(2))).build("raw_ticks", publish=False).notices("A")
    assert [text.split()[3] for text in notices if "whole variance" in text] == ["rsv5_down"]
