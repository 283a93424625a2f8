"""Forecasts that need no fit, and repeat their one-day value at every horizon."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from pydantic import Field

from hfvol_dagster.models.base import Estimate, History, MissingInput, Model
from hfvol_dagster.models.gaps import days_since_known, known
from hfvol_dagster.schema import Floats


class RiskMetrics(Model):
    """Σ λ^i r²_{t-i} / Σ λ^i over the window, at every horizon (J.P. Morgan 1996)."""

    inputs: ClassVar[tuple[str, ...]] = ("return_oc", "return_cc")
    returns_alone: ClassVar[bool] = True
    refit_days: ClassVar[int] = 22

    decay: float = Field(0.94, gt=0, lt=1)
    """λ."""
    demeaned_days: int | None = Field(None, ge=2)
    """Use only this many of the window's last returns, less their plain mean (Barucci and Renò, 13, with 160)."""

    def fit(self, history: History, horizons: int) -> "FittedRiskMetrics":
        return FittedRiskMetrics(self, history.return_name())


@lru_cache(maxsize=8)
def _weights(decay: float, days: int) -> Floats:
    weights = decay ** np.arange(days - 1, -1, -1)
    return np.asarray(weights / weights.sum())


@dataclass(frozen=True)
class FittedRiskMetrics:
    model: RiskMetrics
    return_name: str

    def parameters(self) -> dict[str, Estimate]:
        return {"decay": Estimate(self.model.decay)}

    def forecast(self, history: History, horizons: int) -> Floats:
        days_since_known(history.inputs[self.return_name], "daily returns")
        returns = known(history.inputs[self.return_name])
        if self.model.demeaned_days:
            returns = returns[-self.model.demeaned_days :]
            returns = returns - returns.mean()
        return np.full(horizons, _weights(self.model.decay, len(returns)) @ returns**2)


class Unconditional(Model):
    """The sample variance of all returns up to the origin, at every horizon (Galbraith and Kisinbay, 3.2). For a
    symbol without returns it is the target's mean, and the parameter `from_returns` is 0."""

    inputs: ClassVar[tuple[str, ...]] = ("return_oc", "return_cc")
    returns_alone: ClassVar[bool] = True
    refit_days: ClassVar[int] = 22
    expanding: ClassVar[bool] = True

    def fit(self, history: History, horizons: int) -> "FittedUnconditional":
        try:
            name = history.return_name()
        except MissingInput:
            name = None
        return FittedUnconditional(name, _unconditional_variance(history, name))


def _unconditional_variance(history: History, return_name: str | None) -> float:
    if return_name is None:
        return float(known(history.variance).mean())
    returns = known(history.inputs[return_name])
    if len(returns) < 2:
        raise MissingInput("needs daily returns")
    deviations = returns - returns.sum() / len(returns)
    return float(deviations @ deviations) / (len(returns) - 1)


@dataclass(frozen=True)
class FittedUnconditional:
    return_name: str | None
    variance: float

    def parameters(self) -> dict[str, Estimate]:
        return {"variance": Estimate(self.variance), "from_returns": Estimate(float(self.return_name is not None))}

    def forecast(self, history: History, horizons: int) -> Floats:
        return np.full(horizons, _unconditional_variance(history, self.return_name))


class RandomWalk(Model):
    """The origin's value of the target, at every horizon."""

    refit_days: ClassVar[int] = 22

    def fit(self, history: History, horizons: int) -> "FittedRandomWalk":
        return FittedRandomWalk()


class FittedRandomWalk:
    def parameters(self) -> dict[str, Estimate]:
        return {}

    def forecast(self, history: History, horizons: int) -> Floats:
        return np.full(horizons, history.variance[-1])
