"""The diffusions in the appendix of Andersen, Bollerslev and Meddahi (2002), on a grid of 288 steps a day.

Time is in days and returns are in percent, as in the paper. Arrays have a row for each step and a column for each
run. The variance holds through a step, so its mean over the steps is exactly the price's integrated variance.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from hfvol_dagster.schema import Floats

STEPS = 288
HELD_STEPS = 24


class Factor(Protocol):
    """A part of the spot variance."""

    @property
    def mean(self) -> float: ...

    def start(self, rng: Generator, runs: int) -> Floats:
        """Draws from the stationary distribution, so that no burn-in is needed."""

    def advance(self, variance: Floats, shocks: Floats, rng: Generator) -> Floats:
        """The variance at the end of each step, given the standard normal shocks to it."""


@dataclass(frozen=True)
class Constant:
    mean: float

    def start(self, rng: Generator, runs: int) -> Floats:
        return np.full(runs, self.mean)

    def advance(self, variance: Floats, shocks: Floats, rng: Generator) -> Floats:
        return np.full_like(shocks, self.mean)


@dataclass(frozen=True)
class SquareRoot:
    """dv = speed (mean - v) dt + scale √v dB, by its exact non-central chi-square transition."""

    speed: float
    mean: float
    scale: float

    @property
    def _degrees(self) -> float:
        return 4 * self.speed * self.mean / self.scale**2

    def start(self, rng: Generator, runs: int) -> Floats:
        return self.mean * rng.chisquare(self._degrees, runs) / self._degrees

    def advance(self, variance: Floats, shocks: Floats, rng: Generator) -> Floats:
        decay = float(np.exp(-self.speed / STEPS))
        unit = self.mean * (1 - decay) / self._degrees
        draws: list[Any] = [unit**0.5 * shocks, unit * rng.chisquare(self._degrees - 1, shocks.shape)]
        first: Any = variance
        # The recursion is not linear. For one run, plain floats are many times quicker than arrays of one.
        if len(variance) == 1:
            first, draws = variance.item(), [draw.ravel().tolist() for draw in draws]
        path = accumulate(zip(*draws, strict=True), lambda v, d: ((decay * v) ** 0.5 + d[0]) ** 2 + d[1], initial=first)
        return np.array(list(path)[1:]).reshape(shocks.shape)


@dataclass(frozen=True)
class Garch:
    """dv = speed (mean - v) dt + scale v dB."""

    speed: float
    mean: float
    scale: float

    def start(self, rng: Generator, runs: int) -> Floats:
        shape = 2 * self.speed / self.scale**2
        return self.mean * shape / rng.gamma(shape + 1, size=runs)

    def advance(self, variance: Floats, shocks: Floats, rng: Generator) -> Floats:
        log_growth = self.scale / STEPS**0.5 * shocks - (self.speed + self.scale**2 / 2) / STEPS
        growth = np.exp(np.cumsum(log_growth, axis=0))
        inflow = -self.mean * np.expm1(-self.speed / STEPS)
        return growth * (variance + np.cumsum(inflow / growth, axis=0))


@dataclass(frozen=True)
class LogNormal:
    """d log v = speed (level - log v) dt + scale dB, by its exact Gaussian transition."""

    speed: float
    level: float
    scale: float

    @property
    def _spread(self) -> float:
        return self.scale / (2 * self.speed) ** 0.5

    @property
    def mean(self) -> float:
        return float(np.exp(self.level + self._spread**2 / 2))

    def start(self, rng: Generator, runs: int) -> Floats:
        return np.exp(rng.normal(self.level, self._spread, runs))

    def advance(self, variance: Floats, shocks: Floats, rng: Generator) -> Floats:
        decay = np.exp(-self.speed / STEPS * np.arange(1, STEPS + 1))[:, None]
        moves = np.cumsum(self._spread * np.sqrt(1 - decay[0] ** 2) / decay * shocks, axis=0)
        return np.exp(self.level + decay * (np.log(variance) - self.level + moves))


@dataclass(frozen=True)
class Diffusion:
    """A model of how the price and its variance move. `DIFFUSIONS` has those that an `Asset` can name.

    dp = drift dt + σ dW. σ² is the sum of independent factors, and W has correlation `leverage` with the first. Time is
    in days, and returns are in percent (Andersen, Bollerslev and Meddahi 2002).

    Attributes:
        factors: The parts of the variance.
        drift: The mean return, in percent a day.
        leverage: The correlation of the price's shocks with the first factor's.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.simulation import DIFFUSIONS
        >>> variances, returns = next(DIFFUSIONS["log_normal"].returns(np.random.default_rng(1), runs=3))
        >>> variances.shape, returns.shape
        ((3,), (288, 3))
    """

    factors: tuple[Factor, ...]
    drift: float = 0.0
    leverage: float = 0.0

    @property
    def mean_variance(self) -> float:
        return sum(factor.mean for factor in self.factors)

    def steps(self, rng: Generator, runs: int = 1) -> Iterator[tuple[Floats, Floats]]:
        """Day after day, each step's spot variance and the standard normal shock to the price."""
        levels = [factor.start(rng, runs) for factor in self.factors]
        while True:
            price_shocks, *shocks = rng.standard_normal((1 + len(self.factors), STEPS, runs))
            variance = np.zeros((STEPS, runs))
            for position, factor in enumerate(self.factors):
                path = factor.advance(levels[position], shocks[position], rng)
                # A step takes the variance at its start, or leverage would add a drift.
                variance[0] += levels[position]
                variance[1:] += path[:-1]
                levels[position] = path[-1]
            if self.leverage:
                price_shocks = self.leverage * shocks[0] + (1 - self.leverage**2) ** 0.5 * price_shocks
            yield variance, price_shocks

    def returns(self, rng: Generator, runs: int = 1) -> Iterator[tuple[Floats, Floats]]:
        """Day after day, each run's integrated variance and its 288 returns."""
        for variance, shocks in self.steps(rng, runs):
            yield variance.mean(axis=0), self.drift / STEPS + np.sqrt(variance / STEPS) * shocks

    def quick_returns(self, rng: Generator, runs: int = 1) -> Iterator[tuple[Floats, Floats]]:
        """As `returns`, but the variance moves only every HELD_STEPS steps, which is several times quicker."""
        faster = replace(self, factors=tuple(_faster(factor, HELD_STEPS) for factor in self.factors))
        # One day of the faster diffusion is HELD_STEPS days of this one.
        for variances, shocks in faster.steps(rng, runs):
            for variance, shock in zip(*np.reshape([variances, shocks], (2, HELD_STEPS, -1, 1, runs)), strict=True):
                # The steps' shocks add up to the one that is correlated with the variance's move.
                parts = rng.standard_normal((len(variance), HELD_STEPS, runs))
                parts += shock / HELD_STEPS**0.5 - parts.mean(axis=1, keepdims=True)
                parts *= np.sqrt(variance / STEPS)
                yield variance.mean(axis=(0, 1)), self.drift / STEPS + parts.reshape(STEPS, runs)


def _faster(factor: Factor, times: int) -> Factor:
    if not isinstance(factor, SquareRoot | Garch | LogNormal):
        return factor
    return replace(factor, speed=factor.speed * times, scale=factor.scale * times**0.5)


DIFFUSIONS = {
    "constant": Diffusion((Constant(1.0),)),
    # The paper prints its first model's diffusion term as 0.144 dB. Its table comes from 0.144 σ dB.
    "square_root": Diffusion((SquareRoot(0.035, 0.636, 0.144),)),
    "garch": Diffusion((Garch(0.035, 0.636, 0.144),)),
    "two_factor": Diffusion((SquareRoot(0.571, 0.326, 0.229), SquareRoot(0.076, 0.179, 0.110))),
    "log_normal": Diffusion((LogNormal(0.014, -0.838, 0.115),)),
    "log_normal_leverage": Diffusion((LogNormal(0.014, -0.838, 0.115),), drift=0.031, leverage=-0.576),
}
