"""What each origin may know of a series and of events, worked by hand."""

import datetime as dt

import numpy as np
import pytest

from hfvol_dagster.calendars import as_days, get_calendar
from hfvol_dagster.outside import EVENT_DAYS, KnownAt, Series, event_marks, known_values

NEW_YORK_CLOSE = "16:15 America/New_York"
US_DAYS = as_days(get_calendar("XNYS").trading_days(dt.date(2024, 1, 2), dt.date(2024, 12, 31)))


def known(calendar, origin, dates=US_DAYS, **options):
    series = Series(dates, np.arange(len(dates), dtype=float), **({"known_at": NEW_YORK_CLOSE} | options))
    return known_values(series, [dt.date.fromisoformat(origin)], get_calendar(calendar))


@pytest.mark.parametrize(
    ("calendar", "origin", "known_at", "date", "old"),
    [
        ("XNYS", "2024-06-12", NEW_YORK_CLOSE, "2024-06-12", False),
        ("XNYS", "2024-06-12", "16:30 America/New_York", "2024-06-12", False),
        ("XNYS", "2024-06-12", "16:31 America/New_York", "2024-06-11", False),
        ("XNYS", "2024-11-29", NEW_YORK_CLOSE, "2024-11-27", True),  # closes at 13:00, after a holiday
        ("XFRA", "2024-06-12", NEW_YORK_CLOSE, "2024-06-11", False),
        ("XFRA", "2024-06-10", NEW_YORK_CLOSE, "2024-06-07", False),
        ("XFRA", "2024-07-05", NEW_YORK_CLOSE, "2024-07-03", True),
        ("XTKS", "2024-06-12", NEW_YORK_CLOSE, "2024-06-11", False),
        ("XTKS", "2024-06-12", "09:00 America/Chicago +1", "2024-06-10", False),
        ("XNYS", "2024-06-12", "08:00 Asia/Tokyo", "2024-06-12", False),
        ("fx", "2024-06-12", NEW_YORK_CLOSE, "2024-06-12", False),
        ("24/7", "2024-06-16", NEW_YORK_CLOSE, "2024-06-14", False),
        # For three weeks of March, New York's noon is 17:00 in Frankfurt and not 18:00.
        ("XFRA", "2024-03-06", "12:30 America/New_York", "2024-03-05", False),
        ("XFRA", "2024-03-13", "12:30 America/New_York", "2024-03-13", False),
    ],
)
def test_an_origin_gets_the_latest_value_known_half_an_hour_after_its_close(calendar, origin, known_at, date, old):
    found = known(calendar, origin, known_at=known_at)
    assert (str(found.dates[0]), found.old[0]) == (date, old)
    assert US_DAYS[int(found.values[0])] == found.dates[0]


def test_by_default_a_value_waits_until_its_date_has_ended_everywhere():
    series = Series(US_DAYS, np.ones(len(US_DAYS)))
    dates = [known_values(series, [dt.date(2024, 6, 12)], get_calendar(own)).dates[0] for own in ("XNYS", "XTKS")]
    assert list(map(str, dates)) == ["2024-06-11", "2024-06-10"]


def test_a_value_is_old_and_then_missing():
    until_january_10 = US_DAYS[:7]
    found = [known("XNYS", f"2024-01-{day}", until_january_10) for day in (10, 17, 18)]
    assert [(own.old[0], np.isnan(own.values[0])) for own in found] == [(False, False), (True, False), (False, True)]
    assert np.isnan(known("XNYS", "2023-12-29").values[0]) and np.isnan(known("XNYS", "2024-01-10", US_DAYS[:0]).values)


@pytest.mark.parametrize("text", ["16:15", "25:00 UTC", "16:15 New York", "16:15 America", "16:15 ../etc/passwd", ""])
def test_a_time_that_is_no_time_is_refused(text):
    with pytest.raises(ValueError, match="a time and a zone"):
        KnownAt.parse(text)


def test_events_are_marked_in_trading_days_and_one_on_a_holiday_counts_on_the_next():
    days = np.append(US_DAYS, np.datetime64("NaT", "D"))
    marks = event_marks(np.array(["1990-01-01", "2024-07-04", "2040-01-01"], "M8[D]"), days, get_calendar("XNYS"))
    marked = {offset: list(map(str, days[own])) for offset, own in zip(EVENT_DAYS, marks.T, strict=True)}
    assert marked == {-1: ["2024-07-03"], 0: ["2024-07-05"], 1: ["2024-07-08"], 2: ["2024-07-09"]}
