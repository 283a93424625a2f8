"""The cleaning rules, in the order in which they apply."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hfvol_dagster.cleaning import quotes
from hfvol_dagster.cleaning.outliers import FEWEST_PRICES, find_outliers
from hfvol_dagster.cleaning.ticks import BAR, KINDS, QUOTE, TRADE, Day, NotApplicable, Ticks
from hfvol_dagster.schema import Floats, Ints


@dataclass(frozen=True)
class Rule:
    name: str
    description: str
    survivors: Callable[[Ticks, Day], Ticks]
    kinds: tuple[int, ...] = (TRADE, QUOTE, BAR)
    setting: str | None = None
    """The option that turns it on."""
    bars_on_request: bool = False

    def apply(self, ticks: Ticks, day: Day) -> Ticks:
        if self.setting and not getattr(day.options, self.setting):
            raise NotApplicable(f"turned off ({self.setting})")
        if ticks.kind not in self.kinds or (ticks.kind == BAR and self.bars_on_request and not day.options.filter_bars):
            raise NotApplicable(f"not applied to {KINDS[ticks.kind]}s")
        return self.survivors(ticks, day)


def _positive(ticks: Ticks, day: Day) -> Ticks:
    faulty = ~((ticks.price > 0) & (ticks.price < np.inf))
    if ticks.kind == QUOTE and ticks.bid is not None:
        bid, ask = ticks.sides()
        faulty = (faulty & (np.isnan(bid) == np.isnan(ask))) | (bid <= 0) | (ask <= 0)
    if ticks.kind == BAR:
        for name in ("open", "high", "low"):
            faulty |= day.values(name, ticks) <= 0
    return ticks.without(faulty)


def _within_hours(ticks: Ticks, day: Day) -> Ticks:
    if day.session is None:
        return ticks.take(ticks.seq[:0])
    return ticks.without(~day.session.contains(ticks.ts, day.ends(ticks)))


def _on_venue(ticks: Ticks, day: Day) -> Ticks:
    named = ~np.isnan(day.require("venue", ticks, "venue"))
    return ticks.without(named & ~day.values("chosen_venue", ticks))


def _uncorrected(ticks: Ticks, day: Day) -> Ticks:
    return ticks.without(day.require("corrected", ticks, "correction") == 1)


def _regular(ticks: Ticks, day: Day) -> Ticks:
    return ticks.without(day.require("irregular", ticks, "condition") == 1)


def _one_bar_at_a_time(bars: Ticks, day: Day) -> Ticks:
    ends = day.ends(bars)
    if (np.diff(bars.ts) > 0).all() and (np.diff(ends) > 0).all():
        return bars
    order = np.lexsort((-ends, bars.ts))
    earliest_later_end = np.minimum.accumulate(ends[order][::-1])[::-1][1:]
    return bars.take(order[np.append(ends[order][:-1] < earliest_later_end, True)])


def _one_per_stamp(ticks: Ticks, day: Day) -> Ticks:
    starts = np.flatnonzero(np.diff(ticks.ts, prepend=ticks.ts[:1] - 1))
    if len(starts) == len(ticks):
        return ticks
    merged = replace(ticks.take(starts), price=_medians(ticks.price, starts))
    if ticks.bid is None or ticks.ask is None:
        return merged
    if ticks.kind == QUOTE:
        return replace(merged, bid=_medians(ticks.bid, starts), ask=_medians(ticks.ask, starts))
    # A merged trade is judged by the widest quote that its parts saw.
    return replace(merged, bid=np.fmin.reduceat(ticks.bid, starts), ask=np.fmax.reduceat(ticks.ask, starts))


def _medians(values: Floats, starts: Ints) -> Floats:
    """The median of each group. Groups of one size are sorted together, as the rows of a matrix."""
    medians, sizes = values[starts], np.diff(starts, append=len(values))
    shared = np.flatnonzero(sizes > 1)
    sizes = sizes[shared]
    for size in np.flatnonzero(np.bincount(sizes)):
        groups = shared[sizes == size]
        members = values[starts[groups, None] + np.arange(size)]
        if size > 2:
            members.sort(axis=1)
        medians[groups] = (members[:, (size - 1) // 2] + members[:, size // 2]) / 2
    return medians


def _near_neighbours(ticks: Ticks, day: Day) -> Ticks:
    if len(ticks) < FEWEST_PRICES:
        raise NotApplicable(f"fewer than {FEWEST_PRICES} prices")
    return ticks.without(find_outliers(ticks.ts, ticks.price, day.options))


# Each kind is cleaned on its own. The choice between them, which overrides those verdicts, is made in kinds.py.
OTHER_KIND = Rule("other_kind", "Trades, quotes or bars at a time when another kind gives the prices.", lambda t, _: t)

RULES = (
    OTHER_KIND,
    Rule("non_positive_price", "A price of zero or less, also as a quote's side or within a bar.", _positive),
    Rule("outside_hours", "Not wholly within the day's trading hours.", _within_hours),
    Rule("other_venue", "From another venue than the chosen one.", _on_venue, setting="venue"),
    Rule(
        "corrected",
        "Marked by the vendor as corrected, cancelled or suspicious.",
        _uncorrected,
        setting="corrections",
        bars_on_request=True,
    ),
    Rule("sale_condition", "A trade with an irregular sale condition.", _regular, (TRADE,), "sale_conditions"),
    Rule("one_sided_quote", "A bid or ask for which no other side is standing.", quotes.two_sided, (QUOTE,)),
    Rule("crossed_quote", "A bid above the ask.", quotes.uncrossed, (QUOTE,), "crossed_quotes"),
    Rule("wide_spread", "A spread above 50 times the day's median.", quotes.narrow, (QUOTE,), "wide_spreads"),
    Rule(
        "regional_quote",
        "A quote more than twice as wide as the leading venue's.",
        quotes.competitive,
        (QUOTE,),
        "regional_quotes",
    ),
    Rule(
        "opening_trade",
        "A trade in the first minutes, where mid-quotes were asked for.",
        quotes.after_opening,
        (TRADE,),
        "opening_quote_minutes",
    ),
    Rule("repeated_bar", "A bar whose time a later row or a shorter bar also covers.", _one_bar_at_a_time, (BAR,)),
    Rule(
        "equal_stamps",
        "Merged into one tick at the median price of its stamp.",
        _one_per_stamp,
        (TRADE, QUOTE),
        "merge_equal_stamps",
    ),
    Rule(
        "outlier",
        "More than 10 mean absolute deviations from the median of its 50 neighbours.",
        _near_neighbours,
        setting="outliers",
        bars_on_request=True,
    ),
    Rule(
        "outside_quote",
        "A trade more than one spread outside the standing quote.",
        quotes.near_quote,
        (TRADE,),
        "outside_quotes",
    ),
)
