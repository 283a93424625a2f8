"""One day's row of `liquidity`: each figure that its data can give, and the reasons for the others.

P is a trade's price, m the midpoint of the last quote before it, m⁺ the midpoint 5 minutes later, and D the trade's
sign by Lee and Ready's rule. A figure needs 10 trades or quotes.

- `quoted_spread` is the mean over trades of (ask - bid)/m. A day without enough trades takes
  `quoted_spread_time_weighted`, which weighs each quote by the time that it stands, and needs quotes in rows of their
  own.
- `effective_spread`, `realized_spread` and `price_impact` are the means of 2D(P - m)/m, 2D(P - m⁺)/m and
  2D(m⁺ - m)/m.
- `roll` is 2√max(-c, 0), where c is `roll_autocovariance`.
- `amihud` is |log(last/first price)| / `traded_value`, which is Σ P × size, without a future's multiplier.

Which rows count:

- Trades pass the cleaning rules, but equal timestamps are not merged, trades beyond the quote stay, and `auctions`
  has no effect. `n_trades` counts them, `n_quoted` those with an m, and `n_horizon` those with an m⁺ too.
- Quotes come from a second file or from the trades' own rows. One stands for at most `max_quote_age_seconds` (60;
  raise it for thin markets), and not across a break or the close. One that is crossed, zero or stray leaves no quote
  until the next. Locked quotes count. If over a quarter of the trades lie more than a spread outside their quote, the
  files do not match, and the spreads at trades are NULL.
- Several venues give the best bid and ask across them, or those of `[cleaning] venue`. If that best quote is crossed
  for over 1% of the time, updates are missing, and the busiest venue with tight spreads stands in. `quote_source`
  says which.
- Not taken as trades: a column named as a mid, bid or ask, prices that always equal one of those, prices whose sizes
  are all 0, and prices without sizes on the `fx` calendar.
- Not taken as volume: a column named as a count of ticks, sizes that are all 1, MetaTrader's tick volume, and the
  volume of Dukascopy's bars or of any on the `fx` calendar.
"""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from hfvol_dagster.cleaning.market import Market
from hfvol_dagster.cleaning.ticks import Ticks
from hfvol_dagster.measures.breaks import breaks_within
from hfvol_dagster.measures.daily import describe_nulls
from hfvol_dagster.measures.illiquidity import amihud, roll_autocovariance
from hfvol_dagster.measures.sampling import Unavailable
from hfvol_dagster.measures.spreads import SAME_PRICE, Quotes, trade_spreads
from hfvol_dagster.schema import Column, Floats

FEWEST = 10
LARGEST_SHARE_OUTSIDE = 0.25
LIQUIDITY_COLUMNS = (
    Column("quoted_spread", "The mean of (ask - bid) / midpoint at the trades; on a day of quotes alone, over time."),
    Column("effective_spread", "The mean of 2D (price - midpoint) / midpoint, with D = 1 for a buy and -1 for a sale."),
    Column("realized_spread", "The same against the midpoint 5 minutes later."),
    Column("price_impact", "The mean of 2D times the midpoint's relative change over those 5 minutes."),
    Column("roll", "Roll's relative spread, 2 sqrt(-roll_autocovariance); 0 where that is positive."),
    Column("amihud", "The absolute log return from the first trade to the last, over traded_value."),
    Column("quoted_spread_time_weighted", "The mean of (ask - bid) / midpoint over the time for which quotes stand."),
    Column("roll_autocovariance", "The mean product of neighbouring log returns between trades."),
    Column("traded_value", "The sum of price times size over the trades used, or of close times volume over bars."),
    Column("n_trades", "The trades that pass the cleaning rules. Those with one timestamp are not merged.", "INTEGER"),
    Column("n_quoted", "Those with a valid, fresh quote. They give the quoted and effective spread.", "INTEGER"),
    Column("n_horizon", "Those with one 5 minutes later too. They give the realized spread and impact.", "INTEGER"),
    Column("n_quotes", "The timestamps with a valid best bid and ask.", "INTEGER"),
    Column("quote_source", "as given, chosen venue, best of venues, leading venue, or on the trades.", "VARCHAR"),
    Column("null_reason", "Which figures are NULL, and why.", "VARCHAR"),
)
FIGURES = [column.name for column in LIQUIDITY_COLUMNS if column.sql_type == "DOUBLE"]


def liquidity_row(
    market: Market, max_age_seconds: float, not_trades: str | None = None, not_volumes: str | None = None
) -> dict[str, Any]:
    """The values of LIQUIDITY_COLUMNS.

    `not_trades` says why the rows that were read as trades are none, if so, and `not_volumes` likewise of the sizes.
    """
    trades = market.trades
    # Trades that carry their bid and ask are the only record of the quotes, where there is no other.
    source = market.quotes if len(market.quotes) or trades.bid is None else trades
    quotes = Quotes(source.ts, *source.sides(), market.session.parts, max_age_seconds)
    row: dict[str, Any] = {"n_trades": len(trades), "n_quoted": 0, "n_horizon": 0}
    row["n_quotes"], reasons = int(np.count_nonzero(~np.isnan(quotes.bid))), dict[str, str]()
    row["quote_source"] = "on the trades" if source is trades and len(trades) else market.quote_source
    not_trades = _why_not_trades(market, not_trades)
    no_quotes = _why_no_quotes(quotes)

    def fill(names: str, why_not: str | None, compute: Callable[[], dict[str, Any]]) -> None:
        try:
            row.update({} if why_not else compute())
        except Unavailable as reason:
            why_not = str(reason)
        reasons.update(dict.fromkeys(names.split(), why_not or f"fewer than {FEWEST} trades have a later quote"))

    at_trades = "quoted_spread effective_spread realized_spread price_impact"
    fill(at_trades, no_quotes or not_trades, lambda: _spreads(market, quotes))
    by_time = "quoted_spread_time_weighted" + " quoted_spread" * bool(not_trades)
    between = "quotes are known only at the trades" if source is trades and not not_trades else None
    fill(by_time, no_quotes or between, lambda: dict.fromkeys(by_time.split(), quotes.time_weighted_spread()))
    fill("roll roll_autocovariance", not_trades, lambda: _roll(market))
    use_bars = len(market.bars) > 0 and not_trades is not None
    why_not = not_volumes if use_bars else not_trades or not_volumes
    fill("amihud traded_value", why_not, lambda: _amihud(market, market.bars if use_bars else trades))
    return row | {"null_reason": describe_nulls({name: reasons[name] for name in FIGURES if name not in row})}


def _why_not_trades(market: Market, known: str | None) -> str | None:
    trades = market.trades
    if len(trades) < FEWEST:
        return f"fewer than {FEWEST} trades" if len(trades) else "no trades"
    if known:
        return known
    if (market.sizes[trades.seq] == 0).all():
        return "prices without volume are not trades"
    if trades.bid is not None and trades.ask is not None and (wide := trades.ask > trades.bid).sum() >= 2 * FEWEST:
        for name, side in (("bid", trades.bid), ("ask", trades.ask), ("midpoint", (trades.bid + trades.ask) / 2)):
            if (np.abs(trades.price - side) <= SAME_PRICE * trades.price)[wide].all():
                return f"the price is always the {name}"
    return "the prices change their scale" if breaks_within(np.log(trades.price)) else None


def _why_no_quotes(quotes: Quotes) -> str | None:
    if (count := np.count_nonzero(~np.isnan(quotes.bid))) < FEWEST:
        return f"fewer than {FEWEST} valid quotes" if count or len(quotes.ts) else "no quotes"
    return None if (quotes.ask > quotes.bid).any() else "the bid always equals the ask"


def _spreads(market: Market, quotes: Quotes) -> dict[str, Any]:
    trades = market.trades
    if trades.bid is None or trades.ask is None:
        bid, ask = quotes.standing(trades.ts)
    elif len(market.quotes) and (lacking := np.isnan(trades.bid)).any():
        bid, ask = trades.bid.copy(), trades.ask.copy()
        bid[lacking], ask[lacking] = quotes.standing(trades.ts[lacking])
    else:
        bid, ask = trades.bid, trades.ask
    if (count := np.count_nonzero(~np.isnan(bid))) < FEWEST:
        raise Unavailable(f"fewer than {FEWEST} trades have a fresh quote")
    if (share := _far_outside(trades.price, bid, ask) / count) > LARGEST_SHARE_OUTSIDE:
        raise Unavailable(f"the quotes do not match the trades, of which {share:.0%} lie over a spread outside them")
    found = asdict(trade_spreads(trades.ts, trades.price, quotes, quote=(bid, ask)))
    if found["n_horizon"] < FEWEST:
        del found["realized_spread"], found["price_impact"]
    return found


def _far_outside(prices: Floats, bid: Floats, ask: Floats) -> int:
    """Count the trades over a spread outside their quote. Many mean that the files differ in clock or scale."""
    margin = np.maximum(ask - bid, np.nanmean(ask - bid)) + SAME_PRICE * prices
    return int(np.count_nonzero(np.maximum(prices - ask, bid - prices) > margin))


def _roll(market: Market) -> dict[str, Any]:
    resumes = market.trades.ts.searchsorted([end for _, end in market.session.breaks])
    covariance = roll_autocovariance(*np.split(market.trades.price, resumes))
    return {"roll": 2 * max(0.0, -covariance) ** 0.5, "roll_autocovariance": covariance}


def _amihud(market: Market, rows: Ticks) -> dict[str, Any]:
    sizes, open = market.sizes[rows.seq], market.opens[rows.seq[0]]
    if np.isnan(sizes).all():
        raise Unavailable("no sizes")
    if (sizes == 1).all():
        raise Unavailable("every size is 1, so they count ticks")
    if rows is market.bars and (breaks_within(np.log(rows.price)) or (len(rows) < 2 and np.isnan(open))):
        raise Unavailable("the bars give no return from open to close")
    ratio = amihud(rows.price, sizes, None if np.isnan(open) else open)
    return {"amihud": ratio, "traded_value": float((rows.price * sizes).sum())}
