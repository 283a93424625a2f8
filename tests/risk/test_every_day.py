import datetime as dt

import numpy as np
import polars as pl
import pytest

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.risk import forecasts_for_every_day


@pytest.mark.parametrize("seed", range(5))
def test_each_day_takes_the_latest_forecast_that_reaches_it(seed):
    rng, calendar = np.random.default_rng(seed), get_calendar("fx")
    *dates, after = calendar.trading_days(dt.date(2024, 1, 1), dt.date(2024, 3, 29))
    statuses = rng.choice(["ok", "early_end", "scale_break", "closed"], len(dates)).tolist()
    days = pl.DataFrame(
        {"date": dates, "status": statuses, "rv5": rng.random(len(dates)), "return_cc": rng.random(len(dates))}
    )
    made = days.filter(status="ok")["date"].to_list()
    paths = {(date, step): (rng.random(), str(rng.choice(["ok", "capped"]))) for date in made for step in (1, 2, 3)}
    rows = [(*key, *value) for key, value in paths.items()]
    forecasts = pl.DataFrame(rows, ["origin", "horizon", "variance", "status"], orient="row")

    expected, by_date = [], {row["date"]: row for row in days.to_dicts()}
    for origin, target in list(zip(dates, [*dates[1:], after], strict=True))[dates.index(made[0]) :]:
        latest = max(date for date in made if date <= origin)
        horizon = min(dates.index(origin) - dates.index(latest) + 1, 3)
        (variance, status), day = paths[latest, horizon], by_date.get(target, {"status": None})
        status = status if origin == latest else {"ok": "carried", "capped": "carried, capped"}[status]
        outcome = (day["return_cc"], 1) if day["status"] in ("ok", "early_end") else (None, None)
        unseen = day["rv5"] if day["status"] == "early_end" else None
        expected.append((origin, target, latest, horizon, variance, status, *outcome, unseen))
    assert forecasts_for_every_day(forecasts, days, calendar).rows() == expected
