import datetime as dt
from functools import cache
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.models import CannotFit, History, ModelSpec, roll
from hfvol_dagster.models.base import Schedule
from hfvol_dagster.models.blend import Blend, regression
from hfvol_dagster.models.blend.signals import smoothed
from hfvol_dagster.models.days import history_of
from hfvol_dagster.models.har import Har

NYSE = get_calendar("XNYS")
MONDAY, HOURS, LEVERAGE, DOWNSIDE = -0.25, 1.5, -0.15, 0.8


@cache
def simulated(count=3000, seed=0, earnings=0.0):
    """Simulated days. Log variance is an AR(1), moved by yesterday's return and downside share, and by the calendar."""
    rng = np.random.default_rng(seed)
    dates = NYSE.trading_days(dt.date(2003, 1, 2), dt.date(2023, 12, 29))[:count]
    returns, shares = rng.standard_normal(count), rng.uniform(0.2, 0.8, count)
    shocks = 0.3 * rng.standard_normal(count)
    shocks[1:] += LEVERAGE * returns[:-1] + DOWNSIDE * (shares[:-1] - 0.5)
    level = np.zeros(count)
    for day in range(1, count):
        level[day] = 0.85 * level[day - 1] + shocks[day]
    lengths = np.array([NYSE.session(date).length for date in dates])
    calendar = MONDAY * np.array([date.weekday() == 0 for date in dates]) + HOURS * np.log(lengths / lengths.max())
    reports = np.array([date.toordinal() % 91 == 3 for date in dates])
    rv5 = 1e-4 * np.exp(level + calendar + earnings * reports)
    columns = {"rv5": rv5, "rsv5_down": shares * rv5, "bv5": rv5 * rng.uniform(0.7, 1, count)}
    returns *= 0.01 * np.exp(smoothed(level, 8) / 2)
    return pl.DataFrame({"date": dates, **columns, "return_cc": returns, "return_oc": returns, "reports": reports})


def history(days, target="rv5", horizons=30):
    return history_of(days, ModelSpec("blend", Blend(), target, horizons=horizons), NYSE)


def outcome_over_forecast(days, model, horizons=1, refit_days=50, min_history=250, target="rv5"):
    spec = ModelSpec("model", model, target, min_history=min_history, refit_days=refit_days, horizons=horizons)
    forecasts = roll(days, spec, calendar=NYSE).forecasts
    assert forecasts["variance"].null_count() == 0
    scored = forecasts.join(days, left_on="target", right_on="date")
    return scored.with_columns(ratio=pl.col(target) / pl.col("variance"))


def loss(days, model, **scheme):
    ratios = outcome_over_forecast(days, model, **scheme)["ratio"].to_numpy()
    return np.mean(ratios - np.log(ratios) - 1)


def test_a_weighted_mean_by_hand():
    assert smoothed(np.array([4.0, 1.0, 2.0]), 1) == pytest.approx([4, (1 + 2) / 1.5, (2 + 0.5 + 1) / 1.75])


def test_the_slopes_minimize_penalized_qlike():
    rng = np.random.default_rng(1)
    signals = np.column_stack([np.ones(300), rng.standard_normal((300, 2))])
    outcome = 0.1 * np.roll(signals[:, 1], 2) + rng.uniform(-0.5, 0.5, 300)
    means, spreads = np.full((2, 3), 0.05), np.array([1.0, 0.1, 0.03])
    recency = 0.5 ** (np.arange(300)[::-1] / regression.MEMORY_HALF_LIFE)

    def objective(coefficients):
        errors = outcome[2:] - signals[:-2] @ coefficients
        penalty = regression.NOISE_VARIANCE * np.sum(((coefficients - 0.05) / spreads) ** 2)
        return recency[:-2] @ (np.exp(errors) - errors) / recency.mean() + penalty

    fitted = regression.fit_horizons(signals, outcome, means, spreads)
    assert fitted[1, 1:] == pytest.approx(minimize(objective, np.zeros(3)).x[1:], abs=1e-5)


def test_it_recovers_known_effects():
    found = {name: estimate.value for name, estimate in Blend().fit(history(simulated(5000)), 1).parameters().items()}
    midweek = np.mean([found[day] for day in ("tuesday", "wednesday", "thursday", "friday")])
    assert found["monday"] - midweek == pytest.approx(MONDAY, abs=0.04)
    assert found["log_hours"] == pytest.approx(HOURS, abs=0.3)
    # Today's value enters a mean with half-life h at the weight 1 - 2^(-1/h).
    weights = {"day": 1, "week": 1 - 0.5 ** (1 / 2), "month": 1 - 0.5 ** (1 / 8)}
    impact = {
        signal: sum(found.get(f"{signal}_{span}", 0) * weight for span, weight in weights.items())
        for signal in ("return", "downside", "level", "continuous")
    }
    assert impact["return"] == pytest.approx(LEVERAGE, abs=0.03)
    assert impact["downside"] == pytest.approx(DOWNSIDE, abs=0.12)
    assert impact["level"] == pytest.approx(0.85, abs=0.1)
    assert impact["continuous"] == pytest.approx(0, abs=0.12)


def test_it_beats_har_and_nears_the_true_model():
    days = simulated()[:1500]
    # With log-normal errors of variance s², the true conditional mean has a QLIKE of s²/2.
    assert loss(days, Blend()) < min(0.7 * loss(days, Har()), 1.25 * 0.3**2 / 2)


def test_it_is_unbiased_at_every_horizon():
    scored = outcome_over_forecast(simulated(5000), Blend(), horizons=30, min_history=1000)
    means = scored.group_by("horizon").agg(pl.col("ratio").mean()).sort("horizon")["ratio"].to_numpy()
    assert means[0] == pytest.approx(1, abs=0.025)
    assert means == pytest.approx(np.ones(30), abs=0.08)


def test_it_expects_quarterly_reports():
    scored = outcome_over_forecast(simulated(earnings=1.5)[:1500], Blend(), min_history=1000)
    assert scored.filter("reports")["ratio"].mean() < 0.5 * np.exp(1.5)


OPTIONAL = ("bv5", "rsv5_down", "return_cc", "return_oc")


@pytest.mark.parametrize("present", [subset for size in range(5) for subset in combinations(OPTIONAL, size)])
def test_it_uses_the_inputs_that_there_are(present):
    days = simulated()[:400].with_columns(pl.lit(None).alias(name) for name in OPTIONAL if name not in present)
    names = Blend().fit(history(days), 1).parameters()
    assert ("continuous_day" in names) == ("bv5" in present)
    assert ("downside_day" in names) == ("rsv5_down" in present)
    assert ("return_day" in names) == ("return_cc" in present or "return_oc" in present)
    assert loss(days, Blend()) < loss(days, Har())


def test_scattered_gaps_and_impossible_inputs_cost_little():
    days, rng = simulated()[:800], np.random.default_rng(2)
    holed = days.with_columns(
        pl.when(pl.Series(rng.random(800) < 0.05)).then(pl.lit(bad)).otherwise(name).alias(name)
        for name, bad in (("bv5", 0.0), ("rsv5_down", None), ("return_cc", np.nan))
    )
    assert loss(holed, Blend()) < 1.1 * loss(days, Blend())


def test_a_noisy_target_borrows_from_rv5():
    noise = np.random.default_rng(3).standard_normal(900) ** 2
    days = simulated()[:900].select("date", "rv5", rv5_overnight=pl.col("rv5") * (1 + pl.Series(noise)))
    scheme = {"target": "rv5_overnight"}
    assert loss(days, Blend(), **scheme) < 0.97 * loss(days.drop("rv5"), Blend(), **scheme)


@pytest.mark.parametrize("factor", [1e-8, 1e4])
def test_one_wild_day_is_soon_forgotten(factor):
    clean = History(simulated()["rv5"].to_numpy()[:600])
    wild = History(clean.variance * np.where(np.arange(600) == 580, factor, 1))
    paths = [Blend().fit(days, 30).forecast(days, 30) for days in (clean, wild)]
    assert paths[1] == pytest.approx(paths[0], rel=0.2, abs=0)


@pytest.mark.parametrize("seed", range(5))
def test_thirty_days_give_a_sane_path_of_any_length(seed):
    days = history(simulated()[100 * seed : 100 * seed + 30], horizons=250)
    path = Blend().fit(days, 250).forecast(days, 250)
    assert np.all((path >= days.variance.min()) & (path < 3 * days.variance.mean()))
    assert Blend().fit(days, 3).forecast(days, 3) == pytest.approx(path[:3], rel=1e-9, abs=0)


def test_units_do_not_matter():
    days = simulated()[:300]
    scaled = days.with_columns(pl.col("rv5", "bv5", "rsv5_down") * 1e4, pl.col("return_cc", "return_oc") * 100)
    paths = [Blend().fit(window, 5).forecast(window, 5) for window in (history(days), history(scaled))]
    assert paths[1] == pytest.approx(1e4 * paths[0], rel=1e-9)


def test_later_days_change_no_forecast():
    days, spec = simulated()[:200], ModelSpec("blend", Blend(), window=100, min_history=120, refit_days=5)
    origin = days["date"][157]
    alone = roll(days[:158], spec, [origin], NYSE).forecasts
    assert alone.equals(roll(days, spec, calendar=NYSE).forecasts.filter(origin=origin))


def test_a_calendar_that_ends_and_a_constant_series():
    days = history(simulated()[:100])
    dates, hours = days.schedule.dates.copy(), days.schedule.hours.copy()
    dates[-1, 4:], hours[-1, 4:] = np.datetime64("NaT"), np.nan
    ending, fit = History(days.variance, days.inputs, schedule=Schedule(dates, hours)), Blend().fit(days, 30)
    assert np.isfinite(fit.forecast(ending, 30)).all()
    assert fit.forecast(ending, 30)[:3] == pytest.approx(fit.forecast(days, 3), rel=1e-12, abs=0)
    flat = History(np.full(60, 1e-4), {"return_cc": np.zeros(60)})
    assert Blend().fit(flat, 5).forecast(flat, 5) == pytest.approx(np.full(5, 1e-4), rel=1e-6, abs=0)
    with pytest.raises(CannotFit, match="10 days"):
        Blend().fit(flat[:10], 1)
