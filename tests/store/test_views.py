"""The views' arithmetic, on rows written by hand."""

import datetime as dt
import math

import duckdb
import pytest

from hfvol_dagster.calendars import CalendarOptions, get_calendar
from hfvol_dagster.config import load_settings
from hfvol_dagster.pipeline.publish import contents_of
from hfvol_dagster.store.catalog import insert
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.reference import CALENDAR_DAYS, calendar_days
from hfvol_dagster.store.standalone import build_standalone
from tests.studies import ScratchStudy

YEAR = Span(dt.date(2024, 1, 1), dt.date(2024, 12, 31))
ROWS = """
insert into realized_measures (symbol, date, status, rv5, return_overnight, return_since_close, days_since_close) values
    ('A', '2024-01-29', 'ok',        1e-4, null,  null,  null),
    ('A', '2024-01-30', 'ok',        3e-4, 0.01,  0.02,  1),
    ('A', '2024-01-31', 'missing',   null, null,  null,  null),
    ('A', '2024-02-01', 'ok',        2e-4, null,  -0.06, 2),
    ('A', '2024-02-02', 'late_start', 9.0, 0.5,   0.03,  1),
    ('A', '2024-02-03', 'closed',     9.0, 0.5,   0.5,   1),
    ('A', '2024-02-05', 'ok',        4e-4, -0.02, 0.01,  1),
    ('no_closes', '2024-01-30', 'ok', 1e-4, null, null,  null),
    ('no_closes', '2024-01-31', 'ok', 3e-4, null, null,  null);
insert into realized_measures (symbol, date, status, rv60, return_since_close, days_since_close, suspect_return) values
    ('hourly', '2024-01-30', 'ok', 1e-4, 0.02, 1,    null),
    ('hourly', '2024-01-31', 'ok', 3e-4, null, null, -1.39);
insert into forecasts (symbol, model, origin, horizon, variance)
select 'A', model, '2024-02-05', horizon, variance from (values
    ('whole', 1, 1e-4), ('whole', 2, 2e-4), ('whole', 3, 6e-4),
    ('failed', 1, 1e-4), ('failed', 2, null), ('failed', 3, 6e-4)) as paths(model, horizon, variance);
"""


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    study = ScratchStudy(tmp_path_factory.mktemp("home"))
    study.add("A").add("no_closes").add("hourly", measures={"extra_grids": [60]}).add("broken", calendar="none")
    file = study.path / "empty.duckdb"
    build_standalone(file, study.home, contents_of(study.home, load_settings(study.home)), with_ticks=False)
    with duckdb.connect(file) as connection:
        insert(connection, CALENDAR_DAYS, calendar_days(0, CalendarOptions(calendar="XNYS"), YEAR))
        connection.execute(ROWS)
        yield lambda query: connection.execute(query).fetchall()


def annualized(variance):
    return pytest.approx(math.sqrt(252 * variance), rel=1e-12)


def period(ask, symbol, name):
    columns = "annualized_volatility, annualized_volatility_trading_hours, annualized_volatility_returns"
    rows = f"from period_volatility where symbol = '{symbol}' and period = '{name}' order by date"
    return ask(f"select date::varchar, days, trading_days, periods_ago, {columns} {rows}")


def test_a_period_takes_its_ok_days_and_no_return_that_began_before_it(ask):
    assert period(ask, "A", "month") == [
        ("2024-01-01", 2, 21, 1, annualized(2e-4 + 0.01**2), annualized(2e-4), annualized(0.02**2)),
        ("2024-02-01", 2, 20, 0, annualized(3e-4 + 0.02**2), annualized(3e-4), annualized((0.03**2 + 0.01**2) / 2)),
    ]


def test_a_return_across_a_hole_counts_for_its_days_and_stands_in_for_unknown_nights(ask):
    of_returns = annualized((0.02**2 + 0.06**2 + 0.03**2) / 4)
    assert period(ask, "A", "week")[0] == ("2024-01-29", 3, 5, 1, of_returns, annualized(2e-4), of_returns)


def test_without_closes_there_is_no_volatility_with_the_nights(ask):
    assert period(ask, "no_closes", "month") == [("2024-01-01", 2, 21, 1, None, annualized(2e-4), None)]
    assert "no returns" in ask("select basis from period_volatility where symbol = 'no_closes'")[0][0]


def test_another_measure_stands_in_for_rv5_and_a_suspected_split_is_no_move(ask):
    assert period(ask, "hourly", "year")[0][4:] == (annualized(0.02**2), annualized(2e-4), annualized(0.02**2))
    assert ask("select distinct measures, basis from period_volatility where symbol = 'hourly'") == [
        ("rv60", "close-to-close returns")
    ]


def test_a_sum_of_forecasts_is_null_from_the_first_day_without_one(ask):
    assert ask("select variance, annualized_volatility from summed_forecasts order by model, horizon") == [
        (1e-4, annualized(1e-4)),
        (None, None),
        (None, None),
        (1e-4, annualized(1e-4)),
        (pytest.approx(3e-4), annualized(1.5e-4)),
        (pytest.approx(9e-4), annualized(3e-4)),
    ]


def test_a_symbol_without_a_report_is_in_the_morning_view(ask):
    names = ["A", "broken", "hourly", "no_closes"]
    assert ask("select symbol, value_at_risk, verdict from morning order by all") == [
        (n, None, "no report") for n in names
    ]


def test_trading_days_reach_a_year_ahead_with_their_hours(ask):
    own = "from trading_days where symbol = 'A'"
    assert ask(f"select min(date)::varchar, max(date)::varchar {own}") == [("2024-01-29", "2025-02-05")]
    assert ask(f"select open::varchar, close::varchar {own} and date between '2024-07-03' and '2024-07-04'") == [
        ("2024-07-03 13:30:00", "2024-07-03 17:00:00")
    ]


def test_trading_days_stop_where_the_calendar_does():
    calendar = get_calendar("XSHG")
    end = calendar.last_known
    days = calendar_days(0, calendar.options, Span(end, end))
    assert end - dt.timedelta(7) < days["date"].max() <= end


@pytest.mark.parametrize(
    ("symbol", "date", "words"),
    [
        ("A", "2024-01-31", "no clean price in it. Either the files have a hole, or it is a holiday"),
        ("A", "2024-01-30", "measured, but no model has a VaR for it"),
        ("A", "2024-02-04", "XNYS is closed on this date, a Sunday."),
        ("A", "2023-01-03", "starts later, on 2024-01-29"),
        ("A", "2024-02-06", "ends earlier, on 2024-02-05"),
        ("B", "2024-01-31", "no such symbol"),
    ],
)
def test_every_date_has_a_reason(ask, symbol, date, words):
    ((reason,),) = ask(f"select reason from why_missing('{symbol}', '{date}')")
    assert words in reason
