import numpy as np
import polars as pl
import pytest
from scipy import stats

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.portfolio.provisional import provisional_book_risk
from hfvol_dagster.risk import RiskOptions
from hfvol_dagster.risk.provisional import provisional_risk
from tests.studies import trading_days

NYSE, DATES = get_calendar("XNYS"), trading_days(70)
ONE_LEVEL = RiskOptions(levels=(0.01,))
QUANTILE = stats.t.ppf(0.01, 5) * (3 / 5) ** 0.5


def steady(move=0.015):
    """Trading hours have a volatility of 1%, and the close goes up and down by turns."""
    return pl.DataFrame({"date": DATES, "status": "ok", "rv5": 1e-4, "return_cc": move * (-1.0) ** np.arange(70)})


def with_day(days, place, **values):
    own = pl.col("date") == DATES[place]
    return days.with_columns(**{k: pl.when(own).then(pl.lit(v)).otherwise(k) for k, v in values.items()})


def risk(days, **more):
    return provisional_risk(days, NYSE, ONE_LEVEL, **more)


@pytest.mark.parametrize(("move", "volatility"), [(0.015, 0.015), (0.002, 0.01)])
def test_starts_on_day_40_and_is_scaled_to_the_returns_but_never_down(move, volatility):
    rows = risk(steady(move))
    assert rows["origin"].to_list() == DATES[39:]
    assert rows["volatility"].to_numpy() == pytest.approx(volatility)
    assert rows["value_at_risk"].to_numpy() == pytest.approx(volatility * QUANTILE)
    assert risk(steady()[:39]).is_empty()


def test_no_row_depends_on_a_later_day():
    rng = np.random.default_rng(0)
    days = steady().with_columns(rv5=rng.lognormal(-9, 1, 70), return_cc=0.01 * rng.standard_t(3, 70))
    events = {"report": [DATES[30], DATES[50]]}
    whole = risk(days, events=events)
    for count in (40, 50, 51):
        assert risk(days[:count], events=events).equals(whole[: count - 39])


def test_a_crash_raises_the_next_var_and_does_not_set_it_for_months():
    recent, early = (risk(with_day(steady(), place, return_cc=-0.4))["volatility"][0] for place in (39, 8))
    assert recent > 0.06**0.5 * 0.4
    assert 0.015 < early < 0.022


def test_a_halt_delays_the_start_or_is_carried_over():
    halted = {"status": "missing", "rv5": None, "return_cc": None}
    rows = risk(with_day(with_day(steady(), 10, **halted), 50, **halted))
    assert rows["origin"].to_list() == DATES[40:]
    assert rows.filter(status="carried")["origin"].to_list() == [DATES[50]]


def test_an_event_that_was_never_seen_doubles_its_day_and_the_next():
    rows = risk(steady()[:45], events={"report": [DATES[45]]})
    assert (rows["event"][-1], rows["volatility"][-1]) == ("report", pytest.approx(0.03))
    assert rows["event"][:-1].is_null().all()


@pytest.mark.parametrize("move", [None, 0.0])
def test_returns_that_are_unknown_or_never_moved_give_no_var(move):
    assert risk(steady().with_columns(return_cc=pl.lit(move, pl.Float64))).is_empty()


def test_a_young_book_has_the_var_of_its_net_position():
    moves = np.outer((-1.0) ** np.arange(45), [0.01, 0.03])
    moves[0] = np.nan
    rows = provisional_book_risk(moves, np.array([1.0, -1.0]), np.ones(45, dtype=int), ONE_LEVEL)
    assert rows["origin"].to_list() == list(range(39, 45))
    assert rows["value_at_risk"].to_numpy() == pytest.approx(0.02 * QUANTILE)
