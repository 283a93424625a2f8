"""The efficient log price within a day. Time is the fraction of the day's trading hours that has passed."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from hfvol_dagster.schema import Floats
from hfvol_dagster.simulation.diffusions import STEPS

GRID = np.linspace(0.0, 1.0, STEPS + 1)


def u_shape() -> Floats:
    """Each step's multiple of the variance, with mean 1: about 3 at the open, 0.8 at midday and 1.3 at the close."""
    middle = (GRID[1:] + GRID[:-1]) / 2
    shape = (0.89 + 0.75 * np.exp(-10 * middle) + 0.25 * np.exp(-10 * (1 - middle))) ** 2
    return shape / shape.mean()


class Bridge:
    """A Brownian path known at some knots, and drawn between them when asked. It keeps to what it has answered."""

    def __init__(self, knots: Floats, values: Floats, rng: Generator) -> None:
        self._knots, self._values, self._rng = knots, values, rng

    def at(self, times: Floats) -> Floats:
        merged = np.concatenate([self._knots, times])
        order = np.argsort(merged, kind="stable")
        merged, known = merged[order], order < len(self._knots)
        free = np.cumsum(np.sqrt(np.diff(merged, prepend=0.0)) * self._rng.standard_normal(len(merged)))
        self._values = free + np.interp(merged, self._knots, self._values - free[known])
        self._knots = merged
        return self._values[~known]


@dataclass(frozen=True)
class DayPath:
    """One source of risk through one day: an asset's own moves, or the market's."""

    spot_variance: Floats
    drift: float
    return_overnight: float
    jump_times: Floats
    jump_sizes: Floats
    diffusion: Bridge
    """Runs on the clock of accumulated variance."""

    def at(self, times: Floats) -> Floats:
        """The log return from the open to each of these ascending times."""
        path = self.diffusion.at(np.interp(times, GRID, running_sum(self.spot_variance / STEPS))) + self.drift * times
        if len(self.jump_times):
            path += running_sum(self.jump_sizes)[np.searchsorted(self.jump_times, times)]
        return path


def running_sum(steps: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(steps)])
