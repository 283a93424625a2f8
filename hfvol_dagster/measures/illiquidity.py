"""Roll's spread and Amihud's ratio, which need only one day's trades."""

import numpy as np
from numpy.typing import ArrayLike

from hfvol_dagster.calendars import SECOND
from hfvol_dagster.measures.sampling import Unavailable, grid_points, previous_tick
from hfvol_dagster.measures.spreads import Hours, in_order, microseconds


def roll_autocovariance(*prices: ArrayLike) -> float:
    """The mean product of neighbouring log returns, not demeaned.

    Give one array of trade prices for each stretch of trading, so that no return spans a break.
    """
    returns = [np.diff(np.log(np.asarray(own, float))) for own in prices]
    if not (pairs := sum(len(own[1:]) for own in returns)):
        raise Unavailable("fewer than 3 trades in a row")
    return float(sum((own[1:] * own[:-1]).sum() for own in returns) / pairs)


def roll_spread(*prices: ArrayLike) -> float:
    """The relative spread that the bounce between bid and ask implies: 2 √max(-c, 0), with c `roll_autocovariance`.

    It needs single trades. Midpoints do not bounce, and merged trades bounce less.
    """
    return 2 * max(0.0, -roll_autocovariance(*prices)) ** 0.5


def _values(prices: ArrayLike, sizes: ArrayLike) -> np.ndarray:
    values = np.asarray(prices, float) * np.asarray(sizes, float)
    if not ((values >= 0).all() and values.sum() > 0):
        raise Unavailable("sizes are missing, negative or all zero")
    return values


def amihud(prices: ArrayLike, sizes: ArrayLike, open: float | None = None) -> float:
    """The absolute log return from the first price to the last, over the value traded, Σ price * size.

    For bars, give their closes and volumes, and the first one's `open`.
    """
    value, price = _values(prices, sizes).sum(), np.asarray(prices, float)
    return float(abs(np.log(price[-1] / (price[0] if open is None else open))) / value)


def amihud_on_grid(ts: ArrayLike, prices: ArrayLike, sizes: ArrayLike, hours: Hours, seconds: float = 300.0) -> float:
    """The mean of |log return| / value traded, over the intervals (t - `seconds`, t] that have trades.

    Each stretch of `hours`, a start and an end, has its own grid. A trade at its very start is in the first interval.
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
