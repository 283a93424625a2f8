import datetime as dt
import json
import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.evaluation.scores import days_to_rank
from hfvol_dagster.report.record import Record, last_day
from hfvol_dagster.risk import backtest_all, risk_outcomes
from tests.studies import ScratchStudy, ticks, trading_days

DAYS = trading_days(400)


def test_a_young_symbol_and_book_grow_into_their_full_figures(tmp_path):
    """Forecasts start on day 44, and the full VaR 10 days later."""
    study = ScratchStudy(tmp_path, forecast={"models": ["har"], "min_history": 44, "horizons": 3})
    book = {"weights": {"A": -1}, "value": 1000, "forecast": {"models": ["riskmetrics"], "min_history": 43}}
    study.settings["portfolios"] = {"short": book | {"risk": {"min_residuals": 10}}}

    def grown_to(count):
        study.add("A", ticks(DAYS[:count]), value=250_000).build()
        return [study.sql(f"from {name}").row(0, named=True) for name in ("reports", "portfolio_reports")]

    for row in grown_to(40):
        assert (row["provisional"], row["model"], row["target"], row["full_from"]) == (True, None, DAYS[40], DAYS[53])
        assert row["value_at_risk_money"] == pytest.approx(row["value"] * row["value_at_risk"])
        assert row["annualized_volatility_cc"] == pytest.approx(row["volatility"] * 252**0.5)
    assert study.sql("from forecasts").is_empty()
    assert "har: not fitted yet, with 40 usable days and min_history = 44." in study.sql("from notices")["text"]

    before = grown_to(53)
    assert (before[0]["model"], before[0]["provisional"], before[0]["full_from"]) == ("har", True, DAYS[53])
    assert study.sql("from risk_forecasts").is_empty()
    assert study.sql("select text from notices where kind = 'no_risk'").item().startswith("har: the full VaR still")
    assert before[0]["annualized_volatility_cc"] >= before[0]["annualized_volatility"]
    assert (
        f"9 days are scored, and a ranking needs {days_to_rank(1)}." in study.sql("from which_forecast")["verdict"][0]
    )
    assert study.sql("select count(rank) from forecast_scores").item() == 0
    shown = json.loads(study.hfvol("show", "--json").stdout)
    path = study.sql("select variance from latest_forecasts")["variance"]
    assert (shown["A"]["next_days"]["days"], shown["A"]["next_days"]["variance"]) == (3, pytest.approx(path.sum()))
    for own, row in zip(shown.values(), before, strict=True):
        assert (own["provisional"], own["risk"][0]["value_at_risk_money"]) == (True, row["value_at_risk_money"])

    for row, earlier in zip(grown_to(54), before, strict=True):
        assert (row["provisional"], row["full_from"], row["method"]) == (False, None, "student_t")
        assert row["previous_value_at_risk"] == pytest.approx(earlier["value_at_risk"])
        assert row["breached"] == (row["last_return"] < earlier["value_at_risk"])
    assert study.sql("from provisional_risk").is_empty()

    study.add("A", value=-5)
    assert "weights = { SYMBOL = -1 } and value = 5" in study.hfvol("run").output


def test_a_provisional_var_is_breached_like_any_other_however_long_the_wait(tmp_path):
    study = ScratchStudy(tmp_path, forecast={"models": ["har"], "min_history": 10**15})
    study.settings["portfolios"] = {"long": {"weights": {"A": 1}, "value": 1000}}
    study.add("A", pl.concat([ticks(DAYS[:41]), ticks(DAYS[41:42], price=88)]), value=1000).build()
    for prefix in ("", "portfolio_"):
        row = study.sql(f"from {prefix}reports").row(0, named=True)
        assert (row["provisional"], row["breached"], row["full_from"]) == (True, True, None)
        made = study.sql(f"from {prefix}provisional_risk").filter(target=DAYS[41], level=0.01)
        breach = study.sql(f"from {prefix}breaches").filter(date=DAYS[41]).row(0, named=True)
        assert (breach["method"], breach["value_at_risk"]) == ("provisional", made["value_at_risk"].item())
        assert breach["return_money"] == pytest.approx(1000 * row["last_return"])
        listed = f"The provisional 1% VaR had {study.sql(f'from {prefix}breaches').height} breach"
        assert listed in (study.path / row["path"]).read_text(encoding="utf-8")


def test_a_breach_of_the_provisional_var_stays_listed_when_the_full_one_starts(tmp_path):
    study = ScratchStudy(tmp_path, forecast={"models": ["har"], "min_history": 44, "horizons": 3})
    book = {"weights": {"A": 1}, "value": 1000, "forecast": {"models": ["riskmetrics"], "min_history": 43}}
    study.settings["portfolios"] = {"long": book}
    found = []
    for count in (42, 58):
        study.add("A", pl.concat([ticks(DAYS[:41]), ticks(DAYS[41:count], price=88)]), value=1000).build()
        columns = "value_at_risk, return_money, model, method"
        found.append(
            [
                study.sql(f"select {columns} from {own}breaches where date = '{DAYS[41]}'").rows()
                for own in ("", "portfolio_")
            ]
        )
    assert found[0] == found[1] and [rows[0][2:] for rows in found[1]] == [("provisional", "provisional")] * 2
    for prefix, tests in (("", "risk"), ("portfolio_", "portfolio")):
        row = study.sql(f"from {prefix}reports").row(0, named=True)
        page = (study.path / row["path"]).read_text(encoding="utf-8")
        assert "The provisional VaR before it had" in page and "VaR by provisional" in page
        assert re.search(r'"name": ?"provisional VaR"', page)
        tested = study.sql(f"select max(n) from {tests}_backtests").item()
        assert not row["provisional"] and f"of {tested} days" in row["verdict_sentence"]


def record_with(losses, filtered_from):
    """A VaR of -2% by student_t throughout, and of -3% by filtered later on."""
    returns = np.zeros(400)
    returns[losses] = -0.05
    days = pl.DataFrame({"date": DAYS, "return_cc": returns})
    rows = [
        ("m", method, 0.05, DAYS[day], DAYS[day + 1], var, 2.5 * var, 0.01)
        for day in range(399)
        for method, var in [("student_t", -0.02), ("filtered", -0.03)][: 1 + (day >= filtered_from)]
    ]
    names = "model", "method", "level", "origin", "target", "value_at_risk", "expected_shortfall", "volatility"
    risk = pl.DataFrame(rows, names, orient="row")
    own = backtest_all(risk_outcomes(risk.filter(method="filtered"), days)).to_dicts()
    return Record(risk, days, "filtered", own, own)


def test_a_new_method_neither_wipes_out_a_bad_record_nor_hides_behind_a_good_one():
    verdict = record_with(list(range(5, 390, 6)), 397).verdict()
    assert verdict.name == "fails"
    assert "student_t on 65 of 397 days and filtered on 0 of 2 days" in verdict.sentences[-1]
    assert verdict.sentence == (
        "The VaR understates the risk: at 5% it was breached on 65 of 399 days, against 20.0 expected."
    )
    record = record_with([*range(20, 390, 30), 397, 398, 399], 395)
    assert record.tests[0]["binomial_p"] > 0.05
    assert record.verdict().sentences[0] == "By itself, filtered fails."
    assert last_day(record.days, record)["breached"] is True


def test_the_breaches_of_the_last_year_are_listed_also_where_the_verdict_leaves_them_out():
    record = record_with([120, 300], 145)
    assert record.tests[0]["n"] == 254 and record.breaches(None)["date"].to_list() == [DAYS[300]]
    # With a row for every calendar day, those 254 are under a year.
    daily = {day: DAYS[0] + dt.timedelta(place) for place, day in enumerate(DAYS)}
    days = record.days.with_columns(pl.col("date").replace_strict(daily))
    risk = record.risk.with_columns(pl.col("origin", "target").replace_strict(daily))
    record = replace(record, days=days, risk=risk).after(pl.DataFrame)
    assert record.breaches(None)["date", "method"].rows() == [
        (daily[DAYS[120]], "student_t"),
        (daily[DAYS[300]], "filtered"),
    ]
    assert record.tests[0]["violations"] == 1


def test_a_method_with_days_enough_stands_alone():
    record = record_with(list(range(5, 100, 2)), 100)
    assert (record.tests[0]["n"], record.tests[0]["violations"]) == (299, 0)
