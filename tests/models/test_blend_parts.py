"""Each part of `blend`, against plain loops over simulated days."""

import datetime as dt

import numpy as np
import pytest
from scipy.optimize import minimize

from hfvol_dagster.models import CannotFit, History
from hfvol_dagster.models.blend import Blend, regression, seasons, signals
from tests.models.test_blend import NYSE, history, simulated


def weighted_means(series, half_life):
    if not half_life:
        return np.array(series)
    pasts = (series[day::-1][: int(8 * half_life)] for day in range(len(series)))
    return np.array([np.average(past, weights=0.5 ** (np.arange(len(past)) / half_life)) for past in pasts])


def surprises(series, half_life):
    return np.append(0, series[1:] - weighted_means(series, half_life)[:-1])


def marks_by_hand(days, horizons):
    past = days["date"].to_list()
    spikes = np.clip(surprises(np.log(days["rv5"].to_numpy()), 2) - 0.4, 0, 2)
    spike_on = dict(zip(past, spikes - spikes.mean(), strict=True))
    return np.array(
        [
            [
                *(date.weekday() == weekday for weekday in range(7)),
                *(date.weekday() == 4 and (date.day - 1) // 7 == week for week in (0, 2)),
                date >= dt.date(date.year, 12, 22),
                np.log(NYSE.session(date).length / NYSE.session(dt.date(2003, 1, 2)).length),
                sum(spike_on.get(date - dt.timedelta(weeks=13 * quarter), 0) for quarter in (1, 2, 3, 4)),
            ]
            for date in NYSE.trading_days(past[0], past[-1] + dt.timedelta(60))[: len(past) + horizons]
        ]
    )


def test_each_calendar_effect_falls_on_its_days():
    # The days ahead hold the half day after Thanksgiving 2004, and the end of that year.
    days, effects = simulated(earnings=3.0)[:475], np.random.default_rng(0).standard_normal(12)
    past, ahead = seasons.Seasons(effects, 6.5).log_factors(history(days), 30)
    assert len(ahead) == 30
    assert np.append(past, ahead) == pytest.approx(marks_by_hand(days, 30) @ effects)


def test_the_calendar_effects_are_a_ridge_regression_on_surprises():
    days = simulated()[:300]
    design = np.array([surprises(mark, 1.5) for mark in marks_by_hand(days, 0).T]).T
    means, spreads = np.array(list(seasons.PRIORS.values())).T
    # A prior is one more row, weighted by the noise's spread over its own.
    rows = np.vstack([design, np.diag(0.5 / spreads)])
    outcome = np.append(surprises(np.log(days["rv5"].to_numpy()), 1.5), 0.5 * means / spreads)
    assert seasons.Seasons.fit(history(days)).effects == pytest.approx(np.linalg.lstsq(rows, outcome)[0])


def test_a_prior_moves_with_the_root_of_the_horizon_to_a_month_and_then_fades():
    day, month, spread = signals.PRIORS["level_week"]
    means, spreads = signals.prior_coefficients(("level_week",), 88)
    expected = [day, day + (month - day) * 2 / (22**0.5 - 1), month, month / 2]
    assert means[[0, 8, 21, 87], 0] == pytest.approx(expected)
    assert spreads == [spread]


def test_a_spike_in_log_variance_is_clipped_to_three_from_the_month_before():
    assert signals.clip_spikes(np.array([1.0] * 9 + [9]))[-2:] == pytest.approx([1, 4])
    assert signals.clip_spikes(np.array([1.0] * 9 + [-9]))[-2:] == pytest.approx([1, -2])
    assert signals.clip_spikes(np.array([9.0, 1, 2, 3, 4, 9]))[0] == 3 + 3


def test_each_signal_by_hand():
    rng = np.random.default_rng(0)
    level, returns, bv5, down, rv5 = rng.standard_normal(400), rng.standard_normal(400), *rng.uniform(0.1, 2, (3, 400))
    returns[[7, 50, 60]], bv5[[9, 70]] = (np.nan, -30, 30), (np.nan, 1e-4)
    inputs = {"return_cc": returns, "return_oc": -returns, "bv5": bv5, "rsv5_down": down, "rv5": rv5}
    days = History(np.exp(level), inputs)

    def centred(values, limit=2, scale=1):
        return np.nan_to_num(np.clip((values - np.nanmedian(values)) / scale, -limit, limit))

    scaled = returns / np.sqrt(np.exp(weighted_means(level, 8)))
    sizes = np.abs(np.delete(scaled, 7))
    standard = centred(scaled, 4, np.minimum(sizes, np.quantile(sizes, 0.98)).mean() / (2 / np.pi) ** 0.5)
    series = {
        "level": (level, 4),
        "return": (standard, 3),
        "downside": (centred(np.minimum(down / rv5, 1)), 2),
        "continuous": (centred(np.log(bv5 / rv5)), 1),
        "rv5": (centred(np.log(rv5) - level), 3),
    }
    spans = [("day", 0), ("week", 2), ("month", 8), ("half_year", 40)]
    expected = {
        f"{name}_{span}": weighted_means(values, half_life)
        for name, (values, count) in series.items()
        for span, half_life in spans[:count]
    }
    # A missing return has the mean size of a Gaussian one.
    expected["move_day"] = np.where(np.isnan(returns), (2 / np.pi) ** 0.5, np.abs(standard))
    expected["move_week"] = np.abs(expected["return_week"])
    found = signals.Signals.of(days, level).daily(days, level)
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("horizon", [1, 4, 30])
def test_the_constant_gives_the_mean_outcome_with_its_spikes(horizon):
    outcome = np.random.default_rng(0).uniform(-0.5, 0.5, 60)
    outcome[[40, 50]] = 2, 5
    recency = 0.5 ** (np.arange(60)[::-1] / 500)
    recency /= recency.mean()
    # A prior without spread holds the regression at zero, so only the last step moves the constant.
    found = regression.fit_horizons(np.ones((60, 1)), outcome, np.zeros((30, 1)), np.array([1e-8]))
    error_variance = np.average(outcome[1:] ** 2, weights=recency[:-1]) * horizon**0.25
    ratios = [*np.minimum(np.exp(outcome[horizon:]), 20), np.exp(error_variance / 2)]
    mean = np.average(ratios, weights=[*recency[:-horizon], horizon])
    assert found[horizon - 1, 0] == pytest.approx(np.log(mean) + error_variance * min((horizon + 4) / 60, 0.5))


def test_a_spike_moves_the_slopes_no_more_than_three_times_the_forecast_would():
    rng = np.random.default_rng(1)
    design = np.column_stack([np.ones(300), rng.standard_normal(300)])
    outcome = 0.5 + 0.3 * np.roll(design[:, 1], 1) + rng.uniform(-0.4, 0.4, 300)
    outcome[200] += 3
    recency = 0.5 ** (np.arange(300)[::-1] / 500)

    def objective(coefficients):
        errors = outcome[1:] - design[:-1] @ coefficients
        held = np.minimum(errors, np.log(3))
        losses = np.exp(held) - held + 2 * (errors - held)
        return recency[:-1] @ losses / recency.mean() + 0.25 / 2 * np.sum((coefficients / 0.2) ** 2)

    fitted = regression.fit_horizons(design, outcome, np.zeros((1, 2)), np.full(2, 0.2))
    assert fitted[0, 1] == pytest.approx(minimize(objective, np.zeros(2)).x[1], abs=1e-5)


def test_the_reported_parameters_give_the_forecast():
    days = simulated()[:200].select("date", "rv5")
    fit = Blend().fit(history(days), 1)
    found = {name: estimate.value for name, estimate in fit.parameters().items()}
    calendar = marks_by_hand(days, 1) @ [found[name] for name in seasons.PRIORS]
    level = np.log(days["rv5"].to_numpy()) - calendar[:-1]
    assert (found["mean_level"], found["n"]) == pytest.approx((level.mean(), 194))
    spans = {"day": 0, "week": 2, "month": 8, "half_year": 40}
    pull = sum(found[f"level_{span}"] * weighted_means(level - level.mean(), spans[span])[-1] for span in spans)
    assert np.log(fit.forecast(history(days), 1)) == pytest.approx(
        [level.mean() + found["constant"] + pull + calendar[-1]]
    )


def test_twenty_days_are_the_fewest():
    days = history(simulated()[:20])
    assert Blend().fit(days, 1).parameters()["n"].value == 14
    with pytest.raises(CannotFit, match="19 days"):
        Blend().fit(days[:19], 1)
