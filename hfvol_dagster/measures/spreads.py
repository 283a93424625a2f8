"""Spreads and price impact, from one day's trades and quotes. All are shares of the midpoint: 1e-4 is a basis point.

Times are `datetime64`, or whole microseconds, in rising order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hfvol_dagster.calendars import SECOND
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.schema import Floats, Ints

# (bid + ask) / 2 is rounded, so a trade at the midpoint can miss it in the last digits.
SAME_PRICE = 1e-12
Hours = Sequence[tuple[Any, Any]]
"""The start and end of each stretch of trading, such as the morning and the afternoon."""


def microseconds(times: ArrayLike) -> Ints:
    """Times as whole microseconds."""
    given = np.asarray(times)
    if given.dtype.kind == "f" and given.size:
        raise ValueError("Times must be datetime64 or whole microseconds, not floats.")
    return (given.astype("datetime64[us]") if given.dtype.kind in "MOU" else given).astype(np.int64, copy=False)


def in_order(times: ArrayLike, *columns: ArrayLike) -> Ints:
    """Times as whole microseconds, once they are known to rise and to be as many as each column's values."""
    ts = microseconds(times)
    if (ts[1:] < ts[:-1]).any() or any(np.shape(column) != ts.shape for column in columns):
        raise ValueError("Times must be in rising order, with one for each price.")
    return ts


def _stretch_of(ts: Ints, hours: Hours) -> tuple[Ints, Ints]:
    """The start and end of the last stretch that has begun at each time."""
    starts, ends = microseconds(hours).T
    own = starts[1:].searchsorted(ts, side="right")
    return starts[own], ends[own]


def _valid(bid: Floats, ask: Floats) -> tuple[Floats, Floats]:
    valid = (bid > 0) & (bid <= ask) & (ask < np.inf)
    return np.where(valid, bid, np.nan), np.where(valid, ask, np.nan)


class Quotes:
    """One day's best bids and asks. Of those with one timestamp, the last counts.

    A quote stands until the next one, the end of its stretch of `hours`, or `max_age_seconds`, whichever comes first.
    One that is crossed, not positive or NaN ends the quote before it, and gives none itself.

    Args:
        ts: The quotes' times in rising order: `datetime64`, or whole microseconds.
        bid: The best bids.
        ask: The best asks.
        hours: The start and end of each stretch of trading, as times like `ts`.
        max_age_seconds: How long a quote stands at most. Unset, there is no limit.

    Example:
        >>> from hfvol_dagster.measures import Quotes
        >>> quotes = Quotes([0], bid=[99.99], ask=[100.01], hours=[(0, 3_600_000_000)])
        >>> round(quotes.time_weighted_spread(), 6)
        0.0002
    """

    @takes_pandas
    def __init__(
        self, ts: ArrayLike, bid: ArrayLike, ask: ArrayLike, hours: Hours, max_age_seconds: float | None = None
    ) -> None:
        times = in_order(ts, bid, ask)
        starts, ends = _stretch_of(times, hours)
        kept = (times >= starts) & (times <= ends)
        kept[:-1] &= times[1:] > times[:-1]
        self.hours, self.ts, self.expires = hours, times[kept], ends[kept]
        self.bid, self.ask = _valid(np.asarray(bid, float)[kept], np.asarray(ask, float)[kept])
        if max_age_seconds is not None:
            self.expires = np.minimum(self.expires, self.ts + round(max_age_seconds * SECOND))

    def standing(self, ts: ArrayLike, quote: Literal["before", "at_or_before"] = "before") -> tuple[Floats, Floats]:
        """The bid and ask at each time, NaN where none stands. A quote at the time of a trade is often its effect."""
        if quote not in ("before", "at_or_before"):
            raise ValueError(f'quote must be "before" or "at_or_before", not {quote!r}.')
        times = microseconds(ts)
        rows = self.ts.searchsorted(times, side="left" if quote == "before" else "right") - 1
        rows[times > np.append(self.expires, 0)[rows]] = -1
        return np.append(self.bid, np.nan)[rows], np.append(self.ask, np.nan)[rows]

    def time_weighted_spread(self) -> float:
        """The mean of (ask - bid) / midpoint, with each quote weighted by the time for which it stands."""
        until = np.minimum(self.expires, np.append(self.ts[1:], self.expires[-1:]))
        spreads = 2 * (self.ask - self.bid) / (self.ask + self.bid)
        if np.isnan(mean := _mean(spreads, (until - self.ts).astype(float))):
            raise Unavailable("no quote stands for any time")
        return mean


@takes_pandas
def trade_signs(prices: ArrayLike, midpoints: ArrayLike) -> Floats:
    """Tell buys from sales by Lee and Ready's (1991) rule.

    A trade above the midpoint is a buy. One at the midpoint, or where that is NaN, takes the sign of the last change of
    price, and is a buy before the first.

    Args:
        prices: The trades' prices, in order.
        midpoints: The midpoint of the quote that each trade met.

    Returns:
        +1 for each buy and -1 for each sale.

    Example:
        >>> from hfvol_dagster.measures import trade_signs
        >>> trade_signs([100.01, 99.99, 100.0], midpoints=[100.0, 100.0, 100.0]).tolist()
        [1.0, -1.0, 1.0]
    """
    price = np.asarray(prices, float)

    def signs(differences: Floats) -> Floats:
        return np.where(np.abs(differences) > SAME_PRICE * price, np.sign(differences), 0.0)

    ticks, sides = signs(np.diff(price, prepend=price[:1])), signs(price - np.asarray(midpoints, float))
    ticks[:1] = 1
    return np.where(sides != 0, sides, ticks[np.maximum.accumulate(np.arange(len(ticks)) * (ticks != 0))])


@dataclass(frozen=True)
class Spreads:
    """The result of `trade_spreads`, as shares of the midpoint: 1e-4 is a basis point.

    Means over a day's trades, with P the price, D the sign, m the midpoint, and m⁺ the one a horizon later.

    Example:
        >>> from hfvol_dagster.measures import Quotes, trade_spreads
        >>> quotes = Quotes([0], bid=[99.99], ask=[100.01], hours=[(0, 3_600_000_000)])
        >>> round(trade_spreads([1], [100.01], quotes).quoted_spread, 6)
        0.0002
    """

    quoted_spread: float
    """(ask - bid) / m"""
    effective_spread: float
    """2D (P - m) / m"""
    realized_spread: float
    """2D (P - m⁺) / m. NaN if no trade has an m⁺."""
    price_impact: float
    """2D (m⁺ - m) / m. NaN if no trade has an m⁺."""
    n_quoted: int
    """The trades that have an m. The first two means are over these."""
    n_horizon: int
    """The trades that also have an m⁺. The last two means are over these."""


@takes_pandas
def trade_spreads(
    ts: ArrayLike,
    prices: ArrayLike,
    quotes: Quotes,
    *,
    quote: Literal["before", "at_or_before"] | tuple[ArrayLike, ArrayLike] = "before",
    horizon_seconds: float = 300.0,
    horizon_trades: int | None = None,
    weights: ArrayLike | None = None,
) -> Spreads:
    """Measure the quoted, effective and realized spread and the price impact of one day's trades.

    With the price P, the sign D of `trade_signs`, the midpoint m, and m⁺ a horizon later, the effective spread is
    2D (P - m) / m. It splits into the realized spread 2D (P - m⁺) / m and the impact 2D (m⁺ - m) / m.

    Args:
        ts: The trades' times.
        prices: Their prices.
        quotes: The day's quotes, with its hours. No horizon runs across a break or the close.
        quote: Which one a trade meets: the last "before" its timestamp, or "at_or_before" it. Or the trades' own
            bids and asks.
        horizon_seconds: How much later m⁺ is taken.
        horizon_trades: If given, m⁺ is instead the m of the trade so many later.
        weights: One for each trade, such as price times size. By default all count alike.

    Returns:
        The means over the trades, as shares of the midpoint: 1e-4 is a basis point.

    Raises:
        Unavailable: If no trade has a quote.

    Example:
        >>> from hfvol_dagster.measures import Quotes, trade_spreads
        >>> quotes = Quotes([0], bid=[99.99], ask=[100.01], hours=[(0, 3_600_000_000)])
        >>> round(trade_spreads([1, 2], [100.005, 99.995], quotes).effective_spread, 6)
        0.0001
    """
    times, price = in_order(ts, prices, prices if weights is None else weights), np.asarray(prices, float)
    if not horizon_seconds > 0 or (horizon_trades is not None and horizon_trades < 1):
        raise ValueError("The horizon must be above zero.")
    bid, ask = quotes.standing(times, quote) if isinstance(quote, str) else _valid(*np.asarray(quote, float))
    mid, ends = (bid + ask) / 2, _stretch_of(times, quotes.hours)[1]
    if np.isnan(mid).all():
        raise Unavailable("no trade has a standing quote")
    if horizon_trades is None:
        then = times + round(horizon_seconds * SECOND)
        later = np.add(*quotes.standing(then, "at_or_before")) / 2
    else:
        rows = np.minimum(np.arange(len(mid)) + horizon_trades, len(mid))
        then, later = np.append(times, 0)[rows], np.append(mid, np.nan)[rows]
    later[then > ends] = np.nan
    scale, weight = 2 * trade_signs(price, mid) / mid, None if weights is None else np.asarray(weights, float)
    each = (ask - bid) / mid, scale * (price - mid), scale * (price - later), scale * (later - mid)
    quoted, effective, realized, impact = (_mean(values, weight) for values in each)
    n_quoted, n_horizon = (int(np.count_nonzero(~np.isnan(values))) for values in each[1:3])
    return Spreads(quoted, effective, realized, impact, n_quoted, n_horizon)


def _mean(values: Floats, weights: Floats | None) -> float:
    known = ~np.isnan(values)
    if weights is None:
        return float(values[known].mean()) if known.any() else np.nan
    total = weights[known].sum()
    return float((values * weights)[known].sum() / total) if total > 0 else np.nan
