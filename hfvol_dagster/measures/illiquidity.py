"""Roll's spread and Amihud's ratio, which need only one day's trades."""

import numpy as np
from numpy.typing import ArrayLike

from hfvol_dagster.calendars import SECOND
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.sampling import Unavailable, grid_points, previous_tick
from hfvol_dagster.measures.spreads import Hours, in_order, microseconds


@takes_pandas
def roll_autocovariance(*prices: ArrayLike) -> float:
    """Compute the autocovariance of trade returns that Roll's (1984) spread rests on.

    It is the mean of r_i r_{i-1}, for log returns r that are not demeaned.

    Args:
        *prices: The trade prices in order: one array for each stretch of trading, so that no return spans a break.

    Returns:
        A decimal, which is negative where prices bounce between bid and ask.

    Raises:
        Unavailable: With fewer than 3 trades in a row.

    Example:
        >>> from hfvol_dagster.measures import roll_autocovariance
        >>> round(roll_autocovariance([100, 101, 100, 101]), 6)
        -9.9e-05
    """
    returns = [np.diff(np.log(np.asarray(own, float))) for own in prices]
    if not (pairs := sum(len(own[1:]) for own in returns)):
        raise Unavailable("fewer than 3 trades in a row")
    return float(sum((own[1:] * own[:-1]).sum() for own in returns) / pairs)


@takes_pandas
def roll_spread(*prices: ArrayLike) -> float:
    """Estimate the spread from the bounce of trade prices between bid and ask.

    2 √max(-c, 0), where c is `roll_autocovariance` (Roll 1984). It needs single trades: midpoints do not bounce, and
    merged trades bounce less.

    Args:
        *prices: The trade prices in order: one array for each stretch of trading, so that no return spans a break.

    Returns:
        The spread as a share of the price: 1e-4 is a basis point.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import roll_spread
        >>> sides = np.random.default_rng(1).choice([-1, 1], 10_000)
        >>> round(roll_spread(100 + 0.05 * sides), 4)
        0.001
    """
    return 2 * max(0.0, -roll_autocovariance(*prices)) ** 0.5


def _values(prices: ArrayLike, sizes: ArrayLike) -> np.ndarray:
    values = np.asarray(prices, float) * np.asarray(sizes, float)
    if not ((values >= 0).all() and values.sum() > 0):
        raise Unavailable("sizes are missing, negative or all zero")
    return values


@takes_pandas
def amihud(prices: ArrayLike, sizes: ArrayLike, open: float | None = None) -> float:
    """Measure a day's illiquidity as the price move for each unit of money traded.

    |log(last price / first price)| / Σ price × size (Amihud 2002). For bars, give their closes and volumes.

    Args:
        prices: The trades' prices, in order.
        sizes: Their sizes, in units such as shares.
        open: For bars, the first one's open, which then counts as the first price.

    Returns:
        A decimal log return per unit of the prices' currency.

    Example:
        >>> from hfvol_dagster.measures import amihud
        >>> round(amihud([100, 101], sizes=[5, 5]), 7)
        9.9e-06
    """
    value, price = _values(prices, sizes).sum(), np.asarray(prices, float)
    return float(abs(np.log(price[-1] / (price[0] if open is None else open))) / value)


@takes_pandas
def amihud_on_grid(ts: ArrayLike, prices: ArrayLike, sizes: ArrayLike, hours: Hours, seconds: float = 300.0) -> float:
    """Measure illiquidity by Amihud's (2002) ratio, averaged over the intervals of a day.

    The mean of |log return| / value traded, over the intervals (t - `seconds`, t] that have trades.

    Each stretch of `hours`, a start and an end, has its own grid. A trade at its very start is in the first interval.

    Args:
        ts: The trades' times in rising order: `datetime64`, or whole microseconds.
        prices: The trades' prices, in order.
        sizes: Their sizes, in units such as shares.
        hours: The start and end of each stretch of trading, as times like `ts`.
        seconds: The length of an interval.

    Returns:
        A decimal log return per unit of the prices' currency.

    Raises:
        Unavailable: If no trade lies within the hours.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import amihud_on_grid
        >>> ts = np.array([0, 300, 600]) * 1_000_000
        >>> round(amihud_on_grid(ts, [100, 101, 101], [5, 5, 5], hours=[(ts[0], ts[-1])]), 7)
        5e-06
    """
    times, values, log_prices = in_order(ts, prices, sizes), _values(prices, sizes), np.log(np.asarray(prices, float))
    if (step := round(seconds * SECOND)) < 1:
        raise ValueError("The intervals must be longer than zero.")
    ratios: list[float] = []
    for start, end in microseconds(hours):
        if (own := (times >= start) & (times <= end)).any():
            points = start + grid_points(end - start, step)
            moves = np.abs(np.diff(previous_tick(times[own], log_prices[own], points)))
            traded = np.bincount(points[1:].searchsorted(times[own]), values[own], len(moves))
            ratios.extend(moves[traded > 0] / traded[traded > 0])
    if not ratios:
        raise Unavailable("no trade within the hours")
    return float(np.mean(ratios))
