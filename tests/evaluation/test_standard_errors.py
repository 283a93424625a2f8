"""The standard errors and p-values of the tables, against scipy and statsmodels on simulated days."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.signal import periodogram

from hfvol_dagster.evaluation import evaluate, forecast_content, latent_variance_test, mincer_zarnowitz
from tests.evaluation.test_inference import autoregression
from tests.evaluation.test_tables import QUICK, candidate, days_of, simulated

# The cube root of 343 days is 7; a long horizon leaves one frequency for every four horizons, and at least two.
FREQUENCIES = [(1, 7), (20, 4), (60, 2)]


def error_of_mean(series, frequencies):
    return np.sqrt(periodogram(series)[1][1 : frequencies + 1].mean() / 2 / len(series))


@pytest.mark.parametrize(("span", "frequencies"), FREQUENCIES)
@pytest.mark.parametrize(
    ("scale", "transform"), [("variance", np.asarray), ("log_volatility", lambda v: np.log(v) / 2)]
)
def test_slope_se_is_the_sandwich_around_the_residuals_of_statsmodels(span, frequencies, scale, transform):
    level, rv, _ = simulated(343)
    design = sm.add_constant(transform(3 * level))
    theirs = sm.OLS(transform(rv), design).fit()
    influence = 343 * np.linalg.pinv(design)[1] * theirs.resid
    ours = mincer_zarnowitz(rv, 3 * level, scale=scale, span=span)
    assert [*ours.intercept, *ours.slope, *ours.slope_se] == pytest.approx(
        [*theirs.params, error_of_mean(influence, frequencies)]
    )


def test_slope_se_matches_the_spread_of_slopes_under_persistent_errors_that_grow_with_the_level():
    rng = np.random.default_rng(0)
    forecasts = 1e-4 * np.exp(autoregression(rng, (400, 2000), 0.9, 0.3))
    realized = forecasts * (1 + autoregression(rng, (400, 2000), 0.7, 0.2))
    slopes, errors = np.array([(r.slope[0], r.slope_se[0]) for r in map(mincer_zarnowitz, realized, forecasts)]).T
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(slopes.std(), rel=0.1)


@pytest.mark.parametrize(("horizon", "frequencies"), FREQUENCIES[:2])
def test_p_robust_is_a_t_test_on_the_low_periodogram_of_each_loss(horizon, frequencies):
    level, rv, _ = simulated(343 + horizon)
    other = level * np.exp(autoregression(np.random.default_rng(1), level.shape, 0.8, 0.2))
    models = {"a": candidate(level, horizon), "b": candidate(other, horizon)}
    table = evaluate(models, days_of(rv), QUICK).diebold_mariano.filter(horizon=horizon)
    y, a, b = rv[horizon:], level[:343], other[:343]
    differences = {"qlike": y / a - y / b + np.log(a / b), "squared_error": (y - a) ** 2 - (y - b) ** 2}
    for loss, difference in differences.items():
        rows, mean = table.filter(loss=loss), difference.mean()
        expected = 2 * stats.t.sf(abs(mean) / error_of_mean(difference, frequencies), 2 * frequencies)
        assert rows["p_robust"].to_list() == pytest.approx([expected] * 2)
        assert rows["mean_difference"].to_list() == pytest.approx([mean, -mean])


def test_at_one_day_the_diebold_mariano_table_is_the_paired_t_test():
    level, rv, _ = simulated(31)
    models = {"a": level, "b": 1.05 * level}
    table = evaluate({name: candidate(v) for name, v in models.items()}, days_of(rv), QUICK).diebold_mariano
    rows = table.filter(loss="squared_error").to_dicts()
    assert len(rows) == 2
    for row in rows:
        losses = [(rv[1:] - models[row[side]][:-1]) ** 2 for side in ("model", "benchmark")]
        both, less = stats.ttest_rel(*losses), stats.ttest_rel(*losses, alternative="less")
        assert [row["statistic"], row["p_two_sided"], row["p_one_sided"]] == pytest.approx([*both, less.pvalue])


def test_the_latent_variance_test_smooths_over_the_root_of_the_days():
    level, rv, returns = simulated(100)
    difference = (returns**2 - level) ** 2 - (returns**2 - rv) ** 2
    statistic, test = difference.mean() / error_of_mean(difference, 10), latent_variance_test(returns**2, level, rv)
    assert [test.statistic, test.p_negative] == pytest.approx([statistic, stats.t.cdf(statistic, 20)])


@pytest.mark.parametrize(("horizon", "frequencies"), FREQUENCIES)
def test_content_has_the_delta_methods_error_widened_and_its_p_value(horizon, frequencies):
    level, rv, _ = simulated(343)
    forecast, plain = 1.6 * level, np.full(343, rv.mean())
    errors = np.array([(rv - forecast) ** 2, (rv - plain) ** 2])
    a, b = errors.mean(axis=1)
    content, error = 1 - a / b, error_of_mean([-1 / b, a / b**2] @ errors, frequencies)
    level_error = 2 * error_of_mean(rv**0.5, min(4, frequencies)) / np.mean(rv**0.5)
    error *= stats.t.ppf(0.975, 2 * frequencies) / 1.96 * (1 + 3 * (1 + max(content, 0)) * level_error)
    found = forecast_content(rv, forecast, plain, horizon)
    assert [found.content, found.standard_error, found.p_one_sided] == pytest.approx(
        [content, error, stats.norm.sf(content / error)]
    )
