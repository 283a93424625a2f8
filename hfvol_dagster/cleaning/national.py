"""Tells the market's best quotes, where a row's venue says who changed them, from each venue's own quotes.

A file of national best quotes is cleaned as if it named no venue, and `cleaning_log.skipped` says so for
`regional_quote`. Under `venue_quotes = "auto"` a day's quotes are national if the venue changes at least 20 times,
and at those changes:

- one-sided rows cross their own venue's last other side, and over twice as often as the latest of any venue; or
- four in five quotes of each venue keep the bid or ask of the row before, more often than those of their own last; or
- no venue's spreads are nearer to its own last than to the row before, by a sign test at 3.5 standard errors. With
  under 200 changes, any lead of their own spreads makes them regional.
"""

import numpy as np

from hfvol_dagster.schema import Bools, Floats, Ints

FEWEST_CHANGES = 20
MANY_CHANGES = 200
MOSTLY = 0.8
STANDARD_ERRORS = 3.5


def latest(present: Bools) -> Ints:
    """For each row, the last row up to it where `present` holds; -1 if there is none."""
    return np.maximum.accumulate(np.where(present, np.arange(len(present)), -1))


def latest_of_venue(present: Bools, venue: Ints) -> Ints:
    """For each row, the last row of its own venue up to it where `present` holds; -1 if there is none."""
    order = np.argsort(venue, kind="stable")
    last = latest(present[order])
    rows = np.empty_like(order)
    rows[order] = np.where((last >= 0) & (venue[order[last]] == venue[order]), order[last], -1)
    return rows


def best_quote_pairs(bid: Floats, ask: Floats, ts: Ints, venue: Ints) -> Ints:
    """The first row of each pair, if the feed gives the market's best quote as a bid row and then an ask row.

    There a row's venue says who is best on that side, and the same venue's last other side may be hours old.
    """
    no_bid, no_ask = np.isnan(bid), np.isnan(ask)
    pairs = np.flatnonzero((no_ask & ~no_bid)[:-1] & (no_bid & ~no_ask)[1:] & (ts[1:] == ts[:-1]))
    consolidated = 2 * len(pairs) >= 0.9 * (no_bid != no_ask).sum() and (venue[pairs] != venue[pairs + 1]).any()
    return pairs if consolidated else pairs[:0]


def are_national_sides(bid: Floats, ask: Floats, venue: Ints) -> bool:
    """Whether one-sided rows are the market's: they cross their own venue's last other side, and not the latest one."""
    # Between a venue's bid and its ask, its quote may well be crossed.
    settled = np.append(venue[1:] != venue[:-1], True)

    def crossings(bids: Ints, asks: Ints) -> int:
        return int(np.count_nonzero(settled & (bids >= 0) & (asks >= 0) & (bid[bids] > ask[asks])))

    by_venue = crossings(latest_of_venue(bid > 0, venue), latest_of_venue(ask > 0, venue))
    return by_venue >= FEWEST_CHANGES and by_venue > 2 * crossings(latest(bid > 0), latest(ask > 0))


def are_national_quotes(bid: Floats, ask: Floats, venue: Ints) -> bool:
    """Whether, where the venue changes, a quote follows on from the row before and not from its own venue's last."""
    order = np.argsort(venue, kind="stable")
    rows, own = order[1:], order[:-1]
    changes = (venue[rows] == venue[own]) & (own != rows - 1) & (venue[rows] >= 0)
    rows, own = rows[changes], own[changes]
    if len(rows) < FEWEST_CHANGES:
        return False
    venues = venue[rows]

    # A change of the best quote nearly always leaves one side as it was.
    keeps_before, keeps_own = ((bid[rows] == bid[other]) | (ask[rows] == ask[other]) for other in (rows - 1, own))
    counts = np.bincount(venues)
    all_keep = (np.bincount(venues, keeps_before) >= MOSTLY * counts)[counts >= min(FEWEST_CHANGES, counts.max())].all()
    if all_keep and keeps_before.sum() > keeps_own.sum():
        return True

    # A sign test of whether a venue has a spread of its own: 1 where its last one is nearer than the previous row's.
    spread = ask - bid
    lead = np.abs(spread[rows] - spread[rows - 1]) - np.abs(spread[rows] - spread[own])
    votes = np.sign(lead) * (np.abs(lead) > 1e-9 * ask[rows])
    if (voters := np.count_nonzero(votes)) < MANY_CHANGES and (votes.sum() > 0 or voters < FEWEST_CHANGES):
        return False
    tests = np.append(np.bincount(venues, votes), votes.sum()), np.append(np.bincount(venues, votes != 0), voters)
    return bool((tests[0] <= STANDARD_ERRORS * np.sqrt(tests[1])).all())
