import math
import re

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.pipeline.notices import graded_notices
from hfvol_dagster.report import Results, render_report
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.notice import Notice, Severity, rank_notices
from hfvol_dagster.report.record import Record
from hfvol_dagster.report.sections.returns import track_record
from tests.report.pages import HOSTILE, data, source, text
from tests.studies import ticks, trading_days


def own(study, table):
    return study.sql(f"from {table} where symbol <> 'M'")


def test_the_headline_equals_the_tables(full):
    (row,) = own(full, "reports").to_dicts()
    best = own(full, "forecast_scores").filter(horizon=1).sort("qlike")["model"][0]
    forecast = own(full, "forecasts").filter(model=best, horizon=1).sort("origin").row(-1, named=True)
    chosen = {"model": best, "method": "student_t", "level": 0.01}
    tail = own(full, "risk_forecasts").filter(**chosen, origin=forecast["origin"]).row(0, named=True)
    test = own(full, "risk_backtests").filter(**chosen).row(0, named=True)

    assert {name: row[name] for name in chosen} == chosen
    assert row["target"] == forecast["target"] == trading_days(106)[-1]
    assert row["annualized_volatility"] == pytest.approx(math.sqrt(252 * forecast["variance"]))
    assert (row["value_at_risk"], row["expected_shortfall"]) == (tail["value_at_risk"], tail["expected_shortfall"])
    assert (row["binomial_p"], row["days"], row["days_not_ok"]) == (test["binomial_p"], 105, 1)
    assert row["verdict"] in ("too few days", "fails")

    answer = text(full, HOSTILE, "next-day")
    assert f"{tail['volatility'] * 252**0.5:.1%} Volatility, annualized" in answer
    assert f"{row['annualized_volatility']:.1%} Volatility within trading hours" in answer
    assert f"{tail['value_at_risk']:.2%} Value at risk (VaR) at 1%" in answer
    assert f"{tail['expected_shortfall']:.2%} Expected shortfall" in answer
    multiple = -tail["value_at_risk"] / tail["volatility"]
    assert f"{multiple:.2f} times the day's volatility of {tail['volatility']:.2%}" in answer
    assert "1 of 105 days (1 missing)" in text(full, HOSTILE, "faults")


def test_the_charts_put_each_value_on_its_day(full):
    page, (row,) = data(full, HOSTILE), own(full, "reports").to_dicts()

    def drawn(figure):
        (trace,) = (
            trace for trace in page["figures"][figure]["traces"] if trace.get("legendrank") == 0 and trace["visible"]
        )
        return {day: y for day, y in zip(page["days"], trace["y"], strict=True) if y is not None}

    forecasts = own(full, "forecasts").filter(pl.col("target") <= row["last_date"], model=row["model"], horizon=1)
    volatilities = {str(day): 100 * (252 * value) ** 0.5 for day, value in forecasts["target", "variance"].rows()}
    assert drawn("forecasts-0") == pytest.approx(volatilities, rel=1e-3)
    outcomes = own(full, "risk_outcomes").filter(model=row["model"], method=row["method"], level=0.01)
    limits = {str(day): 100 * value for day, value in outcomes["target", "value_at_risk"].rows()}
    assert drawn("returns-0") == pytest.approx(limits, rel=1e-3)
    assert page["figures"]["returns-0"]["traces"][-1]["x"] == sorted(map(str, outcomes.filter("violated")["target"]))


def test_the_sections_come_in_order_and_render_the_same_again(full):
    page, context = source(full, HOSTILE), full.context(HOSTILE)
    order = "next-day returns breaches verdict path faults quality trust risk forecasts volatility facts betas settings"
    assert " ".join(re.findall(r'<section[^>]* id="([\w-]+)"', page)) == order
    same = render_report(Results(context.store, context.settings, graded_notices(context))) == page
    assert same


def test_only_simulated_data_is_labelled_so(full):
    assert [("Simulated data" in source(full, symbol)) for symbol in (HOSTILE, "M")] == [True, False]
    assert (full.home.reports / "index.html").read_text(encoding="utf-8").count(">simulated<") == 1


def test_sections_without_data_say_why(study):
    days = trading_days(50)
    daily = pl.DataFrame({"date": days, "rv5": 1e-4 * np.random.default_rng(0).lognormal(0, 0.4, len(days))})
    study.add("ONE", ticks(days[:1])).add("FLAT", ticks(days[:40]).with_columns(price=100.0)).add("DAILY", daily)
    study.build()

    assert "it needs 35 ok days on which the price moved, and the data has 1." in text(study, "ONE", "next-day")
    assert "and the data has 0." in text(study, "FLAT", "forecasts")
    assert "the price never moved" in text(study, "FLAT", "volatility")
    for symbol, why in (("ONE", "a provisional one needs 40 usable days"), ("FLAT", "as there is no forecast")):
        assert why in text(study, symbol, "risk")
        assert text(study, symbol, "betas") == "Betas No market is set for this symbol."
    assert "Nothing to describe" in text(study, "ONE", "facts")
    assert "close-to-close returns" in text(study, "DAILY", "risk")
    assert "Signature plots. This needs intraday prices" in text(study, "DAILY", "volatility")
    assert "no open-to-close returns" in text(study, "DAILY", "facts")
    assert study.sql("select distinct verdict from reports").rows() == [("not tested",)]


def test_a_stale_forecast_and_a_serious_notice_come_first(study):
    days = trading_days(42)
    split = ticks(days[30:41], price=25.0)
    study.add("A", pl.concat([ticks(days[:30]), split, ticks(days[41:], price=25.0).head(20)])).build()
    assert f"gave no forecast, so the volatility is carried on from {days[-2]}" in text(study, "A", "next-day")
    assert "1 serious notice Flagged suspected_split" in text(study, "A", "faults")
    assert "It has 1 serious notice, so figures may be wrong." in study.hfvol("show", "A").output


def test_notices_are_ranked_by_severity_and_not_by_their_words():
    given = [
        Notice("Warning: could not be read.csv", kind="file_warning"),
        Notice("some days", Severity.NOTABLE, kind="days_not_ok"),
        Notice("bad rows", Severity.SERIOUS, kind="rejected_rows"),
        Notice("wrong clock", Severity.GRAVE, kind="wrong_time_zone"),
    ]
    found = rank_notices(given)
    assert found.mark.text == "2 serious notices"
    assert (found.first, found.rest) == (["wrong clock", "bad rows"], ["some days", given[0].text])


@pytest.mark.parametrize(("absent", "mark"), [(1, "minor notices"), (5, "1 serious notice")])
def test_days_that_are_not_ok_are_serious_when_many(study, absent, mark):
    days = trading_days(40)
    study.settings["forecast"] = {"models": []}
    study.add("A", ticks(days[:10] + days[10 + absent :])).build()
    assert f"{mark} Not ok," in text(study, "A", "faults")


def test_the_table_of_breaches_has_each_day_below_its_var_latest_first():
    dates = trading_days(17)
    moves = [None, -0.02, 0.05, *[-0.03] * 10, -0.025, None, -0.05]
    days = pl.DataFrame({"date": dates[:-1], "return_since_close": moves, "days_since_close": [1] * 15 + [2]})
    figures = {"level": 0.01, "value_at_risk": -0.02, "expected_shortfall": -0.028, "volatility": 0.01}
    past = {"model": "m", "method": "provisional", "origin": dates[:-1], "target": dates[1:]}
    risk = pl.DataFrame(past | figures)
    choice = Choice(method="provisional", tails=risk.tail(1).to_dicts(), record=Record(risk, days, "provisional"))
    chart, breaches, _ = track_record(days, risk.clear(), choice)

    assert breaches.lead.startswith("The provisional 1% VaR had 12 breaches in 14 days")
    shown, folded = ([" ".join(row).replace("\N{MINUS SIGN}", "-") for row in own.rows] for own in breaches.blocks)
    # Across the hole, the VaR and ES are √2 times as large.
    assert f"{dates[15]} -5.00% -2.83% 1.77 -3.96% over 2 days" in shown[0]
    assert shown[1].endswith(f"{dates[13]} -2.50% -2.00% 1.25 -2.80% ")
    assert (len(shown), len(folded), folded[-1].endswith("worse than the ES")) == (10, 2, True)
    assert chart.blocks[0].traces[-1]["x"] == [str(date) for date in (*dates[3:14], dates[15])]


def test_a_term_is_explained_once_under_the_first_section_that_uses_it(full):
    explained = re.findall("<dt>(.*?):</dt>", source(full, HOSTILE))
    assert len(explained) == len(set(explained))
    for term, anchor in (("Backtest", "next-day"), ("Jump", "volatility"), ("Kurtosis", "facts")):
        assert f"{term}: " in text(full, HOSTILE, anchor)
