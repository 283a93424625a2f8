"""Projection pursuit autoregression: a sum of smooth functions, each of one linear combination of the lags.

A ridge function is a natural cubic spline, fitted together with its direction, and linear beyond the range seen.
Horizons after the first average 256 fixed Gaussian paths.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from hfvol_dagster.models.base import CannotFit, Estimate
from hfvol_dagster.models.linear import lag_matrix, last_days
from hfvol_dagster.models.log_volatility import LogModel, Outlook, in_order, numbered, simulate
from hfvol_dagster.models.smoothing import SmoothedModel
from hfvol_dagster.schema import Floats

MOST_STEPS = 20
CONVERGED = 1e-4
MOST_BACKFITS = 30
GRID_POINTS = 100
ROWS_PER_KNOT = 20


class Ppr(LogModel):
    """X_{t+1} = Σ_k f_k(Σ_j φ_kj X_{t+1-j}) for X = log √RV, each ridge function f_k a natural cubic spline
    (Dettling and Bühlmann 2002, 4.2.2 and 4.2.5)."""

    refit_days: ClassVar[int] = 22

    order: int | None = Field(None, ge=1)
    """A fixed number of lags. Unset, the AIC of the fit with one ridge function chooses it on the window."""
    max_order: int = Field(10, ge=1)
    """The most lags that AIC may choose. Short windows allow fewer."""
    ridges: int = Field(1, ge=1, le=10)
    """The number of ridge functions."""
    knots: int = Field(5, ge=3, le=20)
    """Knots of each spline, at quantiles from 5% to 95%. Short windows get one for every 20 days, and at least 3."""

    def dynamics(self, series: Floats) -> "Pursuit":
        knots = self._knots_for(series)
        start = None if self.order else _direction_by_aic(series, self.max_order, knots)
        order = len(start) if start is not None else self.order or 1
        lags, outcome = lag_matrix(series, order)
        if _freedom(len(outcome), self.ridges, order, knots) < 2:
            raise CannotFit(f"{len(outcome)} rows are too few for {self.ridges} ridge functions of {order} lags")
        centre = float(series.mean())
        lags, residuals = lags - centre, outcome
        splines: list[_Spline] = []
        for _ in range(self.ridges):
            splines.append(_pursue(lags, residuals, knots, start))
            residuals, start = residuals - splines[-1].fitted, None
        for _ in range(MOST_BACKFITS if self.ridges > 1 else 0):
            before = residuals @ residuals
            for position, spline in enumerate(splines):
                splines[position] = _pursue(lags, residuals + spline.fitted, knots, spline.direction)
                residuals = splines[position].residuals
            if residuals @ residuals >= before * (1 - CONVERGED):
                break
        return _pursuit(splines, centre, outcome, residuals)

    def restored_dynamics(self, series: Floats, parameters: Mapping[str, float]) -> "Pursuit":
        """One ridge function follows from its direction. Several depend on the course of the backfitting."""
        if self.ridges > 1:
            return self.dynamics(series)
        direction, centre = np.array(in_order("ridge_1_lag", parameters["order"], parameters)), float(series.mean())
        lags, outcome = lag_matrix(series, len(direction))
        spline = _Spline(lags - centre, outcome, direction, self._knots_for(series))
        return _pursuit([spline], centre, outcome, spline.residuals)

    def _knots_for(self, series: Floats) -> int:
        return min(self.knots, max(3, len(series) // ROWS_PER_KNOT))


class EsPpr(SmoothedModel, Ppr):
    """X = log √RV is its smoothed trend m plus Z, with Z_{t+1} = Σ_k f_k(Σ_j φ_kj Z_{t+1-j}) as in `ppr`
    (Dettling and Bühlmann 2002, 3 and 4.2.2)."""


@dataclass(frozen=True)
class Ridge:
    """f(u) of the index u = direction · lags: a straight line plus a bend, which is level beyond the indices seen.

    So a record day moves the forecast by the average slope, not by a slope that a few extreme days decided.
    """

    direction: Floats
    slope: float
    grid: Floats
    bend: Floats
    knots: Floats

    def __call__(self, index: Floats) -> Floats:
        return self.slope * index + np.interp(index, self.grid, self.bend)


@dataclass(frozen=True)
class Pursuit:
    ridges: tuple[Ridge, ...]
    residual_variance: float
    r_squared: float
    n: int

    def parameters(self) -> dict[str, Estimate]:
        named = {"order": Estimate(len(self.ridges[0].direction))}
        for number, ridge in enumerate(self.ridges, 1):
            prefix = f"ridge_{number}"
            named |= numbered(f"{prefix}_lag", ridge.direction) | numbered(f"{prefix}_knot", ridge.knots)
            named |= numbered(f"{prefix}_value", ridge(ridge.knots)) | {f"{prefix}_slope": Estimate(ridge.slope)}
            named |= {f"{prefix}_lowest": Estimate(ridge.grid[0]), f"{prefix}_highest": Estimate(ridge.grid[-1])}
        return named | {name: Estimate(getattr(self, name)) for name in ("r_squared", "residual_variance", "n")}

    def outlook(self, series: Floats, horizons: int) -> Outlook:
        (first, weights), *others = [(ridge, ridge.direction[::-1].copy()) for ridge in self.ridges]

        def conditional_mean(lags: Floats) -> Floats:
            mean = first(weights @ lags)
            for ridge, oldest_first in others:
                mean += ridge(oldest_first @ lags)
            return mean

        return simulate(conditional_mean, last_days(series, len(weights)), self.residual_variance, horizons)


class _Spline:
    """The least-squares natural cubic spline of the outcome along one direction of the lags, of length one."""

    def __init__(self, lags: Floats, outcome: Floats, direction: Floats, knots: int) -> None:
        self.direction = direction
        self.index = lags @ self.direction
        ranks = (0.05 + 0.9 * np.arange(knots) / (knots - 1)) * (len(outcome) - 1)
        self.knots = np.sort(self.index)[np.rint(ranks).astype(int)]
        if not (self.knots[1:] > self.knots[:-1]).all():
            raise CannotFit("the series has too few distinct values for a spline")
        self.basis = self._basis(self.index)
        self.coefficients = _solve(self.basis @ self.basis.T, self.basis @ outcome)
        self.fitted = self.coefficients @ self.basis
        self.residuals = outcome - self.fitted
        self.unexplained = float(self.residuals @ self.residuals)

    def _basis(self, index: Floats) -> Floats:
        """1, u, and the differences of truncated cubes that are straight beyond the outer knots."""
        beyond = np.maximum(index - self.knots[:, None], 0)
        basis = np.empty((len(self.knots), len(index)))
        basis[0], basis[1], basis[2:] = 1, index, self._natural(beyond * beyond * beyond)
        return basis

    def _natural(self, powers: Floats) -> Floats:
        ratios = (powers[:-1] - powers[-1]) / (self.knots[-1] - self.knots[:-1, None])
        return ratios[:-1] - ratios[-1]

    def turn(self, lags: Floats) -> Floats:
        """The Gauss-Newton step of the direction, taken jointly with the spline's coefficients."""
        beyond = np.maximum(self.index - self.knots[:, None], 0)
        derivative = self.coefficients[1] + 3 * self.coefficients[2:] @ self._natural(beyond * beyond)
        jacobian, size = np.vstack([self.basis, derivative * lags.T]), len(self.knots)
        moments = jacobian @ jacobian.T
        # The direction's length is not identified, so a step along it is penalised.
        moments[size:, size:] += moments[size:, size:].trace() * np.outer(self.direction, self.direction)
        return _solve(moments, jacobian @ self.residuals)[size:]

    def ridge(self, centre: float) -> Ridge:
        """As a function of lags from which `centre` has not been taken."""
        spread = self.index - self.index.mean()
        slope, shift = float(spread @ self.fitted / (spread @ spread)), centre * self.direction.sum()
        grid = np.linspace(self.knots[0], self.knots[-1], GRID_POINTS)
        grid = np.unique(np.concatenate([grid, self.knots, [self.index.min(), self.index.max()]]))
        bend = self.coefficients @ self._basis(grid) - slope * (grid + shift)
        return Ridge(self.direction, slope, grid + shift, bend, self.knots + shift)


def _freedom(rows: int, ridges: int, order: int, knots: int) -> int:
    return rows - 1 - ridges * (order + knots - 2)


def _pursuit(splines: list[_Spline], centre: float, outcome: Floats, residuals: Floats) -> Pursuit:
    unexplained, rows = float(residuals @ residuals), len(outcome)
    freedom = _freedom(rows, len(splines), len(splines[0].direction), len(splines[0].knots))
    r_squared = 1 - unexplained / (rows * outcome.var())
    return Pursuit(tuple(spline.ridge(centre) for spline in splines), unexplained / freedom, float(r_squared), rows)


def _unit(direction: Floats) -> Floats:
    return direction / np.copysign(np.sqrt(direction @ direction), direction.sum())


def _solve(moments: Floats, products: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(moments, products), dtype=np.float64)
    except np.linalg.LinAlgError as error:
        raise CannotFit("the regressors are collinear") from error


def _starts(lags: Floats, outcome: Floats) -> list[Floats]:
    """The slopes of the linear fit, and the direction in which its residuals curve most: a U shape has no slope."""
    centred, deviations = lags - lags.mean(axis=0), outcome - outcome.mean()
    eigenvalues, vectors = np.linalg.eigh(centred.T @ centred)
    if eigenvalues[0] <= 1e-12 * eigenvalues[-1]:
        raise CannotFit("the regressors are collinear")
    whitening = vectors / np.sqrt(eigenvalues)
    slopes = whitening @ (whitening.T @ (deviations @ centred))
    curvature = (centred.T * (deviations - centred @ slopes)) @ centred
    curvatures, axes = np.linalg.eigh(whitening.T @ curvature @ whitening)
    return [slopes, whitening @ axes[:, np.argmax(np.abs(curvatures))]]


def _pursue(lags: Floats, outcome: Floats, knots: int, start: Floats | None) -> _Spline:
    starts = _starts(lags, outcome) + ([] if start is None else [start])
    best = min((_Spline(lags, outcome, _unit(way), knots) for way in starts), key=lambda fit: fit.unexplained)
    for _ in range(MOST_STEPS if lags.shape[1] > 1 else 0):
        step, before = best.turn(lags), best.unexplained
        for share in (1, 0.3, 0.1):
            trial = _Spline(lags, outcome, _unit(best.direction + share * step), knots)
            if trial.unexplained < before:
                best = trial
            # The knots move with the direction, which alone changes the fit by this little.
            if trial.unexplained < before * (1 + CONVERGED):
                break
        if best.unexplained >= before * (1 - CONVERGED):
            break
    return best


def _direction_by_aic(series: Floats, max_order: int, knots: int) -> Floats:
    """The direction of the order with the least n log(RSS) + 2p, all orders being fitted on the same days."""
    lags, outcome = lag_matrix(series - series.mean(), max(1, min(max_order, len(series) // 10)))
    lags, outcome = np.asfortranarray(lags), outcome.copy()
    fits: list[_Spline] = []
    for order in range(1, lags.shape[1] + 1):
        fits.append(_pursue(lags[:, :order], outcome, knots, np.append(fits[-1].direction, 0) if fits else None))
    return min(fits, key=lambda fit: len(outcome) * np.log(fit.unexplained) + 2 * len(fit.direction)).direction
