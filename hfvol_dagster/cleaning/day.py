"""Applies the rules to one day's arrays."""

from dataclasses import dataclass

import numpy as np

from hfvol_dagster.calendars import SECOND
from hfvol_dagster.cleaning.kinds import Stretch, choose_stretches
from hfvol_dagster.cleaning.rules import OTHER_KIND, RULES
from hfvol_dagster.cleaning.ticks import BAR, QUOTE, TRADE, Columns, Day, MissingColumn, NotApplicable, Ticks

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


def apply_rules(day: Day) -> tuple[Columns, np.ndarray, DayLog]:
    """The clean prices; for each raw row the index of the rule that removed it, or KEPT; and the counts."""
    kinds = day.columns["kind"]
    verdicts = np.full(len(kinds), UNUSED, dtype=np.int8)
    skips = {}
    for kind in CLEANED_FOR[day.options.prices]:
        if (kinds == kind).any():
            day.clean[kind], skips[kind] = _clean_kind(day.raw(kind), day, verdicts)
    stretches = choose_stretches(day)
    if stretches != [Stretch(kind) for kind in day.clean]:
        used, ends = np.zeros(len(kinds), dtype=bool), day.columns["ts"] + day.columns["length"]
        for stretch in stretches:
            used |= (kinds == stretch.kind) & stretch.holds(ends)
        verdicts[~used] = UNUSED
    counts = np.bincount(verdicts, minlength=KEPT + 1)[:KEPT].tolist()
    skipped = _skipped_by_all([skips[stretch.kind] for stretch in stretches], day)
    log = DayLog(
        {rule.name: count for rule, count in zip(RULES, counts, strict=True)},
        {name: reason for name, (reason, _) in skipped.items()},
        [name for name, (_, lacking) in skipped.items() if lacking],
    )
    return _prices(day, verdicts), verdicts, log


Skips = dict[str, tuple[str, bool]]
"""By rule: the reason, and whether it is an absent column."""


def _clean_kind(ticks: Ticks, day: Day, verdicts: np.ndarray) -> tuple[Ticks, Skips]:
    skips: Skips = {}
    verdicts[ticks.seq] = KEPT
    for index, rule in enumerate(RULES):
        try:
            kept = rule.apply(ticks, day)
        except NotApplicable as reason:
            skips[rule.name] = str(reason), isinstance(reason, MissingColumn)
            continue
        if len(kept) < len(ticks):
            verdicts[ticks.seq] = index
            verdicts[kept.seq] = KEPT
        ticks = kept
    return ticks, skips


def _skipped_by_all(skips: list[Skips], day: Day) -> Skips:
    if not skips:
        wanted = "rows" if day.options.prices == "auto" else day.options.prices
        return {rule.name: (f"no {wanted} on this day", False) for rule in RULES if rule is not OTHER_KIND}
    return {name: skip for name, skip in skips[0].items() if all(name in other for other in skips)}


def _prices(day: Day, verdicts: np.ndarray) -> Columns:
    survivors = [ticks.without(verdicts[ticks.seq] != KEPT) for ticks in day.clean.values()]
    parts = [ticks for ticks in survivors if len(ticks)]
    if not parts:
        return {}
    seq = np.concatenate([ticks.seq for ticks in parts])
    ts = np.concatenate([day.ends(ticks) for ticks in parts])
    price = np.concatenate([ticks.price for ticks in parts])
    if len(parts) > 1:
        order = np.argsort(ts, kind="stable")
        seq, ts, price = seq[order], ts[order], price[order]
    kind = day.columns["kind"][seq].astype(np.uint8)
    if day.repriced is not None:
        kind[np.isin(seq, day.repriced)] = QUOTE
    prices = {"ts": ts, "price": price, "kind": kind, "is_bar_open": np.zeros(len(seq), dtype=bool)}
    return _with_bars(prices, seq, day) if any(ticks.kind == BAR for ticks in parts) else prices


def _with_bars(prices: Columns, seq: np.ndarray, day: Day) -> Columns:
    is_bar = prices["kind"] == BAR
    prices["bar_seconds"] = np.where(is_bar, day.columns["length"][seq] // SECOND, np.nan)
    for name in ("high", "low"):
        values = day.columns[name][seq] if name in day.columns else np.full(len(seq), np.nan)
        # Beside bars, a tick is its own high and low, so that these columns span the whole day's range.
        prices[name] = values if np.isnan(values[is_bar]).all() else np.where(is_bar, values, prices["price"])
    if not is_bar[0] or "open" not in day.columns or np.isnan(open := day.columns["open"][seq[0]]):
        return prices
    first = {"ts": day.columns["ts"][seq[0]], "price": open, "is_bar_open": True, "high": np.nan, "low": np.nan}
    return {name: np.concatenate(([first.get(name, values[0])], values)) for name, values in prices.items()}
