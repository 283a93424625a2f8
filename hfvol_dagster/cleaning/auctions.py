"""Finds the trades of the opening and closing auctions, and makes them the day's first and last prices.

- They are the listing venue's: the one with the most volume in both auctions, or without sizes the most prints. Other
  venues also report an official open and close (Q, M). Such a report counts only if it is over 10 times the usual
  trade, or its venue has an auction's trade (O, 6) too. With `venue` set, they must be that venue's.
- The opening trade may lie from 10 minutes before the open to 30 after, and the closing one within 10 minutes of the
  close. One outside the hours gets the time of the open or the close in `clean_prices`.
- Trades before the one and after the other count as `outside_auctions`. Neither is removed as an outlier.
- A day without a closing auction's trade keeps its last price, and a notice names it.
- It applies where trades give the prices. An auction after a halt (5) still goes, and LOBSTER's reader ignores
  crosses.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from hfvol_dagster.calendars import MINUTE, Session
from hfvol_dagster.cleaning.columns import NULL, TRADE, to_columns
from hfvol_dagster.cleaning.conditions import CLOSING_PRINT, CLOSING_REPORT, OPENING_PRINT, OPENING_REPORT
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.ticks import Day, NotApplicable, Ticks
from hfvol_dagster.cleaning.trades import has_taq_codes
from hfvol_dagster.schema import Bools, Ints

# Around the open and the close. The hours may have been shortened, and a much later auction is then not their close.
OPENING_WINDOW = -10 * MINUTE, 30 * MINUTE
CLOSING_WINDOW = -10 * MINUTE, 10 * MINUTE
REPORT_TO_USUAL_SIZE = 10


class Prints(NamedTuple):
    """The positions of the opening and the closing auction's trade among the day's raw rows."""

    opening: int | None = None
    closing: int | None = None


def _windows(ts: Ints, session: Session) -> tuple[Ints, Ints]:
    opening, closing = np.add(OPENING_WINDOW, session.open), np.add(CLOSING_WINDOW, session.close)
    opening[1] = min(opening[1], closing[0])
    return np.arange(*np.searchsorted(ts, opening)), np.arange(*np.searchsorted(ts, closing))


def find_prints(day: Day) -> Prints:
    """Find the trades of the listing venue's auctions, by the rules at the top of this module.

    Every venue reports an official open and close, but away from the listing venue these are just its first and
    last trades.
    """
    columns, options = day.columns, day.options
    if day.session is None or "auction" not in columns or not (options.auction_conditions or has_taq_codes(day)):
        return Prints()
    price, (at_open, at_close) = columns["price"], _windows(columns["ts"], day.session)
    rows = np.concatenate([at_open, at_close])
    possible = np.repeat(
        [OPENING_PRINT + OPENING_REPORT, CLOSING_PRINT + CLOSING_REPORT], [len(at_open), len(at_close)]
    )
    sound = (columns["kind"][rows] == TRADE) & (price[rows] > 0) & (price[rows] < np.inf)
    if options.corrections and "corrected" in columns:
        sound &= columns["corrected"][rows] != 1
    rows = rows[sound]
    marks = np.maximum(columns["auction"][rows], 0) & possible[sound]
    if not marks.any():
        return Prints()
    size = np.nan_to_num(columns["size"][rows]) if "size" in columns else np.zeros(len(rows))
    venue = columns["venue"][rows].astype(int) - NULL if "venue" in columns else np.zeros(len(rows), dtype=int)
    printed = marks & (OPENING_PRINT + CLOSING_PRINT) > 0
    large = size > REPORT_TO_USUAL_SIZE * np.median(size)
    counted = (marks > 0) & (printed | large | (np.isin(venue, venue[printed]) & (venue > 0)))
    if not counted.any():
        return Prints()
    volume, prints, trades = (np.bincount(venue, weights) for weights in (size * counted, printed, None))
    counted &= venue == max(np.unique(venue[counted]), key=lambda code: (volume[code], prints[code], trades[code]))
    if "other_venue" in columns:
        counted &= columns["other_venue"][rows] != 1

    def largest(of: int) -> int | None:
        own = np.flatnonzero(counted & (marks & of > 0))
        return int(rows[max(own, key=lambda row: (size[row], printed[row]))]) if len(own) else None

    return Prints(largest(OPENING_PRINT + OPENING_REPORT), largest(CLOSING_PRINT + CLOSING_REPORT))


def closing_auction_price(raw: pl.DataFrame, session: Session, options: CleaningOptions) -> float | None:
    """The price that `auctions = true` would make the close of this day of raw rows, if any."""
    near = raw[np.concatenate(_windows(raw["ts"].to_physical().to_numpy(), session))]
    if near.is_empty():
        return None
    options = options.model_copy(update={"auctions": True})
    closing = find_prints(Day(to_columns(near, options), session, options)).closing
    return None if closing is None else float(near["price"][closing])


def _are_prints(trades: Ticks, prints: Prints) -> Bools:
    return np.isin(trades.seq, [row for row in prints if row is not None])


def except_auction_trades(faulty: Callable[[Ticks, Day], Bools]) -> Callable[[Ticks, Day], Bools]:
    """Wrap a rule so that it keeps the two auctions' trades when `auctions` is on."""

    def rule(ticks: Ticks, day: Day) -> Bools:
        found = faulty(ticks, day)
        return found & ~_are_prints(ticks, find_prints(day)) if day.options.auctions and ticks.kind == TRADE else found

    return rule


def outside(trades: Ticks, day: Day) -> Bools:
    """Flag the trades before the opening auction and after the closing one, and move those two into the hours."""
    prints = find_prints(day)
    if day.session is None or prints == Prints():
        raise NotApplicable("no auction's trade was found")
    are_prints = _are_prints(trades, prints)
    trades.ts = np.clip(trades.ts, day.session.open, day.session.close)
    faulty = np.zeros(len(trades), dtype=bool)
    if prints.opening is not None:
        faulty |= trades.ts <= max(day.columns["ts"][prints.opening], day.session.open)
    if prints.closing is not None:
        faulty |= trades.ts >= min(day.columns["ts"][prints.closing], day.session.close)
    return faulty & ~are_prints
