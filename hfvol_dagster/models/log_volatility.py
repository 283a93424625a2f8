"""What the models of X = log √RV share: the choice of lags, simulation, and the way back to a variance."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from pydantic import Field

from hfvol_dagster.models.base import CannotFit, Estimate, Fitted, History, Model
from hfvol_dagster.models.linear import variance_from_log_volatility
from hfvol_dagster.schema import Floats

PATHS = 256
SHOCK_BLOCK = 64


class Outlook(NamedTuple):
    """The next days of a series; a row is a horizon."""

    mean: Floats
    errors: Floats
    """A matrix E such that EE' is the covariance of the forecast errors."""


class Dynamics(Protocol):
    """A model fitted to a series."""

    def parameters(self) -> Mapping[str, Estimate]: ...

    def outlook(self, series: Floats, horizons: int) -> Outlook: ...


class LogModel(Model):
    order: int | None = Field(None, ge=0)
    """A fixed number of lags. Unset, AIC chooses it on the window."""
    max_order: int = Field(10, ge=0)
    """The most lags that AIC may choose. Short windows allow fewer."""
    mean_correction: bool = True
    """Forecast the mean of the variance, exp(2X + 2s²), with s² the error variance at that horizon. False gives the
    plain exp(2X) of Dettling and Bühlmann."""

    @abstractmethod
    def dynamics(self, series: Floats) -> Dynamics: ...

    def restored_dynamics(self, series: Floats, parameters: Mapping[str, float]) -> Dynamics:
        """`dynamics(series)`, given its parameters."""
        return self.dynamics(series)

    def fit(self, history: History, horizons: int) -> Fitted:
        return self._fitted(history, self.dynamics)

    def restore(self, history: History, horizons: int, parameters: Mapping[str, float]) -> Fitted:
        return self._fitted(history, lambda series: self.restored_dynamics(series, parameters))

    def _fitted(self, history: History, dynamics: Callable[[Floats], Dynamics]) -> Fitted:
        return FittedLogModel(dynamics(varying_log_volatility(history)), self.mean_correction)


@dataclass(frozen=True)
class FittedLogModel:
    dynamics: Dynamics
    mean_correction: bool

    def parameters(self) -> Mapping[str, Estimate]:
        return self.dynamics.parameters()

    def forecast(self, history: History, horizons: int) -> Floats:
        mean, errors = self.dynamics.outlook(0.5 * np.log(history.variance), horizons)
        return variance_from_log_volatility(mean, self.mean_correction * np.einsum("ij,ij->i", errors, errors))


def varying_log_volatility(history: History) -> Floats:
    series = 0.5 * np.log(history.variance)
    if series.min() == series.max():
        raise CannotFit("the series is constant")
    return series


def numbered(prefix: str, values: Floats) -> dict[str, Estimate]:
    return {f"{prefix}_{number}": Estimate(value) for number, value in enumerate(values.tolist(), 1)}


def in_order(prefix: str, count: float, parameters: Mapping[str, float]) -> tuple[float, ...]:
    """The values that `numbered` named."""
    return tuple(parameters[f"{prefix}_{number + 1}"] for number in range(int(count)))


def linear_errors(response: Floats, shock_variance: float) -> Floats:
    """Row h holds σψ_h, ..., σψ_0: what each day's shock adds to the error at horizon h."""
    return np.append(0.0, shock_variance**0.5 * response)[_ages(len(response))]


@lru_cache(maxsize=8)
def _ages(horizons: int) -> np.ndarray:
    steps = np.arange(horizons)
    return np.maximum(steps[:, None] - steps + 1, 0)


def simulate(
    conditional_mean: Callable[[Floats], Floats], past: Floats, shock_variance: float, horizons: int
) -> Outlook:
    """Paths of y_t = conditional_mean(lags) + a Gaussian shock. `lags` is len(past) × PATHS, the oldest row first."""
    memory = len(past)
    paths = np.empty((memory + horizons, PATHS))
    paths[:memory], paths[memory:] = past[:, None], shock_variance**0.5 * _shocks(horizons)
    for step in range(horizons):
        paths[memory + step] += conditional_mean(paths[step : memory + step])
    mean = paths[memory:].mean(axis=1)
    return Outlook(mean, (paths[memory:] - mean[:, None]) / PATHS**0.5)


@lru_cache(maxsize=8)
def _shocks(horizons: int) -> Floats:
    """The same draws at every origin. They come in opposite pairs and are made orthogonal within a block of days, so
    the first day, and the linear part of a model, carry no simulation error."""
    rng = np.random.default_rng(0)
    blocks = [np.linalg.qr(rng.standard_normal((PATHS // 2, SHOCK_BLOCK)))[0] for _ in range(0, horizons, SHOCK_BLOCK)]
    half = (PATHS / 2) ** 0.5 * np.hstack(blocks).T[:horizons]
    return np.hstack([half, -half])
