"""What the pages and `hfvol show` say of events, outside series and several days. The data is simulated."""

import datetime as dt
import html

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.calendars import as_days, get_calendar
from hfvol_dagster.cli.show.command import print_latest
from hfvol_dagster.report.horizons import backtest_sentence, event_sentence, leading
from hfvol_dagster.report.outside import Event, coming_events, shared_events
from tests.studies import ScratchStudy, ticks, trading_days

DAYS = trading_days(130)
LAST = 74


def test_coming_events_are_counted_in_trading_days():
    dates = {
        "report": ["2024-07-02", "2024-07-03", "2024-07-05", "2024-07-08"],
        "sunday": ["2024-07-07"],
        "late": ["2024-07-10"],
    }
    events = {name: as_days(list(map(dt.date.fromisoformat, own))) for name, own in dates.items()}
    found = coming_events(events, dt.date(2024, 7, 3), 3, get_calendar("XNYS"))
    assert [(event.date.day, *event[1:]) for event in found] == [(3, "report", 0), (5, "report", 1), (7, "sunday", 2)]


def test_an_event_is_named_after_its_members_unless_all_have_it():
    rates, report = Event(DAYS[1], "rates", 1), Event(DAYS[2], "report", 2)
    assert [event.name for event in shared_events({"A": [rates, report], "B": [rates]})] == ["rates", "report of A"]


@pytest.mark.parametrize(
    ("violations", "p", "words"),
    [(90, 0.0002, "too many (p <0.001)"), (0, 0.03, "too few (p = 0.030)"), (25, 0.6, "may be chance (p = 0.600)")],
)
def test_a_backtest_in_words(violations, p, words):
    row = {"horizon": 10, "level": 0.01, "n": 2000, "expected_violations": 20.0}
    assert backtest_sentence(row | {"violations": violations, "coverage_p": p}).endswith(f"{words}.")


def test_the_var_without_events_is_given():
    row = {"event": "report", "event_scale": 2.5, "value_at_risk": -0.05, "shock_scale": 1.0}
    assert "be -2.00%" in event_sentence(row)
    assert "%" not in event_sentence(row | {"shock_scale": 1.5})
    assert event_sentence(row | {"event": None, "event_scale": 1.0}) == ""


@pytest.mark.parametrize(("horizons", "shown"), [((5, 10, 20), 10), ((5, 20), 20)])
def test_ten_days_lead_or_else_the_longest_horizon(horizons, shown):
    rows = [{"horizon": horizon, "level": level} for horizon in horizons for level in (0.05, 0.01)]
    assert leading(rows) == {"horizon": shown, "level": 0.01}


def test_the_pages_and_show_follow_the_tables_and_the_inputs(tmp_path, capsys):
    def write_events(*places):
        study.write("inbox/reports.csv", pl.DataFrame({"symbol": "A", "date": [DAYS[place] for place in places]}))

    def page(name):
        return html.unescape((study.home.reports / f"{name}.html").read_text(encoding="utf-8").partition("<script")[0])

    forecast = {"models": ["blend"], "min_history": 30, "horizons": 10, "series": ["IV"], "events": ["report"]}
    study = ScratchStudy(
        tmp_path, forecast=forecast, risk={"methods": ["normal"], "min_residuals": 20, "horizons": [10]}
    )
    book = {"weights": {"A": 0.5, "B": 0.5}, "value": 1e6, "forecast": {"models": ["blend"], "min_history": 30}}
    study.settings |= {"series": {"IV": {"files": "inbox/iv.csv"}}, "portfolios": {"book": book}}
    study.settings["events"] = {"report": {"files": "inbox/reports.csv"}}
    study.write("inbox/iv.csv", pl.DataFrame({"date": DAYS, "close": 20 + np.arange(130) % 7}))
    write_events(15, LAST + 1, 120)
    study.add("A", ticks(DAYS[: LAST + 1])).add("B", ticks(DAYS[: LAST + 1], seed=1)).build()

    print_latest(study.home, None, None, as_json=False)
    shown = " ".join(capsys.readouterr().out.split())
    latest = f"where origin = '{DAYS[LAST]}' and level = 0.025"
    scale = study.sql(f"select event_scale from risk_forecasts {latest} and symbol = 'A'").item()
    basel = study.sql(f"select expected_shortfall_money from portfolio_horizon_risk {latest}").item()
    assert scale > 1.5
    for text in page("A"), shown:
        assert f"{DAYS[LAST + 1]} (the next trading day)" in text
        assert f"next day's VaR and ES are {scale:.2f} times as large" in text
        # By default a value is known only once its date has ended everywhere.
        assert f"takes IV, last known as {20 + (LAST - 1) % 7} on {DAYS[LAST - 1]}" in text
        assert "on the next, from 1 past date." in text
    for text in page("book~portfolio"), page("index"), shown:
        assert "report of A" in text and "Basel's ten-day ES at 2.5%" in text and f"{-basel:,.0f}" in text
    assert "Scheduled" not in page("B")

    write_events(15, LAST + 1, 121)
    assert not study.build().recomputed.get("reports")
    write_events(15)
    study.build()
    assert all("have run out, so" in page(name) and "Scheduled" not in page(name) for name in ("A", "book~portfolio"))
    print_latest(study.home, None, None, as_json=False)
    shown = " ".join(capsys.readouterr().out.split())
    for words in ("dates of report have run out", "No date of report is known", "No date of report of B is known"):
        assert words in shown
