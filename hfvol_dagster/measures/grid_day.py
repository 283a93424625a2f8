"""A day's returns as the test for intraday jumps takes them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfvol_dagster.calendars import MINUTE, Session
from hfvol_dagster.measures.sampling import Day, Unavailable, grid_points, previous_tick
from hfvol_dagster.schema import Floats, Ints

# A price that stays for so many intervals is taken as a halt, or as a vendor's filling.
STILL_INTERVALS = 6
SHORTEST_SPAN = 0.5


@dataclass(frozen=True)
class GridDay:
    """One day's returns on a grid, as `find_jumps` takes them. Make it with `GridDay.of`.

    It has those intervals that have a new price, but for any across a break.

    Attributes:
        session: The day's trading hours.
        returns: Each interval's decimal log return.

    Example:
        >>> from hfvol_dagster.measures import Day, GridDay
        >>> from hfvol_dagster.simulation import Asset, simulate
        >>> (day,) = simulate(Asset(), days=1)
        >>> len(GridDay.of(Day(day.session.clock(day.ts), day.price, day.session.length), day.session).returns)
        78
    """

    session: Session
    ends: Ints
    """When each interval ends, in microseconds since the epoch."""
    returns: Floats
    spans: Floats
    """The time between each return's two prices, in intervals."""
    tick: float
    """The day's smallest move on the grid, as a log return."""

    @classmethod
    def of(cls, day: Day, session: Session, minutes: int = 5) -> "GridDay":
        """Sample a day's clean prices every so many minutes of trading."""
        step = minutes * MINUTE
        if step % (day.bar_length or step) and 5 * day.bar_length > step:
            raise Unavailable("intraday_jump_grid is no multiple of the bars' length")
        points = grid_points(day.length, step)
        returns = np.diff(previous_tick(day.clock, day.log_prices, points))
        if not returns.any():
            raise Unavailable("the price does not move")
        timestamps = day.clock[day.clock[1:].searchsorted(points, side="right")]
        spell = np.cumsum(returns != 0)
        is_still = (returns == 0) & (np.bincount(spell, returns == 0)[spell] >= STILL_INTERVALS)
        timestamps = np.maximum.accumulate(np.where(np.append(False, is_still), 0, timestamps))
        starts, ends = np.array(session.parts).T
        stops = np.cumsum(ends - starts)
        kept = (np.diff(timestamps) > 0) & (np.diff(stops[:-1].searchsorted(timestamps)) == 0)
        instants = points + (ends - stops)[stops.searchsorted(points)]
        tick = float(np.abs(returns[returns != 0]).min())
        return cls(session, instants[1:][kept], returns[kept], np.diff(timestamps)[kept] / step, tick)

    @cached_property
    def root_spans(self) -> Floats:
        """What each return's standard deviation is, in those of one interval. Noise does not shrink with the span."""
        return np.sqrt(np.maximum(self.spans, SHORTEST_SPAN))

    @cached_property
    def sizes(self) -> Floats:
        """The absolute returns, scaled to one interval."""
        return np.abs(self.returns) / self.root_spans
