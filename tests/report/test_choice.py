import datetime as dt
from types import SimpleNamespace

import polars as pl
import pytest
from scipy.stats import binomtest

from hfvol_dagster.report.choice import choose_stored
from hfvol_dagster.report.untested import Untested
from hfvol_dagster.report.verdict import DOUBTS, judge
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.tables.evaluation import FORECAST_SCORES
from hfvol_dagster.store.tables.risk import RISK_BACKTESTS, RISK_FORECASTS

TODAY, YESTERDAY = dt.date(2024, 1, 3), dt.date(2024, 1, 2)


def chosen(in_mcs=True, origin=TODAY, methods=(), ranked=True, with_var="blend"):
    """Blend ranks second on rv5. The least loss of all is on another measure."""
    models = [
        {"model": "garch", "qlike": 0.3, "origin": TODAY, "measure": "rv5"},
        {"model": "blend", "qlike": 0.2, "origin": origin, "measure": "rv5", "in_mcs": in_mcs},
        {"model": "har", "qlike": 0.1, "origin": TODAY, "measure": "rv5"},
        {"model": "other", "qlike": 0.01, "origin": TODAY, "measure": "bv5"},
    ]
    tails = [
        {"model": with_var, "origin": TODAY, "method": method, "level": 0.01, "value_at_risk": -0.02}
        for method in methods
    ]
    no_tests = frame_of([], RISK_BACKTESTS.columns)
    return choose_stored(
        SimpleNamespace(
            store=SimpleNamespace(shards=lambda table, model: []),
            next_day_forecasts=pl.DataFrame(models),
            forecasts=pl.DataFrame(models).with_columns(target=None),
            measures=pl.DataFrame(),
            listed_models=[row["model"] for row in models],
            settings=SimpleNamespace(forecast=SimpleNamespace(target="rv5")),
            scores=frame_of(
                [row | {"horizon": 1, "rank": 1 if ranked else None} for row in models], FORECAST_SCORES.columns
            ),
            risk=frame_of(tails, RISK_FORECASTS.columns),
            backtests=no_tests,
            read=lambda table: frame_of([], table.columns),
        )
    )


def test_blend_leads_unless_it_is_rejected_or_has_no_forecast():
    assert [chosen(in_mcs).model for in_mcs in (True, None, False)] == ["blend", "blend", "har"]
    assert chosen(origin=YESTERDAY).model == "har"


def test_losses_on_too_few_days_choose_nothing():
    choice = chosen(origin=YESTERDAY, ranked=False)
    assert (choice.model, choice.ranking) == ("garch", [])


def test_a_model_with_a_var_goes_before_one_that_still_waits():
    assert chosen(methods=["normal"], with_var="garch").model == "garch"


def test_the_method_falls_back_in_order():
    methods = ["normal", "student_t", "filtered"]
    assert [chosen(methods=methods[:count]).method for count in range(4)] == [None, *methods]


def test_too_few_days_do_not_hide_too_many_breaches():
    tests = [backtest(193, 5), backtest(193, 10, level=0.05)]
    assert judge(tests, []).sentence == (
        "It is too early to trust the VaR, and it may understate the risk: at 1% it was breached on 5 of 193 days, "
        "against 1.9 expected."
    )


def backtest(n, violations, level=0.01, **more):
    counts = {"n": n, "level": level, "violations": violations, "expected_violations": n * level}
    return dict.fromkeys(DOUBTS) | counts | {"binomial_p": binomtest(violations, n, level).pvalue} | more


@pytest.mark.parametrize(
    ("tests", "light", "verdict", "words"),
    [
        ([], "green", "not tested", "No VaR"),
        ([backtest(1000, 10)], "green", "passes", "10 of 1,000 days"),
        ([backtest(499, 5), backtest(499, 25, 0.05)], "green", "too few days", "needs 500 days at 1%"),
        ([backtest(200, 10, 0.05)], "green", "too few days", "needs 250 days at 5%"),
        ([backtest(50, 5)], "green", "fails", "understates"),
        ([backtest(1000, 10), backtest(1000, 20, 0.05)], "green", "fails", "overstates"),
        ([backtest(1000, 10, es_residual_p=0.009)], "green", "passes with doubts", "differ from the ES (1%)"),
        ([backtest(1000, 10, es_residual_p=0.011)], "green", "passes", "in order at 1%"),
        ([backtest(1000, 17)], "green", "fails", "it understates"),
        ([backtest(1000, 17), backtest(1000, 50, 0.05)], "green", "passes with doubts", "may understate"),
        ([backtest(1000, 10)], "yellow", "passes with doubts", "yellow at 1%."),
        ([backtest(1000, 10), backtest(1000, 50, 0.05)], "yellow", "passes", "yellow at 1%, which may be chance"),
        ([backtest(1000, 10)], "red", "fails", "red at 1%"),
    ],
)
def test_the_verdict(tests, light, verdict, words):
    found = judge(tests, [backtest(250, {"green": 2, "yellow": 6, "red": 10}[light], traffic_light=light)])
    assert found.name == verdict
    assert words in " ".join(found.sentences)


def test_a_move_that_is_left_out_and_breaks_the_var_is_a_doubt():
    def verdict(move):
        day = {"date": TODAY, "reason": "suspected_split", "move": move, "value_at_risk": -0.03}
        return judge([backtest(1000, 10)], [], Untested([day], before_first_var=(YESTERDAY, -0.2)))

    assert (verdict(0.4).name, verdict(-0.4).name) == ("passes", "passes with doubts")
    said = " ".join(verdict(-0.4).sentences)
    assert all(words in said for words in ("began: 1 day.", "-40.0% on 2024-01-03", "-20.0%, on 2024-01-02"))
