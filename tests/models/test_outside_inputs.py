"""`blend` and the linear models with series and events, on simulated days whose truth is known."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from hfvol_dagster.calendars import as_days, get_calendar
from hfvol_dagster.evaluation.losses import qlike
from hfvol_dagster.models import MODELS, ModelSpec, roll
from hfvol_dagster.models.blend import Blend, series
from hfvol_dagster.models.blend.events import EventEffects, scaled
from hfvol_dagster.models.blend.signals import last_weights, smoothed
from hfvol_dagster.models.days import history_of
from hfvol_dagster.outside import Outside, Series

NYSE = get_calendar("XNYS")
DATES = as_days(NYSE.trading_days(dt.date(2010, 1, 4), dt.date(2014, 12, 31)))
COUNT, LAST = len(DATES), 1000
REPORTS = np.arange(59, COUNT - 1, 63)
EFFECT = 1.2
LINEAR = ("har", "har_wls", "log_har", "harq", "shar", "har_j", "ar", "ar_log", "es_ar", "arfima")
KINDS = ("implied_volatility", "level")


def autoregression(persistence, seed):
    return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], np.random.default_rng(seed).standard_normal(COUNT))


STATE = 0.7 * autoregression(0.95, 0)
VIX = 20 * np.exp((np.roll(STATE, -1) + 0.1 * autoregression(0, 1)) / 2)
"""It knows tomorrow's level, with an error."""


@cache
def simulated(effect=0.0):
    rng = np.random.default_rng(2)
    rv5 = 1e-4 * np.exp(STATE + 0.35 * rng.standard_normal(COUNT))
    rv5[REPORTS + 1] *= np.exp(effect)
    shares = rng.uniform(0.3, 0.9, (3, COUNT))
    parts = {"bv5": rv5 * shares[0], "rsv5_down": rv5 * shares[1], "rq5": rv5**2 / shares[2]}
    return pl.DataFrame({"date": DATES, "rv5": rv5, **parts})


def given(values=VIX, kind="implied_volatility", days=slice(None)):
    return Series(DATES[days], values[days], "16:15 America/New_York", kind)


def spec_of(outside, model="blend", **settings):
    settings = {"refit_days": 50, "horizons": 5, "min_history": 251} | settings
    return ModelSpec(model, MODELS[model](), series=tuple(outside.series), events=tuple(outside.events), **settings)


def rolled(positions, series=None, events=None, model="blend", days=None, **settings):
    outside = Outside(series or {}, {name: DATES[at] for name, at in (events or {}).items()})
    days, origins = simulated() if days is None else days, set(DATES[positions].tolist())
    return roll(days, spec_of(outside, model, **settings), origins, NYSE, outside=outside)


def paths(*arguments, **settings):
    return rolled(*arguments, **settings).forecasts["variance"].to_numpy().reshape(-1, 5)


SCORED = np.arange(500, COUNT - 1, 7)


@cache
def plain_loss():
    return loss()


def loss(**series):
    return qlike(simulated()["rv5"].to_numpy()[SCORED + 1], paths(SCORED, series, refit_days=140)[:, 0]).mean()


@pytest.mark.parametrize(("kind", "values"), [(KINDS[0], VIX), ("level", -VIX)])
def test_a_series_that_knows_something_lowers_the_loss(kind, values):
    assert loss(x=given(values, kind)) < 0.9 * plain_loss()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("persistence", [0, 0.98])
def test_noise_costs_under_one_percent(kind, persistence):
    assert loss(x=given(20 * np.exp(0.3 * autoregression(persistence, 3)), kind)) < 1.01 * plain_loss()


def test_a_trend_costs_under_one_percent():
    assert loss(x=given(np.arange(COUNT) - 600.0, "level")) < 1.01 * plain_loss()


@pytest.mark.parametrize("model", ["blend", *LINEAR])
def test_every_linear_model_takes_both_inputs(model):
    report = REPORTS[REPORTS > LAST][0]
    at, days, inputs = [LAST, report - 2], simulated(EFFECT), ({"constant": given()}, {"n": REPORTS})
    own, result = rolled(at, model=model, days=days), rolled(at, *inputs, model=model, days=days)
    named = dict(result.parameters.select("parameter", "value").rows())
    assert len(named) == result.parameters.height
    assert not any(":" in name for name in own.parameters["parameter"])
    assert named["event:n:day_1"] == pytest.approx(EFFECT, abs=0.25)
    assert named["event:n:n"] == 15
    assert named["series:constant:change_week"] > 0.03
    path = result.forecasts["variance"].to_numpy()[5:]
    assert path[2] / path[4] == pytest.approx(np.exp(EFFECT), rel=0.35)


@pytest.mark.parametrize("model", ["blend", "har"])
def test_inputs_that_say_nothing_give_the_plain_forecast(model):
    at, flat = [LAST, LAST + 20], np.full(COUNT, 20.0)
    nothing = {"flat": given(flat), "level": given(flat, "level"), "late": given(days=slice(LAST + 1, None))}
    events = {"first": [LAST + 22], "none": [], "daily": np.arange(COUNT)}
    np.testing.assert_allclose(paths(at, nothing, events, model), paths(at, model=model), rtol=1e-9)


@pytest.mark.parametrize("model", ["blend", "log_har"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_series_that_stops_or_sticks_does_not_calm_a_crash(model, kind):
    at = LAST + np.array([2, 4, 20])
    days = simulated().with_columns(pl.exclude("date") * pl.when(pl.int_range(COUNT) > LAST).then(5.0).otherwise(1.0))
    plain, stuck = paths(at, model=model, days=days), np.where(np.arange(COUNT) > LAST, VIX[LAST], VIX)
    for known in (given(kind=kind, days=slice(LAST + 1)), given(stuck, kind)):
        np.testing.assert_allclose(paths(at, {"x": known}, model=model, days=days), plain)


def test_a_series_that_returns_between_refits_comes_in_gradually():
    at, back = [LAST + 10], given(3 * VIX - 2 * VIX * (np.arange(COUNT) < LAST), days=np.r_[:800, LAST + 10 : COUNT])
    np.testing.assert_allclose(paths(at, {"x": back}), paths(at), rtol=0.1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("factor", [100, 0.01, -1e9, np.inf])
def test_a_mistyped_value_counts_as_a_missing_one(kind, factor):
    at, typo = [LAST, LAST + 1, LAST + 50], np.arange(COUNT) == LAST
    without = paths(at, {"x": given(kind=kind, days=~typo)})
    np.testing.assert_allclose(paths(at, {"x": given(np.where(typo, factor * VIX, VIX), kind)}), without, rtol=0.01)


def test_the_units_of_a_series_do_not_matter():
    for kind, other in ((KINDS[0], VIX / 100), ("level", 1e12 * (VIX - 500)), ("level", 1e-200 * VIX)):
        np.testing.assert_allclose(paths([LAST], {"x": given(other, kind)}), paths([LAST], {"x": given(kind=kind)}))


def test_a_second_copy_of_an_input_adds_next_to_nothing():
    at, days = REPORTS[-3:] - 1, simulated(EFFECT)
    once = paths(at, {"a": given()}, {"a": REPORTS}, days=days)
    twice = paths(at, {"a": given(), "b": given()}, {"a": REPORTS, "b": REPORTS}, days=days)
    np.testing.assert_allclose(twice, once, rtol=0.12)


def test_a_weekly_level_is_used_on_the_days_between_its_values():
    weekly = rolled([LAST], {"x": given(kind="level", days=slice(2, None, 4))})
    assert weekly.forecasts["status"][0] == "series_old"
    assert "series:x:level" in weekly.parameters["parameter"]


def effects_of(positions):
    outside = Outside(events={"x": DATES[positions]})
    history = history_of(simulated(EFFECT), spec_of(outside), NYSE, outside)
    return EventEffects.fit(history), history


def test_the_effect_of_an_event_with_few_dates_is_shrunk():
    singles = [effects_of([report])[0].expected[0, 2] for report in REPORTS]
    assert 0.2 * EFFECT < np.mean(singles) < 0.7 * EFFECT
    assert effects_of(REPORTS)[0].expected[0, 2] > 0.85 * EFFECT


def test_the_effects_of_consecutive_dates_do_not_pile_up():
    effects, run = effects_of(REPORTS)[0], effects_of([LAST + 2, LAST + 3, LAST + 4])[1]
    factors = effects.factors_ahead(run[: LAST + 1], 5)
    np.testing.assert_allclose(np.log(factors), effects.expected[0, [0, 1, 1, 1, 2]])


def test_a_factor_neither_causes_nor_hides_a_failed_forecast():
    held = scaled(np.array([-1.0, 0.5, 1.5, 2.0]), np.array([3.0, 3.0, 0.1, 3.0]), 1.0, 1.2)
    np.testing.assert_array_equal(held, [0, 0, 1.2, 6])


def test_a_fit_that_is_restored_forecasts_the_same():
    outside, at = Outside({"x": given()}, {"x": DATES[REPORTS]}), set(DATES[[LAST, LAST + 3]].tolist())
    first = roll(simulated(), spec_of(outside, "arfima"), at, NYSE, outside=outside)
    stored = dict(first.parameters.select("parameter", "value").rows())
    again = roll(simulated(), spec_of(outside, "arfima"), {max(at)}, NYSE, lambda _: stored, outside)
    assert again.forecasts.equals(first.forecasts[5:])


def test_the_news_at_an_origin_is_what_the_fit_saw_on_that_day():
    outside = Outside({"x": given(days=np.arange(COUNT) % 11 > 0)})
    history, own = history_of(simulated(), spec_of(outside), NYSE, outside), np.column_stack([STATE**0, STATE])
    news, columns = series.fit_news(history, own, STATE)
    np.testing.assert_allclose(series.news_today(news, history[: LAST + 1], own[LAST])[0], columns[LAST])
    assert last_weights(40, 20) @ STATE[:40] == pytest.approx(smoothed(STATE[:40], 20)[-1])
    assert not any(":" in name for name in Blend().fit(replace(history, series={}), 1).parameters())
