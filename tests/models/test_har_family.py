import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from hfvol_dagster.models import CannotFit, History, MissingInput
from hfvol_dagster.models.by_horizon import regress_by_horizon
from hfvol_dagster.models.har import Har, HarWls, LogHar
from hfvol_dagster.models.har_extended import HarJ, Harq, Shar
from tests.models.fits import values


def simulate(step, days=8000):
    """`step` turns the day, week and month means and the last day's inputs into the next day's variance."""
    rng, variance = np.random.default_rng(3), np.full(days, 1e-4)
    shares, shocks = rng.uniform(0.1, 0.9, days), rng.standard_normal(days)
    for day in range(22, days):
        means = np.array([variance[day - 1], variance[day - 5 : day].mean(), variance[day - 22 : day].mean()])
        variance[day] = step(means, shares[day - 1] * means[0], shocks[day])
    part = shares * variance
    return History(variance, {"rq5": part**2, "rsv5_down": part, "bv5": variance - part})


def linear(extra):
    return lambda means, part, z: (1e-5 + means @ [0.3, 0.3, 0.2] + extra(means[0], part)) * np.exp(0.2 * z - 0.02)


@pytest.fixture(scope="module")
def history():
    return simulate(linear(lambda day, part: 0.2 * part), 400)


@pytest.mark.parametrize(
    ("name", "model"), {"HAR": Har(), "logHAR": LogHar(mean_correction=False), "HARJ1": HarJ(), "HARQ": Harq()}.items()
)
def test_coefficients_and_the_next_day_equal_r(shared, name, model):
    days = pl.read_csv(shared / "data/daily/spy_2014_2019.csv")
    spy = History(days["RV5"].to_numpy(), {"rq5": days["RQ5"].to_numpy(), "bv5": days["BPV5"].to_numpy()})
    expected = pl.read_csv(shared / "expected/models.csv").filter(model=name)["value"].to_list()
    fit = model.fit(spy, 30)
    ours = [*values(fit, *model.coefficient_names(), "n"), fit.forecast(spy, 30)[0]]
    assert ours == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("model", "step", "truth"),
    [
        (Har(), linear(lambda day, part: 0), {"constant": 1e-5, "mean_1": 0.3, "mean_5": 0.3, "mean_22": 0.2}),
        (HarWls(), linear(lambda day, part: 0), {"constant": 1e-5, "mean_1": 0.3, "mean_5": 0.3, "mean_22": 0.2}),
        (HarJ(), linear(lambda day, part: -0.2 * part), {"mean_1": 0.3, "mean_5": 0.3, "jump": -0.2}),
        (Shar(), linear(lambda day, part: 0.2 * part), {"upside": 0.3, "downside": 0.5, "mean_5": 0.3}),
        (Harq(), linear(lambda day, part: -3000 * part * day), {"mean_5": 0.3, "quarticity": -3000}),
        (
            LogHar(),
            lambda means, part, z: np.exp(-1 + np.log(means) @ [0.4, 0.3, 0.2] + 0.5 * z),
            {"constant": -1, "mean_1": 0.4, "mean_5": 0.3, "mean_22": 0.2},
        ),
    ],
)
def test_known_parameters_are_recovered(model, step, truth):
    estimates = model.fit(simulate(step), 1).parameters()
    for name, value in truth.items():
        assert abs(estimates[name].value - value) < 3.5 * estimates[name].standard_error < abs(value)


def test_log_har_forecasts_the_mean_or_without_its_correction_the_median():
    """Log RV with mean -9 and error variance 0.4 has the mean exp(-8.8) and the median exp(-9)."""
    noise = np.random.default_rng(0).standard_normal(200_000)
    days = History(np.exp(-9 + 0.4**0.5 * (noise - noise.mean()) / noise.std()))
    assert LogHar().fit(days, 3).forecast(days, 3) == pytest.approx(np.exp(-8.8), rel=0.01)
    assert LogHar(mean_correction=False).fit(days, 3).forecast(days, 3) == pytest.approx(np.exp(-9), rel=0.01)


def test_log_har_uses_each_horizons_own_regression(history):
    series = pl.Series(history.variance)
    design = sm.add_constant(np.log([series.rolling_mean(span).to_numpy()[21:] for span in (1, 5, 22)]).T)
    theirs = sm.OLS(np.log(history.variance[31:]), design[:-10]).fit()
    fit = LogHar(report_every_horizon=True).fit(history, 12)
    assert fit.forecast(history, 12)[9] == pytest.approx(np.exp(design[-1] @ theirs.params + theirs.scale / 2), 1e-9)
    assert fit.parameters()["mean_5_h10"] == pytest.approx((theirs.params[2], theirs.bse[2]))


@pytest.mark.parametrize("seed", range(4))
def test_regressions_by_horizon_equal_statsmodels_with_weights_and_gaps(seed):
    rng = np.random.default_rng(seed)
    regressors, series, weights = 1e-4 * (1 + rng.random((90, 3))), 1e-4 * rng.random(90), 0.1 + rng.random(90)
    regressors[[4, 85, *rng.integers(90, size=5)], 1] = np.nan
    fits = regress_by_horizon(regressors, series, 9, weights)
    for horizon in range(1, 10):
        design = np.column_stack([np.ones(90), regressors])[:-horizon]
        ours, theirs = fits.at(horizon), sm.WLS(series[horizon:], design, weights[:-horizon], missing="drop").fit()
        assert [*ours.coefficients, *ours.standard_errors, ours.r_squared, ours.n] == pytest.approx(
            [*theirs.params, *theirs.bse, theirs.rsquared, theirs.nobs], rel=1e-8, abs=0
        )


def test_har_wls_weights_by_the_last_days_variance(history):
    variance = history.variance
    theirs = sm.WLS(variance[1:], sm.add_constant(variance[:-1]), 1 / variance[:-1]).fit()
    fit = HarWls(spans=(1,)).fit(history, 2)
    tomorrow = theirs.params @ [1, variance[-1]]
    assert fit.forecast(history, 2) == pytest.approx([tomorrow, theirs.params @ [1, tomorrow]], rel=1e-9, abs=0)


def test_an_origin_without_its_input_takes_the_usual_share_and_says_so(history):
    down = history.inputs["rsv5_down"].copy()
    down[[100, -1]] = np.nan
    gappy = History(history.variance, {"rsv5_down": down})
    fit = Shar().fit(gappy, 3)
    assert values(fit, "days_without_input", "origin_without_input", "n") == [2, 1, 400 - 22 - 1]
    share = np.nansum(down) / history.variance[~np.isnan(down)].sum()
    filled = History(history.variance, {"rsv5_down": np.append(down[:-1], share * history.variance[-1])})
    assert fit.forecast(gappy, 3) == pytest.approx(fit.forecast(filled, 3), rel=1e-12, abs=0)
    down[-22:] = np.nan
    with pytest.raises(MissingInput, match="rsv5_down within the last 22 days"):
        fit.forecast(gappy, 3)


@pytest.mark.parametrize("model", [HarJ(), Shar()])
def test_jumps_and_semivariances_are_measured_against_rv5_whatever_the_target(history, model):
    doubled = History(2 * history.variance, {**history.inputs, "rv5": history.variance})
    expected = 2 * model.fit(history, 3).forecast(history, 3)
    assert model.fit(doubled, 3).forecast(doubled, 3) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("kind", [Har, HarWls, LogHar, Harq])
def test_a_span_longer_than_the_history_is_refused(history, kind):
    with pytest.raises(CannotFit, match="30 days are too few"):
        kind(spans=(1, 66)).fit(history, 2).forecast(history[:30], 2)


def test_unusable_spans_are_refused():
    with pytest.raises(ValueError, match="each span once"):
        Har(spans=(1, 5, 5))
    with pytest.raises(ValueError, match="start with 1"):
        Shar(spans=(5, 22))
