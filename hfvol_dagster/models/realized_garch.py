"""The log-linear Realized GARCH."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hfvol_dagster.models.base import CannotFit, Estimate, History, Model
from hfvol_dagster.models.gaps import known
from hfvol_dagster.models.recursions import filter_with_slopes, minimise, next_value, path_from, volatility_of
from hfvol_dagster.schema import Floats

STARTS = ((0.0, 0.4, 0.55), (0.0, 0.1, 0.85), (0.0, 0.2, 0.2))
# With γ = 0 the variance is constant and φ has no meaning.
BOUNDS = ((-3.0, 3.0), (1e-3, 2.0), (0.0, 0.999))


class RealizedGarch(Model):
    """r_t = μ + √h_t z_t; log h_{t+1} = ω + β log h_t + γ log RV_t; log RV_t = ξ + φ log h_t + τ₁ z_t + τ₂ (z_t² - 1)
    + u_t, by quasi-maximum likelihood (Hansen, Huang and Shek 2012). Forecasts the mean of RV, over the window's
    own shocks. Needs returns."""

    inputs: ClassVar[tuple[str, ...]] = ("return_oc", "return_cc")
    refit_days: ClassVar[int] = 22

    def fit(self, history: History, horizons: int) -> "FittedRealizedGarch":
        returns, logs = history.inputs[history.return_name()], np.log(history.variance)
        scale, mean = volatility_of(known(returns)), float(known(returns).mean())
        if not np.ptp(logs):
            raise CannotFit("the target is constant")
        centre = float(logs.mean())
        likelihood = _Likelihood((returns - mean) / scale, logs - centre)
        best = minimise(likelihood.loss, STARTS, BOUNDS)
        log_h = filter_with_slopes(best, likelihood.logs, 0.0)[0]
        _, coefficients, errors = likelihood.measurement(log_h)
        (omega, gamma, beta), (xi, phi, tau_1, tau_2) = best.tolist(), coefficients.tolist()
        shocks = (likelihood.logs - xi - phi * log_h)[~np.isnan(returns)]
        # The fit measured log h and log RV from their typical levels; these go back in.
        start = 2 * float(np.log(scale))
        omega, xi = omega + (1 - beta) * start - gamma * centre, xi + centre - phi * start
        return FittedRealizedGarch(mean, omega, beta, gamma, xi, phi, tau_1, tau_2, float(errors.std()), start, shocks)


@dataclass(frozen=True)
class _Likelihood:
    """Days without a return drive h but are not scored."""

    returns: Floats
    logs: Floats

    def measurement(self, log_h: Floats) -> tuple[Floats, Floats, Floats]:
        """z, (ξ, φ, τ₁, τ₂) and u. Given h, the measurement equation is a plain regression."""
        present = ~np.isnan(self.returns)
        z = (self.returns * np.exp(-log_h / 2))[present]
        design = np.array([np.ones(len(z)), log_h[present], z, z**2 - 1])
        coefficients = np.linalg.lstsq(design @ design.T, design @ self.logs[present])[0]
        return z, coefficients, self.logs[present] - coefficients @ design

    def loss(self, parameters: Floats) -> tuple[float, Floats]:
        """-2 × the mean log likelihood, less a constant, and its gradient by (ω, γ, β)."""
        log_h, slopes = filter_with_slopes(parameters, self.logs, 0.0)
        if np.abs(log_h).max() > 50:
            # A trial step that would overflow: send the line search back.
            return 1e10, np.zeros(3)
        present = ~np.isnan(self.returns)
        z, (_, phi, tau_1, tau_2), errors = self.measurement(log_h)
        error_variance = np.mean(errors**2)
        by_log_h = 1 - z**2 + 2 * errors * (tau_1 * z / 2 + tau_2 * z**2 - phi) / error_variance
        return float(np.mean(log_h[present] + z**2) + np.log(error_variance)), slopes[:, present] @ by_log_h / len(z)


@dataclass(frozen=True)
class FittedRealizedGarch:
    mean: float
    omega: float
    beta: float
    gamma: float
    xi: float
    phi: float
    tau_1: float
    tau_2: float
    sigma_u: float
    start: float
    shocks: Floats
    """w = τ(z) + u on the days fitted on."""

    def parameters(self) -> dict[str, Estimate]:
        names = ("mean", "omega", "beta", "gamma", "xi", "phi", "tau_1", "tau_2", "sigma_u")
        return {name: Estimate(getattr(self, name)) for name in names}

    def forecast(self, history: History, horizons: int) -> Floats:
        """log h is an AR(1) in the shocks, so E RV is exp(ξ + φ E log h) times E exp(weight × w) for each day ahead."""
        persistence = self.beta + self.gamma * self.phi
        tomorrow = next_value(self.omega + self.gamma * np.log(history.variance), self.beta, self.start)
        log_h = path_from(tomorrow, self.omega + self.gamma * self.xi, persistence, horizons)
        weights = np.append(1.0, self.phi * self.gamma * persistence ** np.arange(horizons - 1))
        return np.exp(self.xi + self.phi * log_h) * np.exp(np.outer(weights, self.shocks)).mean(axis=1).cumprod()
