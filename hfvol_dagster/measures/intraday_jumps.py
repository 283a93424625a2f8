"""Lee and Mykland's test for one day's jumps, with an allowance for the time of day.

z is the return over its standard deviation, which has two factors:

- Time of day: The `ok` days of the 13 weeks before, at least 10. It is the root mean square of that interval's
  returns, each scaled by its day's mean size, without outliers (after Boudt, Croux and Laurent 2011); or the median
  of the five intervals around it, if that is more.
- Local volatility: The bipower variation of the day's 78 nearest other returns, each divided by its time-of-day
  factor. The paper's window trails over several days, and so lags a change of volatility. Here z uses later returns
  of the same day: it is known at the close, not at `ts`.

The threshold is the paper's for the day's number of tests, raised to Student's t to allow for the error in the two
factors. At the default `intraday_jump_significance` of 1% a day it is about 4.3 on the NYSE, and more while the
history is short.

Special cases:

- The night, a lunch break: The move across it is not tested.
- An interval without a price, or six in a row without a move: Not tested. The next return's variance grows with the
  time that it spans, given in `minutes`.
- Half days, new hours, changes of clock: Earlier days are matched by the local clock, from the open and from the
  close; round the clock, also by the clocks of UTC, London and New York. The largest factor counts.
- Coarse ticks: A third of the squared tick is added to the variance, so a move of two ticks is never a jump.
- Bars over a minute: Tested only where `intraday_jump_grid` is a multiple of their length, or at least five times it.
  A day needs six returns.
"""

import datetime as dt
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.measures.grid_day import GridDay
from hfvol_dagster.measures.lee_mykland import lee_mykland_threshold
from hfvol_dagster.measures.periodicity import time_of_day_factors
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.schema import Floats

FEWEST_DAYS = 10
FEWEST_RETURNS = 6
WINDOW = 78
# Degrees of freedom: of bipower variation for each return, and of the time-of-day factors for each earlier day.
PER_RETURN, PER_DAY = 0.766, 1.5


class JumpTest(NamedTuple):
    """The result of `find_jumps` for one day.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import JumpTest
        >>> test = JumpTest(z=np.array([0.3, -6.2]), threshold=4.1)
        >>> (abs(test.z) > test.threshold).tolist()
        [False, True]
    """

    z: Floats
    """For each of the day's returns; NaN where it was not tested."""
    threshold: float
    """A return is a jump where |z| is above this."""


def find_jumps(
    day: GridDay, earlier: Sequence[GridDay], minutes: int = 5, zone: dt.tzinfo = dt.UTC, significance: float = 0.01
) -> JumpTest:
    """Test each of a day's returns for a jump, allowing for the time of day.

    z is the return over its standard deviation: the factor for its time of day, times the root of the bipower variation
    of the day's 78 nearest other returns (after Lee and Mykland 2008).

    Args:
        day: The day to test.
        earlier: At least 10 days before it, from which the pattern over the day is learned.
        minutes: The grid of all those days.
        zone: The market's time zone.
        significance: About the probability that a day without a jump shows one.

    Returns:
        Each return's z, and the threshold above which |z| is a jump.

    Raises:
        Unavailable: If there are too few days or returns.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import Day, GridDay, find_jumps
        >>> from hfvol_dagster.simulation import Asset, simulate
        >>> simulated = simulate(Asset(ticks_per_day=500), days=12)
        >>> days = [GridDay.of(Day(d.session.clock(d.ts), d.price, d.session.length), d.session) for d in simulated]
        >>> days[-1].returns[40] += 0.02
        >>> test = find_jumps(days[-1], days[:-1])
        >>> np.flatnonzero(abs(test.z) > test.threshold).tolist()
        [40]
    """
    from scipy.special import stdtrit

    earlier = [own for own in earlier if len(own.returns) >= FEWEST_RETURNS and own.returns.any()]
    if len(earlier) < FEWEST_DAYS:
        raise Unavailable(f"fewer than {FEWEST_DAYS} earlier days to learn the time of day from")
    factors = time_of_day_factors(day, earlier, minutes * MINUTE, zone)
    tested = np.isfinite(factors)
    if (count := int(tested.sum())) < FEWEST_RETURNS:
        raise Unavailable(f"fewer than {FEWEST_RETURNS} returns can be tested")
    local = _local_variances(day.sizes[tested] / factors[tested])
    # Bipower variation is too low where many returns are 0, and a move of a tick or two is no jump.
    tick = min(day.tick, float(np.median([own.tick for own in earlier])))
    z = np.full(len(factors), np.nan)
    z[tested] = day.returns[tested] / np.sqrt(local * np.square(factors * day.root_spans)[tested] + tick**2 / 3)
    # The paper's threshold takes the volatility as known. Student's t allows for the error of its estimate.
    freedom = 1 / (1 / (PER_RETURN * (min(count, WINDOW) - 3)) + 1 / (PER_DAY * len(earlier)))
    student = -float(stdtrit(freedom, -math.expm1(math.log1p(-significance) / count) / 2))
    return JumpTest(z, max(lee_mykland_threshold(count, significance), student))


def _local_variances(sizes: Floats) -> Floats:
    """(π/2) times the mean product of neighbours, over the WINDOW sizes around each one, without its own two."""
    places, width = np.arange(len(sizes)), min(len(sizes), WINDOW)
    products = np.pad(sizes[1:] * sizes[:-1], 1)
    first, sums = np.clip(places - width // 2, 0, len(sizes) - width), np.cumsum(products)
    others = sums[first + width - 1] - sums[first] - products[:-1] - products[1:]
    return math.pi / 2 * np.maximum(others, 0) / (width - 1 - (places > 0) - (places < len(sizes) - 1))
