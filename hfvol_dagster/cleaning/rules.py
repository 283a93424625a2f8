"""The cleaning rules, in the order in which they apply."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from hfvol_dagster.calendars import SECOND, Session
from hfvol_dagster.cleaning.options import CleaningOptions


class NotApplicable(Exception):
    """The rule is skipped, for the reason given."""


@dataclass(frozen=True)
class Rule:
    name: str
    description: str
    survivors: Callable[[pl.DataFrame, Session | None, CleaningOptions], pl.DataFrame]


def _positive(rows: pl.DataFrame, session: Session | None, options: CleaningOptions) -> pl.DataFrame:
    prices = [name for name in ("price", "bid", "ask", "open", "high", "low") if name in rows.columns]
    return rows.filter(pl.all_horizontal(pl.col(prices) > 0).fill_null(True))


def _within_hours(rows: pl.DataFrame, session: Session | None, options: CleaningOptions) -> pl.DataFrame:
    if session is None:
        return rows.clear()
    start = rows["ts"].to_physical().to_numpy()
    length = rows["bar_seconds"].fill_null(0).to_numpy().astype(np.int64) * SECOND if "bar_seconds" in rows else 0
    return rows.filter(session.contains(start, start + length))


def _one_per_stamp(rows: pl.DataFrame, session: Session | None, options: CleaningOptions) -> pl.DataFrame:
    if not options.merge_equal_stamps:
        raise NotApplicable("turned off")
    if "bar_seconds" in rows:
        raise NotApplicable("not applied to bars")
    size = [pl.col("size").sum()] if "size" in rows else []
    return rows.group_by("ts", maintain_order=True).agg(pl.col("seq").first(), pl.col("price").median(), *size)


RULES = (
    Rule("non_positive_price", "A price, bid or ask of zero or less.", _positive),
    Rule("outside_hours", "Not wholly within the day's trading hours.", _within_hours),
    Rule("equal_stamps", "Merged into one tick at the median price of its stamp.", _one_per_stamp),
)
