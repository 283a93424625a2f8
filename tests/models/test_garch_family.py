import numpy as np
import polars as pl
import pytest
from arch import arch_model
from arch.univariate.base import ARCHModel

from hfvol_dagster.models import CannotFit, History, MissingInput
from hfvol_dagster.models.benchmarks import RandomWalk, RiskMetrics, Unconditional
from hfvol_dagster.models.garch import Garch, Gjr
from hfvol_dagster.models.har import Har, HarWls, LogHar
from hfvol_dagster.models.har_extended import HarJ, Harq, Shar
from hfvol_dagster.models.heavy import Heavy
from hfvol_dagster.models.realized_garch import RealizedGarch
from tests.models.fits import values

NEED_INPUTS = [Harq, Shar, HarJ, Garch, Gjr, Heavy, RealizedGarch, RiskMetrics]
KINDS = [*NEED_INPUTS, Har, HarWls, LogHar, Unconditional, RandomWalk]


def of_returns(returns):
    return History(np.full(len(returns), 1e-4), {"return_oc": np.array(returns, dtype=float)})


def gjr_returns(days, gamma):
    variance, returns = 1e-4, []
    for shock in np.random.default_rng(4).standard_normal(days):
        returns.append(variance**0.5 * shock)
        variance = 5e-6 + (0.06 + gamma * (shock < 0)) * returns[-1] ** 2 + 0.83 * variance
    return 5e-4 + np.array(returns)


def realized_garch_step(log_h, rng):
    z, u = rng.standard_normal((2, *np.shape(log_h)))
    log_rv = -0.3 + log_h - 0.1 * z + 0.08 * (z**2 - 1) + 0.4 * u
    return np.exp(log_h / 2) * z, np.exp(log_rv), -0.35 + 0.55 * log_h + 0.4 * log_rv


def realized_garch_days(days, seed=0):
    rng, log_h, (returns, variance) = np.random.default_rng(seed), -9.4, np.empty((2, days))
    for day in range(days):
        returns[day], variance[day], log_h = realized_garch_step(log_h, rng)
    down, continuous, quartic = rng.uniform(0.2, 1, (3, days)) * variance
    return History(variance, {"return_oc": returns, "rsv5_down": down, "bv5": continuous, "rq5": quartic**2}), log_h


@pytest.fixture
def spy(shared):
    days = pl.read_csv(shared / "data/daily/spy_2014_2019.csv")
    return History(days["RV5"].to_numpy()[1:], {"return_cc": np.diff(np.log(days["CLOSE"].to_numpy()))})


def test_garch_equals_r(shared, spy):
    rows = pl.read_csv(shared / "expected/models.csv").filter(model="garch_norm")
    expected, fit = dict(rows.select("quantity", "value").rows()), Garch().fit(spy, 1)
    assert values(fit, "alpha", "beta") == pytest.approx([expected["alpha1"], expected["beta1"]], abs=0.01)
    assert 100 * fit.forecast(spy, 1)[0] ** 0.5 == pytest.approx(expected["sigma_next"], rel=0.01)


def test_heavy_equals_the_reference(spy):
    omega, alpha, beta = values(Heavy().fit(spy, 1), "omega", "alpha", "beta")
    assert [1e4 * omega, alpha, beta] == pytest.approx([0.0287, 1.241, 0.253], rel=0.005)


@pytest.mark.parametrize(("kind", "names", "truth"), [(Garch, [], []), (Gjr, ["gamma"], [0.12])])
def test_garch_and_gjr_recover_their_parameters_and_forecast_as_arch_does(kind, names, truth):
    returns = gjr_returns(20_000, sum(truth))
    fit = kind().fit(of_returns(returns), 10)
    assert values(fit, "alpha", "beta", *names) == pytest.approx([0.06, 0.83, *truth], abs=0.03)
    assert values(fit, "mean", "omega") == pytest.approx([5e-4, 5e-6], rel=0.3)
    theirs = arch_model(returns[:200], o=len(truth), rescale=False).fix(
        values(fit, "mean", "omega", "alpha", *names, "beta")
    )
    expected = theirs.forecast(horizon=10).variance.to_numpy()[-1]
    assert fit.forecast(of_returns(returns[:200]), 10) == pytest.approx(expected, rel=1e-8, abs=0)


def test_fixed_parameters_follow_the_recursion_and_step_over_a_missing_origin():
    model, returns = Garch(omega=1e-5, alpha=0.1, beta=0.5), [0.0] * 100 + [0.02]
    tomorrow = 1e-5 + 0.1 * 4e-4 + 0.5 * 2e-5
    fit = model.fit(of_returns(returns), 2)
    assert fit.forecast(of_returns(returns), 2) == pytest.approx([tomorrow, 1e-5 + 0.6 * tomorrow])
    assert fit.forecast(of_returns([*returns, np.nan]), 1) == pytest.approx([1e-5 + 0.6 * tomorrow])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"alpha": 0.1}, "together"),
        ({"omega": 1e-6, "alpha": 0.2, "beta": 0.9}, "at most 1"),
        ({"omega": 0.022, "alpha": 0.068, "beta": 0.898}, "in percent"),
    ],
)
def test_unusable_fixed_parameters_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Garch(**settings)


def test_garch_without_clustering_is_the_windows_variance():
    days = of_returns([0.02, 0.002, -0.02, -0.002] * 15)
    fit = Garch().fit(days, 5)
    assert values(fit, "alpha", "beta") == [0, 0]
    assert fit.forecast(days, 5) == pytest.approx((0.02**2 + 0.002**2) / 2)


def test_a_fit_that_does_not_converge_is_retried(monkeypatch):
    days, fit = of_returns(gjr_returns(1000, 0.1)), ARCHModel.fit
    expected = values(Garch().fit(days, 1), "alpha", "beta")

    def cut_short(model, **options):
        return fit(model, **options, options={"maxiter": 1 if options["starting_values"] is None else 100})

    monkeypatch.setattr(ARCHModel, "fit", cut_short)
    assert values(Garch().fit(days, 1), "alpha", "beta") == pytest.approx(expected, abs=1e-3)


def test_heavy_recovers_its_parameters_and_iterates_both_equations():
    rng, mean, h, (returns, variance) = np.random.default_rng(5), 1e-4, 1e-4, np.empty((2, 20_000))
    for day in range(len(returns)):
        returns[day], variance[day] = h**0.5 * rng.standard_normal(), mean * rng.gamma(4, 1 / 4)
        mean, h = 5e-6 + 0.4 * variance[day] + 0.55 * mean, 1e-5 + 0.6 * variance[day] + 0.5 * h
    returns[::50] = np.nan
    days = History(variance, {"return_oc": returns})
    fit = Heavy().fit(days, 2)
    assert values(fit, "alpha", "beta", "measure_alpha", "measure_beta") == pytest.approx(
        [0.6, 0.5, 0.4, 0.55], abs=0.05
    )
    assert fit.forecast(days, 2) == pytest.approx([mean, 5e-6 + 0.95 * mean], rel=0.02)
    of_return = Heavy(equation="return").fit(days, 2).forecast(days, 2)
    assert of_return == pytest.approx([h, 1e-5 + 0.6 * mean + 0.5 * h], rel=0.05)


def test_realized_garch_recovers_its_parameters_and_the_mean_of_simulated_futures():
    days, log_h = realized_garch_days(30_000)
    fit = RealizedGarch().fit(days, 20)
    truth = [0.55, 0.4, 1, -0.1, 0.08, 0.4]
    assert values(fit, "beta", "gamma", "phi", "tau_1", "tau_2", "sigma_u") == pytest.approx(truth, rel=0.05)
    assert values(fit, "omega", "xi") == pytest.approx([-0.35, -0.3], abs=0.3)
    rng, log_h, means = np.random.default_rng(1), np.full(50_000, log_h), []
    for _ in range(20):
        _, variance, log_h = realized_garch_step(log_h, rng)
        means.append(variance.mean())
    assert fit.forecast(days, 20) == pytest.approx(means, rel=0.03)


def test_the_benchmarks_by_hand():
    days = History(np.array([1.0, 2.0, 3.0, 6.0]), {"return_oc": np.array([3.0, np.nan, 1.0, 2.0])})
    for model, expected in [
        (RiskMetrics(), (4 + 0.94 + 9 * 0.94**2) / (1 + 0.94 + 0.94**2)),
        (RiskMetrics(decay=0.5, demeaned_days=2), 0.25),
        (RiskMetrics(decay=0.5, demeaned_days=160), (0 + 0.5 + 0.25) / 1.75),
        (Unconditional(), 1),
        (RandomWalk(), 6),
    ]:
        assert model.fit(days, 3).forecast(days, 3) == pytest.approx([expected] * 3)


def test_unconditional_without_returns_is_the_targets_mean_to_date_and_says_so():
    days = History(np.array([1.0, 2.0, 3.0, 6.0]))
    fit = Unconditional().fit(days[:2], 1)
    assert (values(fit, "from_returns"), fit.forecast(days, 1)) == ([0], [3])


@pytest.mark.parametrize("kind", NEED_INPUTS)
def test_a_model_without_its_input_is_skipped(kind):
    with pytest.raises(MissingInput):
        kind().fit(History(realized_garch_days(100)[0].variance), 5)


@pytest.mark.parametrize("kind", KINDS)
def test_scattered_gaps_in_the_inputs_barely_move_the_forecast(kind):
    days = realized_garch_days(1000)[0]
    missing = np.arange(1000) % 40 == 39
    gappy = History(days.variance, {name: np.where(missing, np.nan, column) for name, column in days.inputs.items()})
    fit = kind().fit(gappy, 30)
    assert fit.forecast(gappy, 30) == pytest.approx(kind().fit(days, 30).forecast(days, 30), rel=0.35)
    assert np.isfinite(fit.forecast(gappy[:30], 30)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_short_or_constant_windows_give_numbers_or_a_reason(kind):
    varied = [realized_garch_days(days, seed)[0] for seed, days in enumerate((30, 31, 45, 60, 90))]
    constant = History(np.full(90, 1e-4), dict.fromkeys(varied[0].inputs, np.zeros(90)))
    fitted = 0
    for days in (*varied, constant):
        try:
            path = kind().fit(days, 30).forecast(days, 30)
        except CannotFit:
            continue
        fitted += 1
        assert path.shape == (30,)
        assert np.isfinite(path).all()
    assert fitted >= 2
