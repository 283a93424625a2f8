"""Tails that are fitted on the learning set, and the diagnostics, on simulated days."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from scipy import stats

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.models import ForecastOptions, roll
from hfvol_dagster.risk import RiskOptions, forecast_risk, forecasts_for_every_day, learning_set, risk_outcomes
from hfvol_dagster.store.tables.diagnostics import RESIDUAL_TESTS, VOLATILITY_TREND
from hfvol_dagster.store.tables.risk import RISK_FORECASTS
from tests.studies import assert_same_tables, trading_days

CALENDAR = get_calendar("24/7")
OPTIONS = RiskOptions(fit_on_learning_set=True, react_to_shocks=False, levels=(0.01,))


@pytest.fixture(scope="module")
def simulated():
    """2,600 days whose returns are 1.3 volatilities times a t(5), and the forecasts of one fit on the first 1,000."""
    rng, dates = np.random.default_rng(3), np.datetime64("2010-01-01") + np.arange(2600)
    variance = 1e-4 * np.exp(np.sin(np.arange(2600) / 40))
    returns = 1.3 * np.sqrt(variance * 3 / 5) * rng.standard_t(5, 2600)
    days = pl.DataFrame({"date": dates, "status": "ok", "rv5": variance, "return_cc": returns})
    (spec,) = ForecastOptions(models=["random_walk"], min_history=1000, refit_days="never", horizons=1).specs()
    rolled = roll(days, spec)
    return days, forecasts_for_every_day(rolled.forecasts, days, CALENDAR), rolled.in_sample


def test_all_1600_test_days_take_the_one_fit_on_the_learning_set(simulated):
    days, forecasts, in_sample = simulated
    risk = forecast_risk(forecasts, OPTIONS, learning=learning_set(in_sample, days, CALENDAR))
    outcomes = risk_outcomes(risk.with_columns(model=pl.lit("m")), days)
    assert outcomes["method"].value_counts()["count"].to_list() == [1600] * 3

    residuals = days["return_cc"].to_numpy()[30:1000] / days["rv5"].sqrt().to_numpy()[29:999]
    scale, grid = np.sqrt(np.mean(residuals**2)), np.arange(3, 9, 0.02)
    nu = grid[stats.t.logpdf(residuals[:, None], grid, scale=scale * np.sqrt(1 - 2 / grid)).sum(axis=0).argmax()]
    assert scale == pytest.approx(1.3, abs=0.1) and nu == pytest.approx(5, abs=1.5)
    volatility = scale * days["rv5"].sqrt().to_numpy()[999:]
    student, normal = risk.filter(method="student_t"), risk.filter(method="normal")
    assert student["degrees_of_freedom"].unique().item() == pytest.approx(nu, abs=0.02)
    assert np.allclose(student["value_at_risk"], volatility * np.sqrt(1 - 2 / nu) * stats.t.ppf(0.01, nu), rtol=1e-3)
    assert np.allclose(normal["value_at_risk"], volatility * stats.norm.ppf(0.01))


def test_no_test_day_enters_the_learning_set(simulated):
    days, forecasts, in_sample = simulated
    other = days.with_columns(pl.col("return_cc") * pl.when(pl.int_range(pl.len()) >= 1000).then(9).otherwise(1))
    assert learning_set(in_sample, other, CALENDAR).equals(learning_set(in_sample, days, CALENDAR))
    with pytest.raises(ValueError, match="look ahead"):
        forecast_risk(forecasts, OPTIONS, learning=forecasts[:1])
    with pytest.raises(ValueError, match="needs `learning`"):
        forecast_risk(forecasts, OPTIONS)


@pytest.mark.parametrize("fitted", [0, 25])
def test_a_short_learning_set_is_filled_up_with_the_first_test_days(simulated, fitted):
    days, forecasts, in_sample = simulated
    learning = learning_set(in_sample[:fitted], days[: 30 + fitted], CALENDAR)
    student = forecast_risk(forecasts[:100], OPTIONS, learning=learning).filter(method="student_t")
    assert student["origin"][0] == forecasts["origin"][0] + dt.timedelta(60 - fitted)
    assert student["degrees_of_freedom"].n_unique() == 1


def test_a_changed_learning_day_ends_as_a_fresh_build_and_diagnostics_leave_var_alone(study, tmp_path):
    rng, dates = np.random.default_rng(0), trading_days(75, "2023-10-20")
    closes, variances = 100 * np.exp(rng.normal(0, 0.01, 75).cumsum()), rng.lognormal(-9, 0.5, 75)
    # A day without a variance is in no forecast, but its return is a residual.
    variances[40] = 0

    def build():
        study.write("inbox/A/ticks.csv", pl.DataFrame({"date": dates, "rv5": variances, "close": closes}))
        return {
            name
            for name, count in study.save().build("residual_diagnostics", publish=False).recomputed.items()
            if count
        }

    study.settings["forecast"] = {"models": ["random_walk"], "min_history": 55, "horizons": 1}
    study.settings["risk"] |= {"fit_on_learning_set": True, "methods": ["normal"], "levels": [0.05]}
    study.add("A", timezone=None)
    assert "residual_diagnostics" not in build()
    before = study.context("A").store.read(RISK_FORECASTS)
    study.settings["risk"]["diagnostics"] = True
    assert build() == {"residual_diagnostics"}
    closes[40] *= 1.05
    build()
    store = study.context("A").store
    assert before.height == 20 and (store.read(RISK_FORECASTS)["volatility"] > before["volatility"]).any()
    assert store.read(RESIDUAL_TESTS).filter(residuals="forecast")["n"].to_list() == [19, 19]
    assert store.read(VOLATILITY_TREND).height == 74
    (fresh := study.copy(tmp_path / "fresh")).build("residual_diagnostics", publish=False)
    assert_same_tables(study, fresh)

    study.settings["risk"]["diagnostics"] = False
    build()
    assert study.context("A").store.read(VOLATILITY_TREND).is_empty()
