"""Bars that do not divide the trading hours. The prices are simulated."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.calendars import MINUTE, CalendarOptions, get_calendar
from hfvol_dagster.cleaning import clean_days
from hfvol_dagster.measures import daily_measures
from tests.studies import trading_days

DATE = dt.date(2024, 3, 18)
FUTURES = {"calendar": "XSHG", "sessions": [["09:00", "10:15"], ["10:30", "11:30"], ["13:30", "15:00"]]}


def every(minutes, first, last):
    return list(np.arange(first, last + 0.01, minutes / 60))


def bars(starts, date=DATE):
    """Bars that start at these hours of the local day. Each opens at the close before."""
    path = 100 * np.exp(np.random.default_rng(date.toordinal()).normal(0, 0.003, len(starts) + 1).cumsum())
    times = [dt.datetime.combine(date, dt.time()) + dt.timedelta(hours=start) for start in starts]
    return pl.DataFrame({"time": times, "open": path[:-1], "close": path[1:]})


def measured(rows, minutes, settings, **measures):
    options = CalendarOptions(**settings) if isinstance(settings, dict) else settings
    zone, measures = str(get_calendar(options).zone), {"extra_grids": [60]} | measures
    found = daily_measures(rows, calendar=options, timezone=zone, bar_seconds=60 * minutes, measures=measures)
    return found.row(0, named=True)


WHOLE_DAYS = {
    "a short last bar": ("XBOM", 30, every(30, 9.25, 15.25), DATE),
    "hourly": ("XNYS", 60, every(60, 9.5, 15.5), DATE),
    "a short first bar": ("XNYS", 60, every(60, 9, 15), DATE),
    "an early close": ("XNYS", 60, every(60, 9.5, 12.5), dt.date(2024, 11, 29)),
    "timestamps at the end": ("XNYS", 60, [*every(60, 9.5, 14.5), 15], DATE),
    "a short bar before lunch": ("XHKG", 60, [9.5, 10.5, 11.5, 13, 14, 15], DATE),
    "short bars around lunch": ("XTKS", 60, every(60, 9, 14), DATE),
    "a bar across a break": (FUTURES, 60, [9, 10, 11, 13, 14], DATE),
    "the same, with timestamps at the end": (FUTURES, 60, [9, 10, 10.5, 13, 14], DATE),
}


@pytest.mark.parametrize(("calendar", "minutes", "starts", "date"), WHOLE_DAYS.values(), ids=WHOLE_DAYS)
def test_a_day_with_all_its_bars_is_ok_and_has_its_open_and_close(calendar, minutes, starts, date):
    rows = bars(starts, date)
    day = measured(rows, minutes, calendar)
    assert (day["status"], day["rows_removed"], day["rv15"]) == ("ok", 0, None)
    assert (day["open"], day["close"]) == (rows["open"][0], rows["close"][-1])
    if calendar in ("XBOM", "XNYS", "XHKG"):
        assert day[f"rv{minutes}"] == pytest.approx((rows["close"] / rows["open"]).log().pow(2).sum())


@pytest.mark.parametrize(("missing", "status"), [(0, "late_start"), (3, "too_few_prices"), (6, "too_few_prices")])
def test_an_hourly_day_that_lacks_a_bar_is_not_ok(missing, status):
    assert measured(bars(np.delete(every(60, 9.5, 15.5), missing)), 60, "XNYS")["status"] == status


def test_a_raised_min_prices_holds_for_whole_days_too():
    assert measured(bars(every(60, 9.5, 15.5)), 60, "XNYS", min_prices=11)["status"] == "too_few_prices"


@pytest.mark.parametrize(
    ("calendar", "starts", "first", "last"),
    [
        ("XNYS", every(60, 4.5, 19.5), 9.5, 14.5),
        ("XNYS", every(60, 9.5, 16.5), 9.5, 14.5),
        ("XNYS", every(60, 4.5, 15.5), 9.5, 14.5),
        ("XNYS", every(60, 4, 19), 10, 15),
        ("XNYS", every(60, 8.5, 15.5), 9.5, 15.5),
        ("XNYS", [*every(60, 4, 9), *every(60, 9.5, 15.5), *every(60, 16, 19)], 9.5, 15.5),
        ({"calendar": "XNYS", "hours": ["09:45", "15:45"]}, every(60, 9.5, 15.5), 10.5, 14.5),
        ("24/7", every(60, 0.5, 23.5), 0.5, 22.5),
    ],
    ids=["extended", "after", "before", "on the hour", "an auction", "new bars at the close", "narrowed", "no close"],
)
def test_a_bar_that_really_runs_past_the_hours_is_not_used(calendar, starts, first, last):
    rows = bars(starts)
    day = measured(rows, 60, calendar)
    assert (day["open"], day["close"]) == (rows["open"][starts.index(first)], rows["close"][starts.index(last)])


def cleaned_together_as_each_alone(frames, days):
    together = clean_days(pl.concat(frames), days)
    alone = [clean_days(frame, [day]) for frame, day in zip(frames, days, strict=True)]
    assert together.prices.equals(pl.concat(day.prices for day in alone))
    assert together.removed.equals(pl.concat(day.removed for day in alone))
    assert together.days == [day.days[0] for day in alone]
    return together


@pytest.mark.parametrize("columns", [("open", "high", "low"), ("open",), ()])
def test_days_with_bad_prices_or_no_session_are_cleaned_together_as_each_alone(columns):
    rng, calendar, frames, days = np.random.default_rng(0), get_calendar("XHKG"), [], []
    for number, date in enumerate(trading_days(12, calendar="XHKG")):
        session = calendar.session(date)
        ts = np.arange(session.open - 20 * MINUTE, session.close + 20 * MINUTE, 5 * MINUTE)[: [99, 0, 2][number % 3]]
        prices = {name: rng.choice([np.nan, 0, *range(90, 99)], len(ts)) for name in ("price", *columns)}
        frames.append(
            pl.DataFrame({"ts": ts.astype("M8[us]"), **prices}, nan_to_null=True).with_columns(bar_seconds=300)
        )
        days.append((len(ts), None if number == 6 else session))
    assert cleaned_together_as_each_alone(frames, days).prices.height


def test_many_days_at_once_are_cleaned_as_each_alone():
    frames, days = [], []
    for number, date in enumerate(trading_days(12, calendar="XHKG")):
        starts = every(60, 9 + number % 2 / 2 - number % 3, 15.5 + number % 4 // 3)
        ts = pl.col("time") - dt.timedelta(hours=8)
        frames.append(bars(starts, date).select("open", ts=ts, price="close", bar_seconds=3600))
        days.append((len(starts), get_calendar("XHKG").session(date)))
    together = cleaned_together_as_each_alone(frames, days)
    assert set(together.prices["bar_seconds"]) == {3600}
    assert set(together.removed["ts"]) < set(pl.concat(frames)["ts"])


def test_a_user_with_hourly_bars_is_told_what_to_forecast(study):
    rows = pl.concat(bars(every(60, 9.5, 15.5), date) for date in trading_days(40))
    rows = rows.with_columns(high=pl.max_horizontal("open", "close"), low=pl.min_horizontal("open", "close"))
    notices = study.add("A", rows, timezone="America/New_York").build("forecasts", publish=False).notices("A")
    assert 'set extra_grids = [60] under [measures] and target = "rv60" under [forecast]' in " ".join(notices)
    study.settings["measures"], study.settings["forecast"]["target"] = {"extra_grids": [60]}, "rv60"
    study.save().build("forecasts", publish=False)
    tables = study.tables()
    assert set(tables["A", "realized_measures"]["status"]) == {"ok"}
    assert tables["A", "forecasts"].height


def test_a_user_with_hourly_bars_of_extended_hours_is_told_why_no_day_is_ok(study):
    rows = pl.concat(bars(every(60, 4.5, 19.5), date) for date in trading_days(3))
    study.add("A", rows.select("time", "close"), timezone="America/New_York", bar_length="1h")
    assert "With bars of 60 minutes" in " ".join(study.build("realized_measures", publish=False).notices("A"))
