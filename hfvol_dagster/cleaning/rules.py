"""The cleaning rules, in the order in which they apply."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hfvol_dagster.cleaning import auctions, quotes, timestamps, trades
from hfvol_dagster.cleaning.columns import BAR, KINDS, QUOTE, TRADE
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.outliers import FEWEST_PRICES, find_outliers
from hfvol_dagster.cleaning.ticks import Day, NotApplicable, Ticks
from hfvol_dagster.schema import Bools


@dataclass(frozen=True)
class Rule:
    name: str
    description: str
    faulty: Callable[[Ticks, Day], Bools] | None
    """The rows to remove. It may also give the others new prices."""
    kinds: tuple[int, ...] = (TRADE, QUOTE, BAR)
    setting: str | None = None
    """The option that turns it on."""
    bars_on_request: bool = False
    on_raw_rows: bool = False
    """It judges each row alone, and so is shown all raw rows, which spares a copy. Such rules come first."""

    def why_not(self, kind: int, options: CleaningOptions) -> str | None:
        if self.setting and not getattr(options, self.setting):
            return f"turned off ({self.setting})"
        if kind not in self.kinds or (kind == BAR and self.bars_on_request and not options.filter_bars):
            return f"not applied to {KINDS[kind]}s"
        return None


def _not_positive(ticks: Ticks, day: Day) -> Bools:
    faulty = ~((ticks.price > 0) & (ticks.price < np.inf))
    if ticks.kind == QUOTE and ticks.bid is not None:
        bid, ask = ticks.sides()
        faulty = (faulty & (np.isnan(bid) == np.isnan(ask))) | (bid <= 0) | (ask <= 0)
    if ticks.kind == BAR:
        for name in day.columns.keys() & {"open", "high", "low"}:
            faulty |= day.values(name, ticks) <= 0
    return faulty


def _outside_hours(ticks: Ticks, day: Day) -> Bools:
    return ~day.session.contains(ticks.ts, day.ends(ticks)) if day.session else np.ones(len(ticks), dtype=bool)


def _flagged(column: str, label: str) -> Callable[[Ticks, Day], Bools]:
    return lambda ticks, day: day.flagged(column, ticks, label)


def _outliers(ticks: Ticks, day: Day) -> Bools:
    if len(ticks) < FEWEST_PRICES:
        raise NotApplicable(f"fewer than {FEWEST_PRICES} prices")
    found = find_outliers(ticks.ts, ticks.price, day.options)
    if ticks.kind == TRADE and len(rows := np.flatnonzero(found)):
        found[rows] = ~quotes.within_clean_quotes(ticks, rows, day)
    return found


# Each kind is cleaned on its own. The choice between them, which overrides those verdicts, is made in kinds.py.
OTHER_KIND = Rule("other_kind", "Trades, quotes or bars at a time when another kind gives the prices.", None)

RULES = (
    OTHER_KIND,
    Rule(
        "non_positive_price",
        "A price of zero or less, also as a quote's side or within a bar.",
        _not_positive,
        on_raw_rows=True,
    ),
    Rule(
        "outside_hours",
        "Not wholly within the day's trading hours.",
        auctions.except_auction_trades(_outside_hours),
        on_raw_rows=True,
    ),
    Rule(
        "other_venue",
        "From another venue than the chosen one.",
        _flagged("other_venue", "venue"),
        setting="venue",
        on_raw_rows=True,
    ),
    Rule(
        "corrected",
        "Marked by the vendor as corrected, cancelled or suspicious.",
        _flagged("corrected", "correction"),
        setting="corrections",
        on_raw_rows=True,
        bars_on_request=True,
    ),
    Rule(
        "sale_condition",
        "A trade with an irregular sale condition.",
        auctions.except_auction_trades(trades.irregular),
        (TRADE,),
        "sale_conditions",
        on_raw_rows=True,
    ),
    Rule(
        "outside_auctions",
        "A trade before the opening auction's or after the closing one's, where those were asked for.",
        auctions.outside,
        (TRADE,),
        "auctions",
    ),
    Rule("one_sided_quote", "A bid or ask for which no other side is standing.", quotes.complete_sides, (QUOTE,)),
    Rule("crossed_quote", "A stray bid above the ask.", quotes.crossed, (QUOTE,), "crossed_quotes"),
    Rule("wide_spread", "A stray spread above 50 times the day's median.", quotes.wide, (QUOTE,), "wide_spreads"),
    Rule(
        "regional_quote",
        "A quote more than twice as wide as the leading venue's.",
        quotes.regional,
        (QUOTE,),
        "regional_quotes",
    ),
    Rule(
        "opening_trade",
        "A trade in the first minutes, where mid-quotes were asked for.",
        quotes.opening_trades,
        (TRADE,),
        "opening_quote_minutes",
    ),
    Rule(
        "repeated_bar", "A bar whose time a later row or a shorter bar also covers.", timestamps.repeated_bars, (BAR,)
    ),
    Rule(
        "equal_stamps",
        "Merged into one tick at the median price of its timestamp.",
        timestamps.merge_equal,
        (TRADE, QUOTE),
        "merge_equal_stamps",
    ),
    Rule(
        "outlier",
        "A stray price more than 10 mean absolute deviations from the median of its 50 neighbours.",
        auctions.except_auction_trades(_outliers),
        setting="outliers",
        bars_on_request=True,
    ),
    Rule(
        "outside_quote",
        "A stray trade more than one spread outside the standing quote.",
        auctions.except_auction_trades(quotes.outside_quote),
        (TRADE,),
        "outside_quotes",
    ),
)
