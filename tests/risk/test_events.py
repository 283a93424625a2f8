"""VaR and ES around scheduled events, on simulated returns."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from hfvol_dagster.calendars import as_days, get_calendar
from hfvol_dagster.portfolio import event_risk, forecast_book_risk, next_day_marks, risk_contributions
from hfvol_dagster.risk import RiskOptions, forecast_risk, risk_outcomes

CALENDAR = get_calendar("fx")
DAYS = as_days(CALENDAR.trading_days(dt.date(2010, 1, 4), dt.date(2021, 12, 31)))[:3001]
REPORTS, MEETINGS = np.arange(40, 2990, 63), np.arange(25, 2990, 31)
NORMAL = RiskOptions(methods=("normal",), levels=(0.01,))


def moves(seed=0, gaps=REPORTS, size=4.0):
    """The return of each of DAYS, with a volatility of 1%, and `size` times that on the days of `gaps`."""
    returns = 0.01 * np.random.default_rng(seed).normal(size=len(DAYS))
    returns[gaps] *= size
    return returns


def risk_of(returns, options=NORMAL, spans=None, **events):
    """With `day`, the target's position in DAYS. Events are positions too."""
    days = DAYS[: len(returns)]
    rows = {"origin": days[:-1], "target": days[1:], "variance": 1e-4, "return_cc": returns[1:]}
    rows |= {} if spans is None else {"days_since_close": spans[1:]}
    dates = {name: DAYS[at] for name, at in events.items()}
    risk = forecast_risk(pl.DataFrame(rows), options, events=dates, calendar=CALENDAR)
    return risk.with_columns(day=np.searchsorted(DAYS, risk["target"].to_numpy()))


def on(risk, days, column="event_scale"):
    return risk.filter(pl.col("day").is_in(list(days)))[column].to_numpy()


@pytest.mark.parametrize("method", ["filtered", "normal", "student_t"])
def test_the_true_quantile_is_found_on_report_days_and_on_others(method):
    options = RiskOptions(methods=(method,), levels=(0.01,))
    risk = risk_of(moves(gaps=REPORTS + 1), options, earnings=REPORTS)
    assert on(risk, REPORTS[20:] + 1, "value_at_risk").mean() == pytest.approx(-2.326 * 0.04, rel=0.25)
    assert on(risk, REPORTS[20:] + 9, "value_at_risk").mean() == pytest.approx(-2.326 * 0.01, rel=0.1)
    calm = on(risk_of(moves(gaps=[]), options), REPORTS[20:] + 9, "expected_shortfall").mean()
    assert on(risk, REPORTS[20:] + 9, "expected_shortfall").mean() == pytest.approx(calm, rel=0.04)
    assert on(risk, REPORTS[20:]).mean() < 1.7
    assert risk["event"].is_not_null().equals(risk["event_scale"] > 1)


def test_a_first_event_doubles_two_days_and_changes_nothing_before():
    plain, risk = (risk_of(moves()[:300], **events) for events in ({}, {"vote": [290], "unused": []}))
    assert_frame_equal(risk.filter(pl.col("day") < 290), plain.filter(pl.col("day") < 290), check_exact=True)
    assert on(risk, [290], "value_at_risk") == 2 * on(plain, [290], "value_at_risk")
    assert on(risk, range(289, 293), "event").tolist() == [None, "vote", "vote", None]


def test_the_second_event_by_hand():
    # Residuals are ±1, so the usual square is 1 up to day 100, whose own is 25. The next day has no return.
    returns = 0.01 * np.resize([1.0, -1.0], 104)
    returns[100], returns[101] = 0.05, np.nan
    size = (2 * 4 + 25) / 3
    own = (0.5 * size + 25) / 1.5
    risk = risk_of(returns, earnings=[100, 103])
    assert on(risk, [103]) ** 2 == pytest.approx(1 + 2 * (size - 1) * own / (own + size))


def test_an_event_without_effect_is_soon_forgotten_even_beside_reports():
    # Every second meeting falls on a report day.
    meetings = np.sort(np.concatenate([REPORTS, REPORTS + 31]))[:-1]
    risks = [risk_of(moves(seed), earnings=REPORTS, fomc=meetings) for seed in range(3)]
    assert np.mean([on(risk, REPORTS[8:-1] + 31).mean() for risk in risks]) < 1.2
    assert np.mean([on(risk, REPORTS[8:]).mean() for risk in risks]) == pytest.approx(4, rel=0.2)
    assert "earnings, fomc" in on(risks[0], REPORTS, "event")


def test_a_change_of_habit_is_learned_within_a_year():
    gaps = REPORTS + (np.arange(len(REPORTS)) >= 30)
    scales = np.mean([on(risk_of(moves(seed, gaps), earnings=REPORTS), REPORTS[30:] + 1) for seed in range(4)], axis=0)
    assert scales[0] < 1.8 and scales[4:8].mean() > 3


def test_no_return_after_an_origin_bears_on_it():
    whole = risk_of(moves()[:700], RiskOptions(), earnings=REPORTS, fomc=MEETINGS)
    for last in (REPORTS[8], REPORTS[8] + 1):
        returns = np.append(moves()[:last], 0.5)
        cut = risk_of(returns, RiskOptions(), earnings=REPORTS, fomc=MEETINGS)
        assert_frame_equal(cut, whole.filter(pl.col("day") <= last), check_exact=True)


def test_an_expected_gap_is_no_shock_but_a_crash_is():
    returns, day = moves(), REPORTS[30]
    returns[day] = -0.09
    assert on(risk_of(returns), [day + 1], "shock_scale") > 1.8
    assert on(risk_of(returns, earnings=REPORTS), [day + 1], "shock_scale") == 1
    returns[day] = -0.6
    assert on(risk_of(returns, earnings=REPORTS), [day + 1], "shock_scale") > 1.5


def test_an_event_within_a_halt_is_learned_from_and_tested_on_the_return_that_spans_it():
    returns, spans = moves(), np.ones(len(DAYS), int)
    returns[REPORTS + 1] += returns[REPORTS]
    returns[REPORTS], spans[REPORTS + 1] = np.nan, 2
    risk = risk_of(returns, spans=spans, earnings=REPORTS).with_columns(model=pl.lit("m"))
    days = pl.DataFrame({"date": DAYS, "return_since_close": returns, "days_since_close": spans})
    tested = on(risk_outcomes(risk, days), REPORTS[20:] + 1, "volatility")
    assert tested.mean() == pytest.approx(0.01 * np.sqrt(17), rel=0.25)


def test_the_days_of_a_halt_count_by_their_variance():
    rows = {"target": DAYS[:2], "model": "m", "method": "normal", "level": 0.01, "event_scale": [4.0, 1.0]}
    risk = pl.DataFrame(
        rows | {"volatility": [0.04, 0.01], "value_at_risk": [-0.08, -0.02], "expected_shortfall": -1.0}
    )
    days = pl.DataFrame({"date": DAYS[1:2], "return_since_close": 0.0, "days_since_close": 2})
    assert risk_outcomes(risk, days)["volatility", "value_at_risk"].row(0) == pytest.approx(
        (17**0.5 / 100, -(17**0.5) / 50)
    )


def test_without_rescaling_an_event_still_multiplies_the_models_figure():
    options = NORMAL.model_copy(update={"rescale": False})
    risk = risk_of(1.5 * moves(), options, earnings=REPORTS)
    assert risk["volatility"].to_numpy() == pytest.approx(0.01 * risk["event_scale"].to_numpy())
    assert on(risk, REPORTS[20:]).mean() == pytest.approx(4, rel=0.25)


def test_an_event_on_a_closed_day_counts_on_the_next():
    rows = pl.DataFrame({"origin": DAYS[:200], "target": DAYS[1:201], "variance": 1e-4, "return_cc": moves()[:200]})
    risk = forecast_risk(rows, NORMAL, events={"vote": ["2010-06-06"]}, calendar=CALENDAR)
    assert risk.drop_nulls("event")["target"].cast(str).to_list() == ["2010-06-07", "2010-06-08"]
    with pytest.raises(ValueError, match="events need the calendar"):
        forecast_risk(rows, NORMAL, events={"vote": ["2010-06-06"]})


def book_of(returns, correlation, **members):
    days, n = returns.shape
    covariances = np.tile(1e-4 * (correlation + (1 - correlation) * np.eye(n)), (days + 1, 1, 1))
    marks = {
        member: next_day_marks({name: DAYS[at] for name, at in own.items()}, DAYS[: days + 1], CALENDAR)
        for member, own in members.items()
    }
    return covariances, event_risk(covariances, returns, marks)


def test_a_book_of_one_symbol_has_its_figures():
    returns, spans, events = moves()[:600], np.ones(600, int), {"earnings": REPORTS, "fomc": MEETINGS}
    returns[REPORTS[6]], spans[REPORTS[6] + 1], returns[REPORTS[7]] = np.nan, 2, -0.7
    covariances, marks = np.full((601, 1, 1), 1e-4), book_of(returns[:, None], 0, A=events)[1].marks
    raised = event_risk(covariances, returns[:, None], marks, spans)
    book = forecast_book_risk(covariances, returns[:, None], [1.0], spans=spans, events=raised)
    columns = "value_at_risk", "expected_shortfall", "shock_scale", "event", "event_scale"
    assert_frame_equal(
        book.filter(pl.col("origin") < 599)[columns], risk_of(returns, RiskOptions(), spans, **events)[columns]
    )


def test_a_shared_event_keeps_correlations_and_a_members_own_keeps_covariances():
    returns = np.column_stack([moves(seed, gaps)[:900] for seed, gaps in enumerate([REPORTS, [], []])])
    returns[MEETINGS[:25]] *= 2
    own = {"A": REPORTS, "B": REPORTS + 9, "C": REPORTS + 20}
    _, events = book_of(returns, 0.5, **{name: {"earnings": at, "fomc": MEETINGS} for name, at in own.items()})
    report, meeting = (1e4 * events.covariances[day - 1] for day in (REPORTS[12], MEETINGS[22]))
    assert report[0, 0] > 6 and report.ravel()[1:] == pytest.approx((0.5 + 0.5 * np.eye(3)).ravel()[1:])
    assert meeting.diagonal().min() > 1.5 and meeting[0, 1] == pytest.approx(
        0.5 * np.sqrt(meeting[0, 0] * meeting[1, 1])
    )
    assert np.linalg.eigvalsh(events.covariances).min() > 0
    names = events.names(np.ones((900, 3)))
    assert (names[int(REPORTS[12]) - 1], names[int(MEETINGS[22]) - 1]) == ("A earnings", "fomc")


def test_two_classes_of_shares_hedge_each_others_report():
    returns = np.column_stack([moves()[:600], moves()[:600] + 0.1 * moves(1, [])[:600], moves(2, [])[:600]])
    covariances, events = book_of(returns, 0.99, A={"earnings": REPORTS}, B={"earnings": REPORTS}, C={})
    report = events.covariances[REPORTS[7] - 1]
    assert report[0, 1] / np.sqrt(report[0, 0] * report[1, 1]) == pytest.approx(0.99, abs=0.005)
    unheld = forecast_book_risk(covariances, returns, [0, 0, 1.0], NORMAL, events=events)
    assert_frame_equal(unheld, forecast_book_risk(covariances, returns, [0, 0, 1.0], NORMAL), check_exact=True)


def test_contributions_add_up_and_fall_on_the_member_that_reports():
    returns = np.column_stack([moves()[:600], moves(1, [])[:600]])
    returns[REPORTS[8]] = -0.9, 0
    covariances, events = book_of(returns, 0, A={"earnings": REPORTS}, B={})
    book = covariances, returns, [0.5, 0.5], NORMAL
    risk = forecast_book_risk(*book, origins=[REPORTS[7] - 1, REPORTS[8]], events=events)
    parts = risk_contributions(risk, *book, events=events)
    shares = parts["value_at_risk"].to_numpy().reshape(2, 2) / risk["value_at_risk"].to_numpy()[:, None]
    alone = risk_of(returns[:, 0], earnings=REPORTS)
    factor = on(alone, [REPORTS[7]])[0] ** 2
    assert risk["shock_scale"][1] > 2 and shares.sum(axis=1) == pytest.approx([1, 1])
    assert shares[0, 0] == pytest.approx(factor / (factor + 1)) and shares[1, 0] > 0.9
    assert parts["standalone_value_at_risk"][0] == pytest.approx(0.5 * on(alone, [REPORTS[7]], "value_at_risk")[0])


def test_a_members_days_while_the_book_is_closed_go_to_its_next_day():
    # From Thursday to Tuesday, with an event on Saturday for a member that trades then.
    marks = next_day_marks({"fork": ["2010-01-09"]}, DAYS[3:7], get_calendar("24/7"))["fork"]
    assert marks.astype(int).tolist() == [[1, 0, 0, 0], [0, 1, 1, 1], [0, 0, 0, 0]]
