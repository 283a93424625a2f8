"""GARCH on daily returns."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from hfvol_dagster.models.base import CannotFit, Estimate, History, Model
from hfvol_dagster.models.gaps import days_since_known, known
from hfvol_dagster.models.recursions import next_value, path_from, volatility_of
from hfvol_dagster.schema import Floats

RETRIES = ((0.05, 0.9), (0.15, 0.6), (0.05, 0.1))
"""Starting (α, β), tried in order where arch's own start fails."""
NO_REACTION = 1e-6
"""An α below this is on its bound of 0. The optimiser leaves such a one under about 1e-7, and others above 1e-4."""
BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
"""The weights with which arch starts its recursion, so that the forecast continues the one that was fitted."""
LARGEST_OMEGA = 0.005


class GarchFamily(Model):
    inputs: ClassVar[tuple[str, ...]] = ("return_oc", "return_cc")
    returns_alone: ClassVar[bool] = True
    refit_days: ClassVar[int] = 22

    def restore(self, history: History, horizons: int, parameters: Mapping[str, float]) -> "FittedGarch":
        return FittedGarch(history.return_name(), **parameters)


class Garch(GarchFamily):
    """σ²_{t+1} = ω + α (r_t - μ)² + β σ²_t, by Gaussian quasi-maximum likelihood (Bollerslev 1986), or with given
    parameters (Barucci and Renò, 12)."""

    version: ClassVar[int] = 2

    omega: float | None = Field(None, ge=0)
    """A fixed ω, for decimal returns: 0.022 for returns in percent is 2.2e-6. Set it with `alpha` and `beta`."""
    alpha: float | None = Field(None, ge=0, le=1)
    """A fixed α."""
    beta: float | None = Field(None, ge=0, le=1)
    """A fixed β."""
    mean: float | None = Field(None, gt=-0.1, lt=0.1)
    """The daily decimal μ that goes with fixed parameters; 0 if unset."""

    @model_validator(mode="after")
    def _all_or_none(self) -> Self:
        if self.omega is None or self.alpha is None or self.beta is None:
            if any(value is not None for value in (self.omega, self.alpha, self.beta, self.mean)):
                raise ValueError("set omega, alpha and beta together, or leave all to be fitted")
        elif self.alpha + self.beta > 1 + 1e-12:
            raise ValueError("alpha + beta must be at most 1, or the variance explodes")
        elif self.omega > LARGEST_OMEGA:
            raise ValueError(f"omega = {self.omega} looks like one for returns in percent. Divide it by 10,000")
        return self

    def fit(self, history: History, horizons: int) -> "FittedGarch":
        if self.omega is None or self.alpha is None or self.beta is None:
            return _estimate(history, asymmetric=False)
        return FittedGarch(history.return_name(), self.mean or 0.0, self.omega, self.alpha, self.beta)


class Gjr(GarchFamily):
    """σ²_{t+1} = ω + (α + γ [r_t < μ]) (r_t - μ)² + β σ²_t, by Gaussian quasi-maximum likelihood; beyond one day, a
    fall has probability ½ (Glosten, Jagannathan and Runkle 1993)."""

    def fit(self, history: History, horizons: int) -> "FittedGarch":
        return _estimate(history, asymmetric=True)


@dataclass(frozen=True)
class FittedGarch:
    return_name: str
    mean: float
    omega: float
    alpha: float
    beta: float
    gamma: float | None = None

    def parameters(self) -> dict[str, Estimate]:
        values = {name: getattr(self, name) for name in ("mean", "omega", "alpha", "gamma", "beta")}
        return {name: Estimate(value) for name, value in values.items() if value is not None}

    def forecast(self, history: History, horizons: int) -> Floats:
        returns, gamma = history.inputs[self.return_name], self.gamma or 0.0
        late = days_since_known(returns, "daily returns")
        shocks = known(returns) - self.mean
        squares, persistence = shocks**2, self.alpha + gamma / 2 + self.beta
        weights = BACKCAST_WEIGHTS[: len(squares)]
        start = self.omega + persistence * (weights @ squares[: len(weights)]) / weights.sum()
        following = next_value(self.omega + (self.alpha + gamma * (shocks < 0)) * squares, self.beta, start)
        return path_from(following, self.omega, persistence, late + horizons)[late:]


def _estimate(history: History, asymmetric: bool) -> FittedGarch:
    name = history.return_name()
    returns = known(history.inputs[name])
    scale = volatility_of(returns)
    # The optimiser needs returns of about unit size; the parameters go back to decimal units.
    best = _maximise(returns / scale, asymmetric)
    if best is None or np.abs(best[2:-1]).max() < NO_REACTION:
        # Without α, β is not identified: it would only extrapolate a trend from the starting value.
        return FittedGarch(name, float(returns.mean()), scale**2, 0.0, 0.0, 0.0 if asymmetric else None)
    mean, omega, alpha, *gamma, beta = best.tolist()
    return FittedGarch(name, mean * scale, omega * scale**2, alpha, beta, *gamma)


def _maximise(returns: Floats, asymmetric: bool) -> Floats | None:
    """arch's (μ, ω, α, [γ,] β) for returns of unit variance; None if nothing beats a constant variance."""
    from arch import arch_model

    model = arch_model(returns, o=int(asymmetric), rescale=False)
    constant_likelihood = -len(returns) * (np.log(2 * np.pi) + 1) / 2
    retries = [np.array([returns.mean(), 1 - a - b, a, *[0.0] * asymmetric, b]) for a, b in RETRIES]
    converged = False
    for start in (None, *retries):
        with warnings.catch_warnings():
            fit = model.fit(disp="off", show_warning=False, starting_values=start)
        converged |= not fit.convergence_flag
        # The optimiser can report success far from the maximum.
        if not fit.convergence_flag and fit.loglikelihood >= constant_likelihood:
            return np.asarray(fit.params)
    if not converged:
        raise CannotFit("the optimiser did not converge")
    return None
