"""One day's prices, and their returns on a grid."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from hfvol_dagster.calendars import MINUTE, SECOND, Session
from hfvol_dagster.schema import Floats, Ints


class Unavailable(ValueError):
    """The data cannot support a measure, for the reason given."""


def grid_points(length: int, step: int) -> Ints:
    """Points from the open to the close. The last interval is short where `step` does not divide the hours."""
    return np.append(np.arange(0, length, step), length)


def previous_tick(clock: Ints, values: Floats, points: Ints) -> Floats:
    """The last value at or before each point; points before the first value take the first."""
    return values[np.maximum(np.searchsorted(clock, points, side="right") - 1, 0)]


def linear_interpolation(clock: Ints, values: Floats, points: Ints) -> Floats:
    """The straight line between the values on either side of each point; beyond the ends, the nearest value."""
    return np.interp(points, clock, values)


@dataclass(frozen=True)
class Day:
    """Clean prices on the trading clock: microseconds since the open, breaks cut out."""

    clock: Ints
    prices: Floats
    length: int
    bar_length: int = 0
    highs: Floats | None = None
    lows: Floats | None = None
    """Of the bars, NaN where there is none."""
    interpolation: Literal["previous", "linear"] = "previous"
    _grid_returns: dict[float, Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_frame(cls, clean: pl.DataFrame, session: Session) -> "Day":
        bar_seconds = clean["bar_seconds"].cast(pl.Int64).fill_null(0).to_numpy().max(initial=0)
        clock = session.clock(clean["ts"].to_physical().to_numpy())
        highs, lows = (clean[name].to_numpy() if bar_seconds and name in clean else None for name in ("high", "low"))
        return cls(clock, clean["price"].to_numpy(), session.length, int(bar_seconds) * SECOND, highs, lows)

    @cached_property
    def log_prices(self) -> Floats:
        return np.log(self.prices)

    def returns(self, minutes: float) -> Floats:
        """Log returns on a grid of that many minutes."""
        if minutes not in self._grid_returns:
            step = round(minutes * MINUTE)
            if len(self.prices) < 2:
                raise Unavailable("fewer than two prices")
            if step < self.bar_length:
                raise Unavailable("finer than the bars")
            points = grid_points(self.length, step)
            sample = linear_interpolation if self.interpolation == "linear" else previous_tick
            self._grid_returns[minutes] = np.diff(sample(self.clock, self.log_prices, points))
        return self._grid_returns[minutes]

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The day's high and low."""
        if not self.bar_length:
            return float(self.prices.max()), float(self.prices.min())
        if self.highs is None or self.lows is None or not ((self.highs > 0).any() and (self.lows > 0).any()):
            raise Unavailable("the bars have no highs and lows")
        highs, lows = self.highs[self.highs > 0], self.lows[self.lows > 0]
        return float(max(highs.max(), self.prices.max())), float(min(lows.min(), self.prices.min()))
