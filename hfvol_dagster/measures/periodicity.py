"""How volatility varies with the time of day, estimated so that jumps do not count (Boudt, Croux and Laurent 2011)."""

import datetime as dt
import math
from collections.abc import Sequence
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hfvol_dagster.calendars import DAY, HOUR, SECOND, Session
from hfvol_dagster.measures.grid_day import GridDay
from hfvol_dagster.schema import Floats, Ints

FEWEST_IN_SLOT = 5
OUTLIER = 3.5
NEIGHBOURS = 2
ROUND_THE_CLOCK = 20 * HOUR
WORLD_ZONES = ("UTC", "America/New_York", "Europe/London")


def time_of_day_factors(day: GridDay, earlier: Sequence[GridDay], step: int, zone: dt.tzinfo) -> Floats:
    """The usual volatility of each of a day's intervals, relative to a whole day's, from the earlier days alone.

    Intervals of `step` microseconds are matched by the clock of `zone`, by the time since the open and by the time to
    the close. These differ only around a short day, or a change of hours or of clock, and then the largest factor
    counts. It is NaN where too few earlier days have a return near that time.
    """
    days = [*earlier, day]
    counts = [len(own.ends) for own in days]
    ends, past = np.concatenate([own.ends for own in days]), sum(counts[:-1])
    squares = np.concatenate([np.square(own.sizes / own.sizes.mean()) for own in earlier])
    # On a coarse grid of prices most moves are 0, and one of a tick must not pass for an outlier.
    ticks = np.repeat([(own.tick / own.sizes.mean()) ** 2 for own in earlier], counts[:-1])
    factors, seen = np.full(counts[-1], np.nan), set()
    for origins in np.array([_origins(own.session, zone, day.session.length >= ROUND_THE_CLOCK) for own in days]).T:
        slots = (ends - 1 - origins.repeat(counts)) // step
        slots -= slots.min()
        if (matching := slots.tobytes()) not in seen:
            seen.add(matching)
            variances = _slot_variances(slots[:past], squares, ticks, slots.max() + 1)
            factors = np.fmax(factors, np.sqrt(variances[slots[past:]]))
    return factors


@lru_cache(maxsize=1024)
def _origins(session: Session, zone: dt.tzinfo, is_global: bool) -> tuple[int, ...]:
    """The instants from which a day's intervals may be counted. A market that never sleeps follows several clocks."""
    middle = (session.open + session.close) // 2

    def offset(own: dt.tzinfo) -> int:
        return int((dt.datetime.fromtimestamp(middle // SECOND, own).utcoffset() or dt.timedelta()).total_seconds())

    # Midnight in UTC of the local date of the close, which no change of clock moves.
    date = (session.close - 1 + offset(zone) * SECOND) // DAY * DAY
    zones = (zone, *(map(ZoneInfo, WORLD_ZONES) if is_global else ()))
    return session.open, session.close, *(date - offset(own) * SECOND for own in zones)


def _slot_variances(slots: Ints, squares: Floats, ticks: Floats, size: int) -> Floats:
    """Each slot's mean square without its outliers, or the median of those around it if that is more."""

    def mean(values: Floats, kept: np.ndarray) -> Floats:
        return np.bincount(slots, values * kept, size) / np.maximum(np.bincount(slots, kept, size), 1)

    kept = np.ones(len(slots), bool)
    for _ in range(3):
        rough = math.pi / 2 * np.square(mean(np.sqrt(squares), kept))
        kept = squares <= OUTLIER**2 * (rough[slots] + ticks / 3)
    own = np.where(np.bincount(slots, kept, size) >= FEWEST_IN_SLOT, mean(squares + ticks / 12, kept), np.nan)
    # A factor that chance made too low gives false jumps. Plain smoothing would flatten the open and the news.
    around = np.sort(sliding_window_view(np.pad(own, NEIGHBOURS, constant_values=np.nan), 2 * NEIGHBOURS + 1))
    return np.fmax(own, around[np.arange(size), np.isfinite(around).sum(axis=1) // 2])
