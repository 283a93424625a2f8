import datetime as dt

import numpy as np
import pytest
from pydantic import ValidationError

from hfvol_dagster.calendars import HOUR, MINUTE, CalendarOptions, dates_between, get_calendar
from hfvol_dagster.exchanges import exchange


def at(*timestamps):
    return np.array(timestamps, dtype="datetime64[us]").astype(np.int64)


def hours(calendar, date):
    session = get_calendar(calendar).session(dt.date.fromisoformat(date))
    return session and [str(np.datetime64(instant, "us"))[5:16] for instant in (session.open, session.close)]


@pytest.mark.parametrize(
    ("calendar", "date", "expected"),
    [
        ("XNYS", "2024-01-02", ["01-02T14:30", "01-02T21:00"]),
        ("XNYS", "2024-07-01", ["07-01T13:30", "07-01T20:00"]),
        ("XNYS", "2024-11-29", ["11-29T14:30", "11-29T18:00"]),
        ("XNYS", "2024-07-04", None),
        ("XNYS", "2001-09-12", None),
        ("XNYS", "1993-01-04", ["01-04T14:30", "01-04T21:00"]),
        ("XTKS", "2024-11-01", ["11-01T00:00", "11-01T06:00"]),
        ("XTKS", "2024-11-05", ["11-05T00:00", "11-05T06:30"]),
        ("fx", "2024-03-11", ["03-10T21:00", "03-11T21:00"]),
        ("fx", "2024-03-08", ["03-07T22:00", "03-08T22:00"]),
        ("fx", "2024-03-10", None),
        ("24/7", "2024-03-10", ["03-10T00:00", "03-11T00:00"]),
        (CalendarOptions(calendar="fx", fx_day_end="21:00 UTC"), "2024-03-08", ["03-07T21:00", "03-08T21:00"]),
        (CalendarOptions(calendar="XNYS", hours=("10:00", "15:00")), "2024-07-01", ["07-01T14:00", "07-01T19:00"]),
        (CalendarOptions(calendar="XNYS", hours=("10:00", "15:00")), "2024-11-29", ["11-29T15:00", "11-29T18:00"]),
        (CalendarOptions(calendar="XNYS", hours=("18:00", "17:00")), "2024-07-02", ["07-01T22:00", "07-02T21:00"]),
        (CalendarOptions(calendar="XNYS", closures=("2024-07-01",)), "2024-07-01", None),
    ],
)
def test_hours(calendar, date, expected):
    assert hours(calendar, date) == expected


def test_an_fx_boundary_tick_belongs_to_the_day_that_ends_and_sunday_has_none():
    timestamps = at("2015-01-04T22:00", "2015-01-05T22:00", "2015-01-05T22:00:00.000001", "2015-01-09T22:00")
    assert get_calendar("fx").dates_of(timestamps).astype(str).tolist() == [
        "2015-01-05",
        "2015-01-05",
        "2015-01-06",
        "2015-01-09",
    ]


def test_midnight_begins_a_utc_day():
    dates = get_calendar("24/7").dates_of(at("2024-12-31T23:59:59.999", "2025-01-01T00:00"))
    assert dates.astype(str).tolist() == ["2024-12-31", "2025-01-01"]


@pytest.mark.parametrize("code", ["XNYS", "XASX", "CMES", "XTKS", "fx", "24/7"])
def test_every_instant_of_a_session_has_its_date(code):
    calendar = get_calendar(code)
    for date in calendar.trading_days(dt.date(2023, 1, 1), dt.date(2023, 12, 31)):
        session = calendar.session(date)
        assert set(calendar.dates_of(np.array([session.open + 1, session.close - 1])).tolist()) == {date}


def test_the_lunch_break_is_cut_out_of_the_clock():
    session = get_calendar("XTKS").session(dt.date(2023, 6, 1))
    timestamps = at("2023-06-01T02:30", "2023-06-01T03:00", "2023-06-01T03:30", "2023-06-01T06:00")
    assert session.contains(timestamps, timestamps).tolist() == [True, False, True, True]
    assert session.clock(timestamps[[0, 2, 3]]).tolist() == [150 * MINUTE, 150 * MINUTE + 1, 300 * MINUTE]


def test_following_days_skip_weekends_and_holidays():
    following = get_calendar("XNYS").following([dt.date(2024, 1, 12)], 2)
    assert following.astype(str).tolist() == [["2024-01-16", "2024-01-17"]]


def test_thin_holidays():
    calendar = get_calendar(CalendarOptions(calendar="fx", thin_holidays=True))
    weekdays = [date for date in dates_between(dt.date(2024, 1, 1), dt.date(2024, 12, 31)) if date.weekday() < 5]
    closed = " ".join(f"{date:%m-%d}" for date in weekdays if not calendar.session(date))
    assert closed == "01-01 01-02 03-29 04-01 05-27 07-04 09-02 11-28 11-29 12-24 12-25 12-26 12-31"


@pytest.mark.parametrize("code", ["XNYS", "fx", "24/7"])
def test_many_sorted_timestamps_get_the_dates_that_each_gets_alone(code):
    calendar, rng = get_calendar(code), np.random.default_rng(0)
    edges = [calendar.last_instant(dt.date(2024, 3, day)) + shift for day in range(7, 12) for shift in (-1, 0, 1)]
    timestamps = np.sort([*edges, *rng.integers(edges[0], edges[-1], 2000)])
    assert calendar.dates_of(timestamps).tolist() == [
        calendar.dates_of(np.array([timestamp])).item() for timestamp in timestamps
    ]


def test_an_exchanges_zone_and_bounds_are_those_of_its_calendar():
    import exchange_calendars

    for code in ("XNYS", "NASDAQ", "XSHG", "XTKS", "CMES"):
        built, ours = exchange_calendars.get_calendar(code, start="2022-02-01", end="2022-02-28"), exchange(code)
        assert str(ours.zone) == str(built.tz)
        assert ours.last == (built.bound_max().date() if built.bound_max() else dt.date.max)


def test_an_added_day_has_the_usual_hours_by_the_clock():
    # After a half day; and on the day that summer time starts.
    added = [dt.date(2024, 11, 30), dt.date(2024, 3, 10)]
    sessions = map(get_calendar(CalendarOptions(calendar="XNYS", openings=added)).session, added)
    assert [(own.open / HOUR % 24, own.length / HOUR) for own in sessions] == [(14.5, 6.5), (13.5, 6.5)]


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"calendar": "XNSE"}, 'days and hours of "XBOM"'),
        ({"calendar": "xtsee"}, r'"XTSE"\? It trades in America/Toronto'),
        ({"calendar": "24/77"}, 'Did you mean "24/7"'),
        ({"calendar": "XBOM", "hours_after_calendar": ["15:30", "09:15"]}, "two or four rising times"),
    ],
)
def test_advice_on_calendars(given, advice):
    with pytest.raises(ValidationError, match=advice):
        CalendarOptions(**given)
