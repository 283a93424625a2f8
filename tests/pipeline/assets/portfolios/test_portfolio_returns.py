import polars as pl
import pytest

from tests.studies import ticks, trading_days


def test_a_book_of_one_symbol_has_its_returns_and_a_file_of_weights_is_watched(study):
    days = trading_days(8)
    study.add("A", ticks([*days[:3], *days[4:]])).add("B", ticks(days, seed=1))
    study.write("held.csv", f"date,A,B\n{days[0]},1,1\n")
    study.settings["portfolios"] = {"one": {"weights": {"A": 1}}, "two": {"weights": "held.csv"}}
    study.save().build("portfolio_returns")
    columns = "date, return_cc, return_since_close, days_since_close"
    own = study.sql(f"select {columns} from realized_measures where symbol = 'A' order by date")
    assert study.sql(f"select {columns} from portfolio_returns where portfolio = 'one' order by date").equals(own)

    study.write("held.csv", f"date,A,B\n{days[0]},-2,0\n")
    study.build("portfolio_returns")
    short = study.sql("select return_since_close from portfolio_returns where portfolio = 'two' order by date")
    assert short.to_series().to_list() == pytest.approx(
        own.select(-2 * pl.col("return_since_close")).to_series().to_list()
    )


def test_a_loss_counts_although_the_position_is_sold_before_the_hole_ends(study):
    days = trading_days(5)
    study.add("A", pl.concat([ticks(days[:3]), ticks(days[3:], price=72)])).add("B", ticks([*days[:3], days[4]]))
    study.write("held.csv", f"date,A,B\n{days[0]},1,0\n{days[3]},0,0\n")
    study.settings["portfolios"] = {"book": {"weights": "held.csv", "value": 10}}
    study.save().build("portfolio_returns")
    crash = study.sql(f"select return_cc from realized_measures where symbol = 'A' and date = '{days[3]}'").item()
    last = study.sql(f"select return_since_close, return_money from portfolio_returns where date = '{days[4]}'")
    assert last.row(0) == pytest.approx((crash, 10 * crash))
