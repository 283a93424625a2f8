"""Long memory in log volatility, or in the variance itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from hfvol_dagster.measures.sums import power_of_two
from hfvol_dagster.models.adjusted import Adjustable
from hfvol_dagster.models.base import CannotFit, Estimate, Fitted, History
from hfvol_dagster.models.linear import impulse_response, lag_matrix, unexplained_by_order
from hfvol_dagster.models.log_volatility import Dynamics, LogModel, Outlook, in_order, linear_errors, numbered
from hfvol_dagster.schema import Floats

GRID_POINTS = 21
INVERTIBLE = 0.99


class Arfima(LogModel, Adjustable):
    """(1 - Σ φ_j L^j)(1 - L)^d (X_t - μ) = (1 + Σ θ_j L^j) ε_t for X = log √RV, with d, φ and θ fitted jointly by
    conditional least squares and p by AIC (Dettling and Bühlmann 2002, 4.2.4)."""

    refit_days: ClassVar[int] = 22

    ma_order: int = Field(0, ge=0, le=10)
    """The number of moving-average terms, q."""
    max_d: float = Field(0.499, gt=0, le=1)
    """d is sought from 0 to this. From 0.5 up the process is not stationary."""
    levels: bool = False
    """X is RV itself, not its logarithm (Härdle, Hautsch and Pigorsch 2008, 13.16). `mean_correction` then has no
    effect."""

    @model_serializer(mode="wrap")
    def _without_unused_levels(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Stored fingerprints hash the dump, and must hold for the model in logs."""
        return {name: value for name, value in dump(self).items() if name != "levels" or value}

    def _fitted(self, history: History, dynamics: Callable[[Floats], Dynamics]) -> Fitted:
        if not self.levels:
            return super()._fitted(history, dynamics)
        if history.variance.min() == history.variance.max():
            raise CannotFit("the series is constant")
        return FittedOnLevels(dynamics(history.variance))

    def dynamics(self, series: Floats) -> "LongMemory":
        mean = float(series.mean())
        centred = series - mean
        most = min(self.max_order, len(series) // 10) if self.order is None else self.order
        if len(series) - most <= most + self.ma_order + 3:
            raise CannotFit(f"{len(series)} days are too few for an ARFIMA({most}, d, {self.ma_order})")
        # The criterion often has two minima in d, one with a root of φ near 1, so a grid comes before the search.
        grid = np.linspace(0, self.max_d, GRID_POINTS)
        lagged = (np.column_stack(lag_matrix(fractional_difference(centred, d), most)) for d in grid)
        unexplained = np.array([unexplained_by_order(columns) for columns in lagged])
        starts, order = grid[unexplained.argmin(axis=0)], most
        if self.order is None:
            least = unexplained.min(axis=0)
            if self.ma_order:
                least = np.array([self._search(centred, p, most, starts[p])[2] for p in range(most + 1)])
            order = int(np.argmin((len(series) - most) * np.log(least) + 2 * np.arange(most + 1)))
        d, ma, squares = self._search(centred, order, order, starts[order])
        ar, residuals = _autoregress(centred, d, ma, order, order)
        variance = squares / (len(residuals) - order - self.ma_order - 2)
        return LongMemory(mean, d, tuple(ar.tolist()), tuple(ma.tolist()), variance, len(residuals))

    def restored_dynamics(self, series: Floats, parameters: Mapping[str, float]) -> "LongMemory":
        ar, ma = in_order("lag", parameters["order"], parameters), in_order("ma", self.ma_order, parameters)
        mean, d, variance, n = (parameters[name] for name in ("mean", "d", "residual_variance", "n"))
        return LongMemory(mean, d, ar, ma, variance, int(n))

    def _search(self, centred: Floats, order: int, days_withheld: int, start: float) -> tuple[float, Floats, float]:
        """d, θ and the sum of squares. Given d and θ, φ is a regression."""
        from scipy.optimize import minimize

        def criterion(point: Floats) -> float:
            residuals = _autoregress(centred, point[0], _invertible(point[1:]), order, days_withheld)[1]
            return float(np.log(residuals @ residuals))

        bounds = [(0, self.max_d)] + [(-INVERTIBLE, INVERTIBLE)] * self.ma_order
        # Without θ, the grid's best d can be far from the joint one.
        starts = (start, self.max_d / 2) if self.ma_order else (start,)
        searches = [
            minimize(criterion, np.append(d, np.zeros(self.ma_order)), method="SLSQP", bounds=bounds, tol=1e-9)
            for d in starts
        ]
        converged = [search for search in searches if search.success]
        if not converged:
            raise CannotFit("the optimiser did not converge")
        best = min(converged, key=lambda search: search.fun)
        return float(best.x[0]), _invertible(best.x[1:]), float(np.exp(best.fun))


@dataclass(frozen=True)
class FittedOnLevels:
    dynamics: Dynamics

    def parameters(self) -> Mapping[str, Estimate]:
        return self.dynamics.parameters()

    def forecast(self, history: History, horizons: int) -> Floats:
        return self.dynamics.outlook(history.variance, horizons).mean


@dataclass(frozen=True)
class LongMemory:
    mean: float
    d: float
    ar: tuple[float, ...]
    ma: tuple[float, ...]
    residual_variance: float
    n: int

    def parameters(self) -> dict[str, Estimate]:
        named = {name: Estimate(getattr(self, name)) for name in ("mean", "d", "residual_variance", "n")}
        named |= numbered("lag", np.array(self.ar)) | numbered("ma", np.array(self.ma))
        return named | {"order": Estimate(len(self.ar))}

    def outlook(self, series: Floats, horizons: int) -> Outlook:
        """Iterates the AR(∞) form over the whole series; days before it count as the mean."""
        weights, response = _filters(self, len(series) + horizons, horizons)
        from_past = -np.convolve(weights[1:], series - self.mean, mode="valid")
        mean = self.mean + np.convolve(response, from_past)[:horizons]
        return Outlook(mean, linear_errors(response, self.residual_variance))


@lru_cache(maxsize=1)
def _filters(fit: LongMemory, length: int, horizons: int) -> tuple[Floats, Floats]:
    """The weights that turn the series into its shocks, and those that turn shocks into the series."""
    weights = np.convolve(_fractional_weights(fit.d, length), np.append(1.0, np.negative(fit.ar)))[:length]
    weights = _undo_ma(weights, np.array(fit.ma))
    return weights, impulse_response(-weights[1:horizons], horizons)


def fractional_difference(series: Floats, d: float) -> Floats:
    """(1 - L)^d x_t, with zeros before the first day."""
    size = power_of_two(2 * len(series))
    spectrum = np.fft.rfft(series, size) * np.fft.rfft(_fractional_weights(d, len(series)), size)
    return np.fft.irfft(spectrum, size)[: len(series)]


def _fractional_weights(d: float, length: int) -> Floats:
    return np.append(1.0, np.cumprod(1 - (1 + d) / np.arange(1, length)))


def _undo_ma(series: Floats, ma: Floats) -> Floats:
    if not len(ma):
        return series
    from scipy.signal import lfilter

    return lfilter([1.0], np.append(1.0, ma), series)


def _invertible(reflections: Floats) -> Floats:
    """Levinson's recursion maps any numbers within ±1 to a θ whose roots lie outside the unit circle."""
    ma = np.empty(0)
    for reflection in reflections:
        ma = np.append(ma + reflection * ma[::-1], reflection)
    return ma


def _autoregress(centred: Floats, d: float, ma: Floats, order: int, days_withheld: int) -> tuple[Floats, Floats]:
    """φ and the residuals, given d and θ."""
    pasts, outcome = lag_matrix(_undo_ma(fractional_difference(centred, d), ma), days_withheld)
    lags = pasts[:, :order].copy()
    ar = np.linalg.lstsq(lags.T @ lags, outcome @ lags)[0].astype(np.float64)
    return ar, outcome - lags @ ar
