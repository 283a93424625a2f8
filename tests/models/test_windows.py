"""The days that the rolling loop hands to a model, and the bounds on what it answers."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.models import Estimate, Model, ModelSpec, roll, usable_days
from hfvol_dagster.models.days import schedule_of

DATES = [dt.date(2024, 1, 1) + dt.timedelta(day) for day in range(60)]
# Day t has the variance t, so that a model can say which days it saw.
NUMBERED = pl.DataFrame({"date": DATES, "rv5": np.arange(1.0, 61)})


class Ends(Model):
    """Reports the first and last day that it was fitted on, and forecasts those of the days that it is given."""

    def fit(self, history, horizons):
        return Reported(first=Estimate(history.variance[0]), last=Estimate(history.variance[-1]))


class Reported(dict):
    def parameters(self):
        return self

    def forecast(self, history, horizons):
        return np.resize(history.variance[[0, -1]], horizons)


class Fixed(Model):
    inputs = ("return_oc", "return_cc")
    path: tuple[float | None, ...]

    def fit(self, history, horizons):
        return self

    def parameters(self):
        return {}

    def forecast(self, history, horizons):
        return np.array(self.path, dtype=float)


@pytest.mark.parametrize(
    ("window", "refit_days", "fits"),
    [
        (50, 7, [(1, 45), (3, 52), (10, 59)]),
        (35, 10, [(11, 45), (21, 55)]),
        (None, 10, [(1, 45), (1, 55)]),
        (35, None, [(1, 45)]),
    ],
)
def test_the_days_of_each_fit_forecast_and_in_sample_path(window, refit_days, fits):
    rolled = roll(
        NUMBERED, ModelSpec("ends", Ends(), window=window, min_history=45, refit_days=refit_days, horizons=12)
    )
    assert rolled.parameters["value"].to_list() == np.ravel(fits).tolist()
    assert rolled.parameters["origin"][::2].to_list() == [DATES[last - 1] for _, last in fits]
    seen = rolled.forecasts.filter(pl.col("horizon") <= 2)["variance"].to_list()
    assert seen == [end for last in range(45, 61) for end in (max(1, last + 1 - (window or last)), last)]
    # Paths start from the 30th day of the first fit, and reach at most ten days on, within that fit.
    first = fits[0][0]
    assert rolled.in_sample.select("start", "horizon", "target", "variance").rows() == [
        (DATES[start - 1], horizon, DATES[start - 1 + horizon], first if horizon % 2 else start)
        for start in range(first + 29, 45)
        for horizon in range(1, min(10, 45 - start) + 1)
    ]


@pytest.mark.parametrize(
    ("reverse", "crash", "floor", "cap"), [(False, 1.0, 58, 60), (True, 1.0, 30.5, 60), (False, -9.0, 58, 81)]
)
@pytest.mark.parametrize("name", ["return_oc", "return_cc"])
def test_a_forecast_is_held_within_what_the_window_has_seen(reverse, crash, floor, cap, name):
    days = NUMBERED.with_columns(pl.col("rv5").sort(descending=reverse), pl.Series(name, [None, crash] + [0.1] * 58))
    spec = ModelSpec("fixed", Fixed(path=(0.99, 1, 60, cap, cap + 0.01)), min_history=60, horizons=5)
    assert roll(days, spec).forecasts.select("variance", "status").rows() == [
        (floor, "below_window"),
        (1, "ok"),
        (60, "ok"),
        (cap, "ok"),
        (cap, "capped"),
    ]


@pytest.mark.parametrize("path", [(2.0,), (2.0, None)])
def test_a_path_with_a_hole_is_a_failed_fit(path):
    forecasts = roll(NUMBERED, ModelSpec("fixed", Fixed(path=path), min_history=60, horizons=2)).forecasts
    assert (
        forecasts.select("variance", "status").rows()
        == [(None, "fit_failed: the forecast is not one number for each horizon")] * 2
    )


def test_a_usable_day_is_ok_and_has_moved():
    days = pl.DataFrame({"status": ["ok", "ok", "ok", "missing"], "rv5": [1e-9, 0.0, None, 1.0]})
    assert usable_days(days, "rv5").rows() == [("ok", 1e-9)]


def test_the_schedule_knows_holidays_and_half_days():
    schedule = schedule_of([dt.date(2023, 11, 22)], 2, get_calendar("XNYS"))
    assert schedule.dates.tolist() == [[dt.date(2023, 11, day) for day in (22, 24, 27)]]
    assert schedule.hours.tolist() == [[6.5, 3.5, 6.5]]
