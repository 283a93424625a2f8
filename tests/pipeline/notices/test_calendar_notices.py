"""Days that a calendar lacks or has wrong, and days that one cleaning rule takes."""

import datetime as dt

import polars as pl
import pytest

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.exchanges import exchange
from tests.studies import ticks, trading_days

UNTIL = "realized_measures"


def moved(rows, days):
    return rows.with_columns(pl.col("time") + dt.timedelta(days=days))


def notices(study, symbol="A"):
    return " ".join(study.save().build(UNTIL).notices(symbol))


def test_a_full_session_on_a_closed_day_is_named_and_a_setting_adds_it(study):
    days = trading_days(5, "2024-03-04")
    saturday, half_sunday = moved(ticks(days[-1:], seed=1), 1), moved(ticks(days[-1:], seed=2), 2).head(40)
    study.add("A", pl.concat([ticks(days), saturday, half_sunday]))
    assert "a full session on 2024-03-09, when XNYS is closed" in notices(study)
    study.settings["symbols"]["A"]["closures"] = [dt.date(2024, 3, 9)]
    assert "full session" not in notices(study)
    study.settings["symbols"]["A"] |= {"closures": [], "openings": [dt.date(2024, 3, 9)]}
    assert "full session" not in notices(study)
    status, variance = study.sql("select status, rv5 from realized_measures where date = '2024-03-09'").row(0)
    assert (status, variance) == ("ok", pytest.approx(saturday["price"].log().diff().pow(2).sum()))


def test_a_calendar_that_ends_warns_a_month_ahead_and_goes_on_with_stated_hours(study):
    last = exchange("XSHG").last
    days = get_calendar("XSHG").trading_days(last - dt.timedelta(60), last)
    study.add("A", ticks(days[:5], calendar="XSHG"), calendar="XSHG")
    assert "ends on" not in notices(study)
    study.write("inbox/A/late.csv", ticks(days[-3:], calendar="XSHG"))
    assert f"The calendar XSHG ends on {last}" in notices(study)
    study.write("inbox/A/next.csv", moved(ticks(days[-1:], calendar="XSHG"), 14))
    assert "so these have no measures. Upgrade it with `pip install --upgrade exchange_calendars`" in notices(study)
    study.settings["symbols"]["A"]["hours_after_calendar"] = ["09:30", "11:30", "13:00", "15:00"]
    assert "calendar XSHG" not in notices(study)
    rows = study.sql(
        f"select date, status, n_returns, rv5 from realized_measures where date >= '{days[-1]}' order by 1"
    )
    assert rows.height == 11
    assert rows.row(-1) == pytest.approx((days[-1] + dt.timedelta(14), "ok", 48, rows["rv5"][0]))


def test_the_rule_that_takes_most_of_a_day_is_named(study):
    rows = ticks(days := trading_days(3))
    price, second_day = pl.col("price"), pl.col("time").dt.date() == days[1]
    study.add("A", rows.select("time", bid=price + 0.01, ask=price - 0.01))
    study.add(
        "B", rows.with_columns(price=pl.when(second_day & (pl.int_range(pl.len()) % 4 > 0)).then(0).otherwise(price))
    )
    study.add("C", pl.concat([rows, *(rows.with_columns(pl.col("time") - dt.timedelta(hours=h)) for h in (7, 8))]))
    assert "crossed_quote removed most of the rows on 3 days" in notices(study)
    assert "Bid and ask look swapped" in notices(study)
    assert "Check timezone and calendar" not in notices(study)
    assert f"non_positive_price removed most of the rows on 1 day: {days[1]}." in notices(study, "B")
    assert "The rule" not in notices(study, "C")
