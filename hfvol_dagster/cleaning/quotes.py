"""The rules that read bids and asks.

- A one-sided row takes the other side from its venue's last earlier row of the day. Some feeds, such as Lean's
  equities, give the market's best quote as a bid row and an ask row with one timestamp and often two venues. Where
  nine in ten one-sided rows come so, those two rows are paired.

Among several venues, and for wide and crossed quotes:

- With several venues' own quotes and none chosen, the leader is the busiest venue with a median spread within twice
  the tightest. A quote goes if its spread is over twice both the leader's standing spread and its median. Where that
  leaves no quote for a minute and the others move beyond the leader's last quote, the tightest of them leads for that
  stretch.
- A wide quote stays if it is within 5 times the spread around it: the median of 11 quotes, or the tightest of two to
  five wide ones that span a minute. A placeholder such as 0.01 to 2,000 goes however long it lasts. That is a wide
  quote whose spread exceeds both 5% of its mid and the mid's distance from the last narrow quote.
- More than five crossed quotes in a row stay if they span a minute, are crossed by at most 5%, and both sides move by
  more than they cross. If quotes are crossed for half the day, all crossed ones go.
- Locked quotes stay, and are left out of median spreads.
- Quotes that share a timestamp merge to their median mid.

A trade is judged by its own bid and ask, or else by the range of the standing clean quote and the next one. The
spread allowed is at least the day's median. To keep bad quotes from removing good trades:

- a quote older than 60 seconds judges nothing, though within that time the last quote before a feed stops still does;
- trades outside the quote stay if there are more than five in a row, or two in a row that span a minute, or more than
  20 over a second or longer, each within 10 trades of the last;
- the day's last trades stay if two or more lie outside and the last is over 1% away;
- if over 5% of the judged trades (and more than five) lie outside, the rule is skipped for that day, with the reason.
"""

import numpy as np

from hfvol_dagster.calendars import SECOND
from hfvol_dagster.cleaning.columns import NULL, QUOTE
from hfvol_dagster.cleaning.national import (
    are_national_quotes,
    are_national_sides,
    best_quote_pairs,
    latest,
    latest_of_venue,
)
from hfvol_dagster.cleaning.stretches import (
    LARGE_MOVE,
    LONGEST_BAD_RUN,
    lasting,
    long_runs,
    medians_around,
    rows_of,
    runs,
)
from hfvol_dagster.cleaning.ticks import SLACK, Day, MissingColumn, NotApplicable, Ticks
from hfvol_dagster.schema import Bools, Floats, Ints

LARGEST_BAD_SHARE = 0.05
LARGEST_LOCAL_RATIO = 5
PLACEHOLDER_SPREAD = 0.05
NEARBY_TRADES = 10
LARGEST_BAD_BURST = 20
NATIONAL = "the quotes are already the best across venues"


def complete_sides(quotes: Ticks, day: Day) -> Bools:
    """Completes one-sided rows, from the day's raw quotes: the other side may date from before the open."""
    bid, ask = quotes.sides()
    lacking = np.isnan(bid) != np.isnan(ask)
    if not lacking.any():
        return lacking
    raw = day.raw(QUOTE)
    raw_bid, raw_ask = raw.sides()
    venue = day.values("venue", raw)
    pairs = best_quote_pairs(raw_bid, raw_ask, raw.ts, venue)
    if day.options.venue_quotes == "auto":
        day.consolidated = bool(len(pairs)) or are_national_sides(raw_bid, raw_ask, venue)
    else:
        day.consolidated = day.options.venue_quotes == "national"
    pairs = pairs if day.consolidated else pairs[:0]
    trusted = (day.values("corrected", raw) != 1) | (not day.options.corrections)
    surviving = np.zeros(len(day.columns["ts"]), dtype=bool)
    surviving[quotes.seq] = True
    own = surviving[raw.seq]

    def standing(side: Floats) -> Floats:
        rows = latest(~np.isnan(side)) if day.consolidated else latest_of_venue(~np.isnan(side), venue)
        rows[pairs] = rows[pairs + 1]
        return np.append(np.where(trusted & (side > 0), side, np.nan), np.nan)[rows[own]]

    quotes.set_sides(standing(raw_bid), standing(raw_ask), lacking)
    return np.isnan(quotes.price)


def crossed(quotes: Ticks, day: Day) -> Bools:
    """Crossed quotes, except where a fast market stays crossed for a minute while both sides move."""
    bid, ask = quotes.sides()
    faulty = bid > ask
    # Quotes that are crossed for most of the day have their columns swapped.
    if not faulty.any() or 2 * np.diff(quotes.ts)[faulty[:-1]].sum() >= quotes.ts[-1] - quotes.ts[0]:
        return faulty
    slightly = faulty & (bid - ask <= PLACEHOLDER_SPREAD * ask)
    for first, last in zip(*runs(lasting(slightly, quotes.ts, LONGEST_BAD_RUN + 1)), strict=True):
        rows = slice(first, last + 1)
        # A side that is stuck crosses the other by as much as that one moves.
        if min(np.ptp(bid[rows]), np.ptp(ask[rows])) > np.median(bid[rows] - ask[rows]):
            faulty[rows] = False
    return faulty


def _usual(spread: Floats) -> float:
    """The median spread without locked quotes, which would make every other spread look wide. NaN if all are locked."""
    positive = spread.compress(spread > 0)
    positive.sort()  # quicker than a partition where many values are equal
    return float(positive[(len(positive) - 1) // 2] + positive[len(positive) // 2]) / 2 if len(positive) else np.nan


def wide(quotes: Ticks, day: Day) -> Bools:
    """Stray quotes with a spread far above the day's median. Where spreads stay wide, they are the market."""
    bid, ask = quotes.sides()
    spread = ask - bid
    faulty = spread > SLACK * day.options.max_spread_ratio * _usual(spread)
    if not faulty.any():
        return faulty
    rows = np.flatnonzero(faulty)
    usual_here = medians_around(spread, rows, LONGEST_BAD_RUN)
    long_lived = lasting(faulty, quotes.ts)
    for first, last in zip(*runs(long_lived), strict=True):
        if last - first < LONGEST_BAD_RUN:  # too few to be the median of their window
            usual_here[slice(*np.searchsorted(rows, [first, last + 1]))] = spread[first : last + 1].min()
    faulty[rows] = (spread[rows] > SLACK * LARGEST_LOCAL_RATIO * usual_here) | _placeholders(quotes, rows, ~faulty)
    return faulty


def _placeholders(quotes: Ticks, rows: Ints, sound: Bools) -> Bools:
    """Which of these rows are too wide to show a price, such as 0.01 to 2,000.

    Their spread exceeds both 5% of their mid and its distance from the last sound quote's.
    """
    bid, ask = quotes.sides()
    spread, mid, others = ask[rows] - bid[rows], quotes.price[rows], np.flatnonzero(sound)
    before = others[np.maximum(np.searchsorted(others, rows) - 1, 0)]
    return spread > np.maximum(PLACEHOLDER_SPREAD * mid, np.abs(mid - quotes.price[before]))


def leading_venue(spread: Floats, venue: Ints, ratio: float) -> tuple[int, float]:
    """The busiest of the venues whose usual spread is within `ratio` of the tightest, and its usual spread."""
    counts = np.bincount(venue[(spread > 0) & (venue != NULL)])
    codes = np.flatnonzero(counts >= 0.05 * counts.max())
    usual = np.array([_usual(spread[venue == code]) for code in codes])
    leader = np.argmax(np.where(usual <= ratio * usual.min(), counts[codes], 0))
    return codes[leader], usual[leader]


def regional(quotes: Ticks, day: Day) -> Bools:
    """Quotes much wider than the leading venue's. A wide quote's mid says little about the price."""
    if day.consolidated or day.options.venue_quotes == "national":
        raise NotApplicable(NATIONAL)
    bid, ask = quotes.sides()
    venue, spread, ratio = day.values("venue", quotes), ask - bid, SLACK * day.options.max_regional_ratio
    counts = np.bincount(venue[(spread > 0) & (venue != NULL)])
    if np.count_nonzero(counts) < 2:
        raise NotApplicable("the quotes do not name several venues")
    if day.options.venue_quotes == "auto" and are_national_quotes(bid, ask, venue):
        raise NotApplicable(NATIONAL)
    leader, usual = leading_venue(spread, venue, ratio)
    leads = venue == leader
    standing = np.flatnonzero(leads)[np.maximum(np.cumsum(leads) - 1, 0)]
    faulty = (venue != NULL) & (spread > ratio * np.fmax(spread[standing], usual))
    for first, last in zip(*runs(lasting(faulty, quotes.ts)), strict=True):
        rows = slice(first, last + 1)
        # The leader is silent. If the market has left its quote behind, the tightest of the others stands in.
        beyond = (bid[rows] > ask[standing[rows]]) | (ask[rows] < bid[standing[rows]])
        if np.count_nonzero(beyond) > 1:
            tightest = min(_usual(spread[rows][venue[rows] == code]) for code in np.unique(venue[rows][beyond]))
            faulty[rows] = spread[rows] > ratio * tightest
    return faulty


def _own_quotes(trades: Ticks) -> tuple[Floats, Floats]:
    """The bid and ask on the trade rows, NaN where they are absent, zero or crossed."""
    if trades.bid is None or trades.ask is None:
        return np.full(len(trades), np.nan), np.full(len(trades), np.nan)
    sound = (trades.bid > 0) & (trades.bid <= trades.ask)
    return np.where(sound, trades.bid, np.nan), np.where(sound, trades.ask, np.nan)


def _clean_quotes(trades: Ticks, day: Day) -> Ticks | None:
    quotes = day.clean.get(QUOTE)
    if trades.bid is None and (quotes is None or quotes.bid is None):
        raise MissingColumn("no quotes")
    return quotes if quotes is not None and len(quotes) and quotes.bid is not None else None


def opening_trades(trades: Ticks, day: Day) -> Bools:
    """Replace the first minutes' trades by mid-quotes.

    After Galbraith and Kisinbay, section 3.1: an index's first values lag the market, and its quotes do not.
    """
    quotes, early = _clean_quotes(trades, day), trades.ts < day.opening_end
    if quotes is not None and quotes.ts[0] < day.opening_end:
        day.opening_quotes = True
        return early
    bid, ask = _own_quotes(trades)
    quoted = early & ~np.isnan(bid)
    if not quoted.any():
        raise NotApplicable("no quote in the first minutes")
    day.repriced = trades.seq[quoted]
    trades.price = np.where(quoted, (bid + ask) / 2, trades.price)
    return early & ~quoted


def outside_quote(trades: Ticks, day: Day) -> Bools:
    """Flag trades far outside a credible quote: rule T4 of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009)."""
    quotes, (bid, ask) = _clean_quotes(trades, day), _own_quotes(trades)
    usual = _usual(ask - bid)
    if quotes is not None:
        around = _quotes_around(trades.ts, quotes, round(day.options.max_quote_age_seconds * SECOND))
        bid, ask = np.where(np.isnan(bid), around[0], bid), np.where(np.isnan(ask), around[1], ask)
        usual = np.fmax(usual, _usual(quotes.sides()[1] - quotes.sides()[0]))
    judged = np.count_nonzero(~np.isnan(bid))
    if not judged or np.isnan(usual):
        raise NotApplicable("no trade has a fresh quote with a spread")
    margin = day.options.max_spreads_outside * np.maximum(ask - bid, usual) + 1e-12 * trades.price
    excess = np.maximum(trades.price - ask, bid - trades.price)
    outside = np.flatnonzero(excess > margin)
    if len(outside) > max(LONGEST_BAD_RUN, LARGEST_BAD_SHARE * judged):
        raise NotApplicable(f"the quotes do not match the trades: {len(outside) / judged:.0%} lie outside them")
    faulty = np.zeros(len(trades), dtype=bool)
    if not len(outside):
        return faulty
    faulty[outside] = True
    lagging = _quotes_lag(faulty, trades.ts)
    # No later trade can show that the quote missed the day's last move.
    if len(outside) > 1 and faulty[-2:].all() and excess[-1] > LARGE_MOVE * trades.price[-1]:
        lagging[runs(faulty)[0][-1] :] = True
    return faulty & ~lagging


def _quotes_lag(outside: Bools, ts: Ints) -> Bools:
    """Where so many trades lie outside the quote, or for so long, that it is the quote that is wrong."""
    rows, lagging = np.flatnonzero(outside), lasting(outside, ts) | long_runs(outside)
    first, last = runs(np.diff(rows) <= NEARBY_TRADES)
    # Late reports also come in bursts, but in short ones.
    many = (last + 2 - first > LARGEST_BAD_BURST) & (ts[rows[last + 1]] - ts[rows[first]] >= SECOND)
    lagging[rows] |= rows_of(first[many], last[many] + 1, len(rows))
    return lagging


def within_clean_quotes(trades: Ticks, rows: Ints, day: Day) -> Bools:
    """Which of these trades lie within a fresh quote that has passed the rules itself."""
    quotes = day.clean.get(QUOTE)
    if quotes is None or not len(quotes) or quotes.bid is None:
        return np.zeros(len(rows), dtype=bool)
    bid, ask = _quotes_around(trades.ts[rows], quotes, round(day.options.max_quote_age_seconds * SECOND))
    return (trades.price[rows] * SLACK >= bid) & (trades.price[rows] <= ask * SLACK)


def _quotes_around(ts: Ints, quotes: Ticks, max_age: int) -> tuple[Floats, Floats]:
    """The lower bid and higher ask of the standing quote and the next, since a trade may print before its quote."""
    bid, ask = (np.append(side, np.nan) for side in quotes.sides())
    timestamps = np.append(quotes.ts, 0)
    after = np.searchsorted(quotes.ts, ts)
    before = np.where((after > 0) & (ts - timestamps[after - 1] <= max_age), after - 1, -1)
    after = np.where((before >= 0) | (timestamps[after] == ts), after, -1)
    return np.fmin(bid[before], bid[after]), np.fmax(ask[before], ask[after])
