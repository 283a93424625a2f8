"""One day's single trades, best quotes and bars, for the measures of liquidity.

Clean prices do not serve: they have one kind of row, no sizes, and the median of each timestamp.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Session
from hfvol_dagster.cleaning.best_quotes import best_quotes
from hfvol_dagster.cleaning.columns import BAR, QUOTE, TRADE, Columns, to_columns
from hfvol_dagster.cleaning.day import clean_kind
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.short_bars import cut_to_hours
from hfvol_dagster.cleaning.ticks import Day, Ticks
from hfvol_dagster.schema import Floats

# An auction has no spread, and a trade beyond the quote is what the effective spread is there to show.
AS_TRADED = {"merge_equal_stamps": False, "auctions": False, "opening_quote_minutes": 0.0, "outside_quotes": False}


@dataclass(frozen=True)
class Market:
    trades: Ticks
    """With their own bids and asks, where the rows have them."""
    quotes: Ticks
    """The best bid and ask after each timestamp. Both are NaN where they fail a rule."""
    bars: Ticks
    sizes: Floats
    """The sizes of the raw rows, to which `seq` points."""
    opens: Floats
    """The opens of the raw rows."""
    session: Session
    quote_source: str | None
    """Whose the quotes are, in words."""


def markets_of(raw: pl.DataFrame, days: Sequence[tuple[int, Session]], options: CleaningOptions) -> Iterator[Market]:
    """Clean consecutive days of raw rows, each given by its number of rows and its session."""
    options = options.model_copy(update=AS_TRADED)
    columns, end = cut_to_hours(to_columns(raw, options), days), 0
    columns["size"] = raw["size"].to_numpy()
    for count, session in days:
        start, end = end, end + count
        day = Day({name: values[start:end] for name, values in columns.items()}, session, options)
        best, source = best_quotes(day)
        quotes = _judged(best, day) if best else _none(QUOTE)
        day.clean[QUOTE] = quotes.without(np.isnan(quotes.price))
        trades, bars = _cleaned(TRADE, day), _cleaned(BAR, day)
        if trades.bid is not None and trades.ask is not None:
            own = _judged({"ts": trades.ts, "bid": trades.bid, "ask": trades.ask}, day)
            trades.bid, trades.ask = own.bid, own.ask
        opens = day.columns.get("open", np.broadcast_to(np.nan, count))
        yield Market(trades, quotes, bars, day.columns["size"], opens, session, source)


def _none(kind: int) -> Ticks:
    return Ticks(kind, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0))


def _cleaned(kind: int, day: Day) -> Ticks:
    kinds = day.columns["kind"]
    return clean_kind(kind, day, np.empty(len(kinds), np.int8))[0] if (kinds == kind).any() else _none(kind)


def _judged(quotes: Columns, day: Day) -> Ticks:
    """Two-sided quotes, with NaN for those that the rules would remove."""
    ts, bid, ask = quotes["ts"], quotes["bid"], quotes["ask"]
    rows = np.flatnonzero((bid > 0) & (bid <= ask))
    columns = {name: values[rows] for name, values in quotes.items()}
    columns |= {"price": (bid + ask)[rows] / 2, "kind": np.full(len(rows), QUOTE, np.int8)}
    sound = np.zeros(len(ts), dtype=bool)
    sound[rows[_cleaned(QUOTE, Day(columns, day.session, day.options)).seq]] = True
    bid, ask = np.where(sound, bid, np.nan), np.where(sound, ask, np.nan)
    return Ticks(QUOTE, np.arange(len(ts)), ts, (bid + ask) / 2, bid, ask)
