"""Cleans many days of plain bars at once, to the result of `apply_rules` on each."""

from collections.abc import Sequence

import numpy as np

from hfvol_dagster.calendars import SECOND, Session
from hfvol_dagster.cleaning.columns import BAR, Columns
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.cleaning.rules import RULES
from hfvol_dagster.cleaning.short_bars import uncut
from hfvol_dagster.schema import Ints

NOT_POSITIVE, OUTSIDE_HOURS = (
    [rule.name for rule in RULES].index(name) for name in ("non_positive_price", "outside_hours")
)


def are_plain_bars(columns: Columns, options: CleaningOptions) -> bool:
    """Whether the rows are consecutive bars that only `non_positive_price` and `outside_hours` can remove."""
    if options.filter_bars or options.venue or options.prices not in ("auto", "bars") or "length" not in columns:
        return False
    starts, ends = columns["ts"], columns["ts"] + columns["length"]
    return bool((columns["kind"] == BAR).all() and (starts[1:] > starts[:-1]).all() and (ends[1:] > ends[:-1]).all())


def clean_bars(columns: Columns, days: Sequence[tuple[int, Session | None]]) -> tuple[Columns, Ints, Columns, Ints]:
    """The clean prices and the position of each one's day among `days`; and the same for the removed rows."""
    counts = np.array([count for count, _ in days])
    day, starts, ends = np.arange(len(days)).repeat(counts), columns["ts"], columns["ts"] + columns["length"]
    firsts, inside = counts.cumsum() - counts, np.zeros(len(day), dtype=bool)
    for first, (count, session) in zip(firsts.tolist(), days, strict=True):
        if session:
            own = slice(first, first + count)
            inside[own] = session.contains(starts[own], ends[own])
    not_positive = ~((columns["price"] > 0) & (columns["price"] < np.inf))
    for name in columns.keys() & {"open", "high", "low"}:
        not_positive |= columns[name] <= 0
    gone, kept = np.flatnonzero(not_positive | ~inside), np.flatnonzero(inside & ~not_positive)
    removed = {"seq": gone - firsts[day[gone]], "ts": uncut(columns, "ts")[gone], "price": columns["price"][gone]}
    removed["rule"] = np.where(not_positive[gone], NOT_POSITIVE, OUTSIDE_HOURS)
    # A day's first bar comes twice where it has an open, which is then the first of the two.
    opens, nothing = columns.get("open", np.full(len(day), np.nan)), np.full(len(day), np.nan)
    opening = (np.diff(day[kept], prepend=-1) > 0) & ~np.isnan(opens[kept])
    rows = kept.repeat(1 + opening)
    is_open = np.diff(rows, append=-1) == 0
    prices = {"ts": np.where(is_open, columns.get("opens_at", starts)[rows], ends[rows]), "is_bar_open": is_open}
    prices |= {"kind": columns["kind"][rows], "price": np.where(is_open, opens[rows], columns["price"][rows])}
    prices |= {name: np.where(is_open, np.nan, columns.get(name, nothing)[rows]) for name in ("high", "low")}
    return prices | {"bar_seconds": uncut(columns, "length")[rows] // SECOND}, day[rows], removed, day[gone]
