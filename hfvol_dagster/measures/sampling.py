"""One day's prices, and their returns on a grid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import polars as pl

from hfvol_dagster.calendars import MINUTE, SECOND, Session
from hfvol_dagster.frames import fields_take_pandas, takes_pandas
from hfvol_dagster.measures.sums import changes
from hfvol_dagster.schema import Floats, Ints


class Unavailable(ValueError):
    """The data cannot support a measure, for the reason given."""


def grid_points(length: int, step: int) -> Ints:
    """Lay an even grid over a day's trading hours.

    The last interval is short where `step` does not divide the hours.

    Args:
        length: The length of the hours, in any whole unit such as microseconds.
        step: The length of an interval, in the same unit.

    Returns:
        The points from 0, the open, to `length`, the close.

    Example:
        >>> from hfvol_dagster.measures import grid_points
        >>> grid_points(length=10, step=4).tolist()
        [0, 4, 8, 10]
    """
    points = np.arange(0, length + step, step)
    points[-1] = length
    return points


@takes_pandas
def previous_tick(clock: Ints, values: Floats, points: Ints) -> Floats:
    """Sample prices on a grid by taking the last one at or before each point.

    Points before the first price take the first.

    Args:
        clock: The ticks' times since the open, as rising integers.
        values: Their prices or log prices.
        points: The times to sample at, such as `grid_points`.

    Returns:
        A value for each point.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import previous_tick
        >>> previous_tick(np.array([1, 5]), np.array([100.0, 104.0]), np.array([0, 4, 8])).tolist()
        [100.0, 100.0, 104.0]
    """
    if len(points) > 4 * len(clock) and (np.diff(points) >= 0).all():  # then it is quicker to look up the values' times
        return np.repeat(values, np.diff(np.searchsorted(points, clock[1:]), prepend=0, append=len(points)))
    return values[np.searchsorted(clock[1:], points, side="right")]


@takes_pandas
def linear_interpolation(clock: Ints, values: Floats, points: Ints) -> Floats:
    """Sample prices on a grid along the straight line between the ticks on either side of each point.

    Points beyond the ends take the nearest price.

    Args:
        clock: The ticks' times since the open, as rising integers.
        values: Their prices or log prices.
        points: The times to sample at, such as `grid_points`.

    Returns:
        A value for each point.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import linear_interpolation
        >>> linear_interpolation(np.array([1, 5]), np.array([100.0, 104.0]), np.array([0, 4, 8])).tolist()
        [100.0, 103.0, 104.0]
    """
    return np.interp(points, clock, values)


@fields_take_pandas
@dataclass(frozen=True)
class Day:
    """One day's clean prices on the trading clock, as `measure_day` takes them.

    Attributes:
        clock: Each price's time, in microseconds since the open with breaks cut out.
        prices: The prices, not their logs.
        length: The length of the trading hours, in microseconds.
        bar_length: That of the bars, or 0 for ticks.
        highs: The bars' highs.
        interpolation: How a point of a grid gets its price.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import Day
        >>> day = Day(np.arange(79) * 300_000_000, 100 + np.arange(79) % 2 / 10, length=78 * 300_000_000)
        >>> len(day.returns(minutes=30))
        13
    """

    clock: Ints
    prices: Floats
    length: int
    bar_length: int = 0
    highs: Floats | None = None
    lows: Floats | None = None
    """Of the bars, NaN where there is none."""
    interpolation: Literal["previous", "linear"] = "previous"
    log_prices: Floats = field(init=False, repr=False)
    _grid_returns: dict[float, Floats] = field(default_factory=dict, init=False, repr=False)
    _grid_prices: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        # Not a cached_property: up to Python 3.11, that makes the threads wait for each other.
        object.__setattr__(self, "log_prices", np.log(self.prices))

    @classmethod
    def each_of(cls, clean: pl.DataFrame, days: Iterable[tuple[int, int, Session]]) -> Iterator["Day"]:
        """Many days at the cost of one conversion, each given by its first row, its end and its session."""
        ts, prices = clean["ts"].to_numpy().view(np.int64), clean["price"].to_numpy()
        bars = {
            column.name: column.to_numpy()
            for name in ("bar_seconds", "high", "low")
            if (column := clean.get_column(name, default=None)) is not None and column.null_count() < clean.height
        }
        for start, end, session in days:
            own = {name: values[start:end] for name, values in bars.items()}
            seconds = int(np.fmax.reduce(own["bar_seconds"], initial=0)) if "bar_seconds" in own else 0
            ranges = (own.get("high"), own.get("low")) if seconds else (None, None)
            yield cls(session.clock(ts[start:end]), prices[start:end], session.length, seconds * SECOND, *ranges)

    def returns(self, minutes: float) -> Floats:
        """Log returns on a grid of that many minutes."""
        if minutes not in self._grid_returns:
            step = round(minutes * MINUTE)
            if len(self.prices) < 2:
                raise Unavailable("fewer than two prices")
            if step < self.bar_length:
                raise Unavailable("finer than the bars")
            self._grid_returns[minutes] = changes(self._on_grid(step))
        return self._grid_returns[minutes]

    def _on_grid(self, step: int) -> Floats:
        for finer, known in self._grid_prices.items():
            if step % finer == 0:
                thinned = known[:: step // finer]
                return np.append(thinned, known[-1]) if (len(known) - 1) % (step // finer) else thinned
        sample = linear_interpolation if self.interpolation == "linear" else previous_tick
        self._grid_prices[step] = sample(self.clock, self.log_prices, grid_points(self.length, step))
        return self._grid_prices[step]

    def extremes(self) -> tuple[float, float]:
        """The day's high and low."""
        high, low = float(self.prices.max()), float(self.prices.min())
        if not self.bar_length:
            return high, low
        highs, lows = (() if side is None else side[side > 0] for side in (self.highs, self.lows))
        if not (len(highs) and len(lows)):
            raise Unavailable("the bars have no highs and lows")
        return float(np.maximum.reduce(highs, initial=high)), float(np.minimum.reduce(lows, initial=low))
