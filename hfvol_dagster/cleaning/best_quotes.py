"""The market's best bid and ask after each timestamp, from rows that may have one side, or one venue's quote."""

import numpy as np

from hfvol_dagster.cleaning.columns import NULL, QUOTE, Columns
from hfvol_dagster.cleaning.national import (
    are_national_quotes,
    are_national_sides,
    best_quote_pairs,
    latest,
    latest_of_venue,
)
from hfvol_dagster.cleaning.quotes import leading_venue
from hfvol_dagster.cleaning.ticks import Day, Ticks
from hfvol_dagster.schema import Ints

# A whole feed is crossed for moments. One that lacks updates stays crossed, and is too narrow where it is not.
LARGEST_CROSSED_SHARE = 0.01


def best_quotes(day: Day) -> tuple[Columns, str | None]:
    """Compute the day's best `ts`, `bid` and `ask`, and say whose they are. An empty side is NaN."""
    if not (day.columns["kind"] == QUOTE).any() or (raw := day.raw(QUOTE)).bid is None:
        return {}, None
    venue = day.values("venue", raw)
    if _are_national(raw, venue, day):
        return _best(raw, np.zeros_like(venue), day), "as given"
    others = day.values("other_venue", raw) == 1
    raw, venue = raw.without(others), venue[~others]
    if not len(raw):
        return {}, None
    best = _best(raw, venue, day)
    if venue.min() == venue.max():
        return best, "chosen venue" if others.any() else "as given"
    if _stay_crossed(best, day):
        bid, ask = (np.append(side, np.nan)[latest_of_venue(~np.isnan(side), venue)] for side in raw.sides())
        spread = np.where(bid > 0, ask - bid, np.nan)
        if ((spread > 0) & (venue != NULL)).any():
            leads = venue == leading_venue(spread, venue, day.options.max_regional_ratio)[0]
            return _best(raw.without(~leads), venue[leads], day), "leading venue"
    return best, "best of venues"


def _best(raw: Ticks, venue: Ints, day: Day) -> Columns:
    """The highest bid and the lowest ask among the venues' standing quotes."""
    trusted = (day.values("corrected", raw) != 1) | (not day.options.corrections)
    last = np.flatnonzero(np.append(raw.ts[1:] != raw.ts[:-1], True))
    best = {"ts": raw.ts[last], "bid": np.full(len(last), np.nan), "ask": np.full(len(last), np.nan)}
    for name, side, better in zip(("bid", "ask"), raw.sides(), (np.fmax, np.fmin), strict=True):
        # An absent side stays as it was, and one of zero is withdrawn.
        given, offered = ~np.isnan(side), np.append(np.where(trusted & (side > 0), side, np.nan), np.nan)
        for code in np.unique(venue):
            best[name] = better(best[name], offered[latest(given & (venue == code))[last]])
    return best


def _stay_crossed(best: Columns, day: Day) -> bool:
    ts = np.clip(best["ts"], day.session.open, day.session.close) if day.session else best["ts"]
    return bool(np.diff(ts)[(best["bid"] > best["ask"])[:-1]].sum() > LARGEST_CROSSED_SHARE * (ts[-1] - ts[0]))


def _are_national(raw: Ticks, venue: Ints, day: Day) -> bool:
    """Whether the rows are already the best across venues."""
    if day.options.venue_quotes != "auto" or venue.min() == venue.max():
        return day.options.venue_quotes == "national"
    bid, ask = raw.sides()
    if (np.isnan(bid) != np.isnan(ask)).mean() > 0.5:
        return bool(len(best_quote_pairs(bid, ask, raw.ts, venue))) or are_national_sides(bid, ask, venue)
    sound = (bid > 0) & (bid <= ask)
    return are_national_quotes(bid[sound], ask[sound], venue[sound])
