"""Applies the rules to one day's arrays."""

from dataclasses import dataclass

import numpy as np

from hfvol_dagster.calendars import SECOND
from hfvol_dagster.cleaning.columns import BAR, QUOTE, TRADE, Columns
from hfvol_dagster.cleaning.kinds import Stretch, choose_stretches
from hfvol_dagster.cleaning.rules import OTHER_KIND, RULES
from hfvol_dagster.cleaning.short_bars import uncut
from hfvol_dagster.cleaning.ticks import Day, MissingColumn, NotApplicable, Ticks

KEPT = len(RULES)
UNUSED = RULES.index(OTHER_KIND)
CLEANED_FOR = {"auto": (BAR, QUOTE, TRADE), "trades": (QUOTE, TRADE), "quotes": (QUOTE,), "bars": (BAR,)}


@dataclass(frozen=True)
class DayLog:
    rows_removed: dict[str, int]
    """By rule, for every rule."""
    skipped: dict[str, str]
    """Why a rule was not applied."""
    lacking_columns: list[str]
    """The rules that were skipped for want of a column."""


def apply_rules(day: Day) -> tuple[Columns, Columns, DayLog]:
    """The clean prices; the removed rows, each with the index of its rule; and the counts."""
    kinds, ts = day.columns["kind"], day.columns["ts"]
    verdicts = np.full(len(kinds), KEPT, dtype=np.int8)
    skips, cleaned = {}, 0
    for kind in CLEANED_FOR[day.options.prices]:
        if cleaned < len(kinds) and (count := np.count_nonzero(kinds == kind)):
            day.clean[kind], skips[kind] = clean_kind(kind, day, verdicts)
            cleaned += int(count)
    stretches, survivors = choose_stretches(day), list(day.clean.values())
    if cleaned < len(kinds) or stretches != [Stretch(kind) for kind in day.clean]:
        unused = np.ones(len(kinds), dtype=bool)
        ends = ts + day.columns["length"] if "length" in day.columns else ts
        for stretch in stretches:
            unused &= (kinds != stretch.kind) | ~stretch.holds(ends)
        verdicts[unused] = UNUSED
        survivors = [ticks.without(unused[ticks.seq]) for ticks in survivors]
    seq = np.flatnonzero(verdicts != KEPT)
    removed = {
        "seq": seq,
        "ts": uncut(day.columns, "ts")[seq],
        "price": day.columns["price"][seq],
        "rule": verdicts[seq],
    }
    counts = np.bincount(removed["rule"], minlength=KEPT).tolist()
    skipped = _skipped_by_all([skips[stretch.kind] for stretch in stretches], day)
    log = DayLog(
        {rule.name: count for rule, count in zip(RULES, counts, strict=True)},
        {name: reason for name, (reason, _) in skipped.items()},
        [name for name, (_, lacking) in skipped.items() if lacking],
    )
    return _prices([ticks for ticks in survivors if len(ticks)], day), removed, log


Skips = dict[str, tuple[str, bool]]
"""By rule: the reason, and whether it is an absent column."""


def clean_kind(kind: int, day: Day, verdicts: np.ndarray) -> tuple[Ticks, Skips]:
    """The rows of one kind that pass the rules. The others get their rule's index in `verdicts`."""
    skips: Skips = {}
    ticks, gone = day.raw(kind), None
    for index, rule in enumerate(RULES):
        if why_not := rule.why_not(kind, day.options):
            skips[rule.name] = why_not, False
        if why_not or rule.faulty is None:
            continue
        if not rule.on_raw_rows:
            ticks, gone = ticks.without(gone), None
        try:
            faulty = rule.faulty(ticks, day)
        except NotApplicable as reason:
            skips[rule.name] = str(reason), isinstance(reason, MissingColumn)
            continue
        if np.count_nonzero(faulty):
            verdicts[ticks.seq.compress(faulty if gone is None else faulty & ~gone)] = index
            gone = faulty if gone is None else faulty | gone
    return ticks.without(gone), skips


def _skipped_by_all(skips: list[Skips], day: Day) -> Skips:
    if not skips:
        wanted = "rows" if day.options.prices == "auto" else day.options.prices
        return {rule.name: (f"no {wanted} on this day", False) for rule in RULES if rule is not OTHER_KIND}
    return {name: skip for name, skip in skips[0].items() if all(name in other for other in skips)}


def _prices(parts: list[Ticks], day: Day) -> Columns:
    if not parts:
        return {}
    seq, ts, price = parts[0].seq, day.ends(parts[0]), parts[0].price
    kind = np.full(len(seq), parts[0].kind, dtype=np.int8)
    if len(parts) > 1:
        ts = np.concatenate([day.ends(ticks) for ticks in parts])
        order = np.argsort(ts, kind="stable")
        ts, seq = ts[order], np.concatenate([ticks.seq for ticks in parts])[order]
        price, kind = np.concatenate([ticks.price for ticks in parts])[order], day.columns["kind"][seq]
    if day.repriced is not None:
        kind[np.isin(seq, day.repriced)] = QUOTE
    prices: Columns = {"ts": ts, "price": price, "kind": kind, "is_bar_open": np.zeros(len(seq), dtype=bool)}
    return _with_bars(prices, seq, day) if any(ticks.kind == BAR for ticks in parts) else prices


def _with_bars(prices: Columns, seq: np.ndarray, day: Day) -> Columns:
    is_bar = prices["kind"] == BAR
    seconds = uncut(day.columns, "length").take(seq) // SECOND if "length" in day.columns else 0
    prices["bar_seconds"] = np.where(is_bar, seconds, np.nan)
    for name in ("high", "low"):
        values = day.columns[name].take(seq) if name in day.columns else np.full(len(seq), np.nan)
        # Beside bars, a tick is its own high and low, so that these columns span the whole day's range.
        unchanged = is_bar.all() or np.isnan(values[is_bar]).all()
        prices[name] = values if unchanged else np.where(is_bar, values, prices["price"])
    if not is_bar[0] or "open" not in day.columns or np.isnan(open := day.columns["open"][seq[0]]):
        return prices
    opens_at = day.columns.get("opens_at", day.columns["ts"])[seq[0]]
    first = {"ts": opens_at, "price": open, "is_bar_open": True, "high": np.nan, "low": np.nan}
    return {name: np.concatenate(([first.get(name, values[0])], values)) for name, values in prices.items()}
