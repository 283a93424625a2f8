"""Models fitted by likelihood, against their equations written as loops over simulated days."""

import numpy as np
import pytest
import statsmodels.api as sm
from arch import arch_model
from arch.univariate.base import ARCHModel

from hfvol_dagster.models import CannotFit, History, MissingInput
from hfvol_dagster.models.benchmarks import RiskMetrics
from hfvol_dagster.models.garch import Garch, Gjr
from hfvol_dagster.models.heavy import Heavy
from hfvol_dagster.models.realized_garch import RealizedGarch
from tests.models.fits import values
from tests.models.test_garch_family import gjr_returns, of_returns, realized_garch_days


def recursion(omega, alpha, beta, drive, start):
    """The value on each day, and on the day after the last."""
    path = [start]
    for value in drive:
        path.append(omega + alpha * value + beta * path[-1])
    return np.array(path)


def is_least(loss, point):
    steps = 1e-3 * np.diag(point)
    return all(loss(point) < loss(point + step) for step in (*steps, *-steps))


@pytest.fixture(scope="module")
def days():
    whole = realized_garch_days(1000)[0]
    returns = np.where(np.arange(1000) % 9 == 4, np.nan, whole.inputs["return_oc"])
    return History(whole.variance, {"return_oc": returns})


def test_realized_garch_maximizes_its_likelihood_and_forecasts_from_its_own_shocks(days):
    returns, logs = days.inputs["return_oc"], np.log(days.variance)
    fit = RealizedGarch().fit(days, 2)

    def measurement(point):
        log_h = recursion(*point, logs, np.log(np.nanvar(returns)))
        z = (returns - np.nanmean(returns)) / np.exp(log_h[:-1] / 2)
        return log_h, z, sm.OLS(logs, np.column_stack([np.ones(len(z)), log_h[:-1], z, z**2 - 1]), missing="drop").fit()

    def loss(point):
        log_h, z, regression = measurement(point)
        return np.nansum(log_h[:-1] + z**2) / 2 - regression.llf

    omega, gamma, beta = point = np.array(values(fit, "omega", "gamma", "beta"))
    log_h, _, regression = measurement(point)
    assert is_least(loss, point)
    assert values(fit, "xi", "phi", "tau_1", "tau_2", "sigma_u", "mean") == pytest.approx(
        [*regression.params, regression.resid.std(), np.nanmean(returns)]
    )
    xi, phi = regression.params[:2]
    shocks = (logs - xi - phi * log_h[:-1])[~np.isnan(returns)]
    first = xi + phi * log_h[-1] + shocks
    second = xi + phi * (omega + beta * log_h[-1] + gamma * first) + shocks[:, None]
    assert fit.forecast(days, 2) == pytest.approx([np.exp(first).mean(), np.exp(second).mean()])


@pytest.mark.parametrize(("equation", "prefix"), [("measure", "measure_"), ("return", "")])
def test_each_equation_of_heavy_maximizes_its_likelihood(days, equation, prefix):
    returns, fit = days.inputs["return_oc"], Heavy(equation=equation).fit(days, 1)
    outcome = days.variance if prefix else (returns - np.nanmean(returns)) ** 2

    def loss(point):
        fitted = recursion(*point, days.variance, np.nanmean(outcome))[:-1]
        return np.nansum(np.log(fitted) + outcome / fitted)

    point = np.array(values(fit, *(prefix + name for name in ("omega", "alpha", "beta"))))
    assert is_least(loss, point)
    assert fit.forecast(days[:3], 1) == pytest.approx(recursion(*point, days.variance[:3], np.nanmean(outcome))[-1:])


@pytest.mark.parametrize(("kind", "names"), [(Garch, "mean omega alpha beta"), (Gjr, "mean omega alpha gamma beta")])
def test_garch_and_gjr_equal_arch_on_returns_in_percent(kind, names):
    returns = gjr_returns(1000, 0.1)
    theirs = arch_model(100 * returns, o=int(kind is Gjr)).fit(disp="off").params.to_numpy()
    mean, omega, *rest = values(kind().fit(of_returns(returns), 1), *names.split())
    assert [100 * mean, 1e4 * omega, *rest] == pytest.approx(theirs, abs=1e-3)


def test_garch_starts_from_a_weighted_mean_of_the_first_squares():
    days = of_returns([0.03, -0.01])
    fit = Garch(omega=1e-5, alpha=0.1, beta=0.8, mean=0.02).fit(days, 1)
    start = 1e-5 + 0.9 * (1e-4 + 0.94 * 9e-4) / 1.94
    assert fit.forecast(days, 1) == pytest.approx(recursion(1e-5, 0.1, 0.8, [1e-4, 9e-4], start)[-1:])


def test_garch_that_never_converges_is_a_failed_fit(monkeypatch):
    fit = ARCHModel.fit
    monkeypatch.setattr(ARCHModel, "fit", lambda model, **options: fit(model, **options, options={"maxiter": 1}))
    with pytest.raises(CannotFit, match="did not converge"):
        Garch().fit(of_returns(gjr_returns(1000, 0.1)), 1)


def test_a_likelihood_needs_twenty_returns():
    returns = gjr_returns(20, 0)
    assert np.isfinite(Garch().fit(of_returns(returns), 1).forecast(of_returns(returns), 1)).all()
    with pytest.raises(CannotFit, match="19 returns"):
        Garch().fit(of_returns(returns[:19]), 1)


def test_an_input_is_needed_on_most_days_and_within_the_last_22():
    most, half = (of_returns([0.01] * count + [np.nan] * 21) for count in (22, 21))
    fit = RiskMetrics().fit(most, 1)
    assert fit.forecast(most, 1) == pytest.approx([1e-4])
    with pytest.raises(MissingInput, match="needs daily returns"):
        RiskMetrics().fit(half, 1)
    with pytest.raises(MissingInput, match="last 22 days"):
        fit.forecast(of_returns([0.01] * 30 + [np.nan] * 22), 1)
