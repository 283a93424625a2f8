"""GARCH on daily returns."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hfvol_dagster.models.base import CannotFit, Estimate, History, Model
from hfvol_dagster.schema import Floats


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


class Garch(Model):
    """σ²_{t+1} = ω + α (r_t - μ)² + β σ²_t, by Gaussian quasi-maximum likelihood (Bollerslev 1986)."""

    inputs: ClassVar[tuple[str, ...]] = ("return_oc", "return_cc")
    refit_days: ClassVar[int] = 22

    def fit(self, history: History, horizons: int) -> "FittedGarch":
        name = history.return_name()
        returns = known(history.inputs[name])
        scale = float(returns.std())
        if not scale:
            raise CannotFit("the returns are constant")
        from arch import arch_model

        # The optimiser needs returns of about unit size; the parameters go back to decimal units.
        with warnings.catch_warnings():
            fit = arch_model(returns / scale, rescale=False).fit(disp="off", show_warning=False)
        if fit.convergence_flag:
            raise CannotFit("the optimiser did not converge")
        mean, omega, alpha, beta = fit.params
        return FittedGarch(name, mean * scale, omega * scale**2, alpha, beta)


@dataclass(frozen=True)
class FittedGarch:
    return_name: str
    mean: float
    omega: float
    alpha: float
    beta: float

    def parameters(self) -> dict[str, Estimate]:
        return {name: Estimate(getattr(self, name)) for name in ("mean", "omega", "alpha", "beta")}

    def forecast(self, history: History, horizons: int) -> Floats:
        squares = (known(history.inputs[self.return_name]) - self.mean) ** 2
        decay = self.beta ** np.arange(len(squares) - 1, -1, -1)
        tomorrow = decay @ (self.omega + self.alpha * squares) + self.beta ** len(squares) * squares.mean()
        persistence = (self.alpha + self.beta) ** np.arange(horizons)
        return persistence * tomorrow + self.omega * (np.cumsum(persistence) - persistence)
