import datetime as dt

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from hfvol_dagster.evaluation.path_band import errors_needed, path_band, ratio_band

DATES = [dt.date(2020, 1, 1) + dt.timedelta(day) for day in range(120)]


def test_band_by_hand_uses_no_day_after_its_origin():
    """Forecasts of 2 meet outcomes of 2, 4, ... 202: with 101 ratios the edges are the 10th from each end."""
    days = pl.DataFrame({"date": DATES, "status": "ok", "rv5": 2.0 * np.arange(120)})
    rows = [(DATES[at], ahead, DATES[at + ahead], 2.0) for at in range(105) for ahead in (1, 12)]
    forecasts = pl.DataFrame(rows, ["origin", "horizon", "target", "variance"], orient="row")
    near, far = path_band(forecasts, days, "rv5", DATES[101]).to_dicts()
    assert (near["low"], near["high"], near["n"], near["target"]) == (20, 184, 101, DATES[102])
    assert (far["low"], far["high"], far["n"]) == (None, None, 90)
    assert path_band(forecasts.clear(), days, "rv5").is_empty()


@pytest.mark.parametrize(("horizon", "count"), [(1, errors_needed(1)), (22, errors_needed(22)), (22, 1000)])
def test_band_holds_80_percent_of_simulated_outcomes(horizon, count):
    """Log variance is an AR(1) with skewed noise, so the errors of its forecasts are a moving average."""
    rng, runs = np.random.default_rng(horizon + count), 2000
    shocks = rng.normal(0, 0.2, (runs, count + 2 * horizon))
    ratios = np.exp(lfilter(0.97 ** np.arange(horizon), 1, shocks)) * rng.gamma(10, 0.1, shocks.shape)
    low, high = np.array([ratio_band(own[horizon:-horizon], horizon) for own in ratios]).T
    assert np.mean(ratios[:, -1] < low) == pytest.approx(0.1, abs=0.025)
    assert np.mean(ratios[:, -1] > high) == pytest.approx(0.1, abs=0.025)
