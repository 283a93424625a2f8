import datetime as dt

import numpy as np

from hfvol_dagster.calendars import HOUR, get_calendar
from hfvol_dagster.measures.activity import ClockShift, activity_of, judged_stretches


def test_shifted_weeks_are_found_across_a_change_of_the_clocks_and_a_holiday():
    rng, calendar, days = np.random.default_rng(0), get_calendar("XNYS"), {}
    shifts = [
        ClockShift(dt.date(2024, 3, 4), dt.date(2024, 3, 15), 1),
        ClockShift(dt.date(2024, 3, 25), dt.date(2024, 3, 28), -5),
    ]
    for date in calendar.trading_days(dt.date(2024, 2, 21), dt.date(2024, 4, 9)):
        session, hours = calendar.session(date), sum(own.hours for own in shifts if own.first <= date <= own.last)
        ts = np.sort(rng.integers(session.open, session.close, 2000)) + hours * HOUR
        days[date] = activity_of(ts, np.exp(rng.standard_normal(2000).cumsum() / 1000))
    assert [stretch for stretch in judged_stretches(days, calendar) if stretch.hours] == shifts
    assert judged_stretches({}, calendar) == []
