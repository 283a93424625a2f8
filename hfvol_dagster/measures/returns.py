"""A day's open, close and daily returns."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hfvol_dagster.measures.breaks import FLAGS, overnight_flag
from hfvol_dagster.schema import Column

RETURN_COLUMNS = (
    Column("open", "The day's first clean price."),
    Column("close", "The day's last clean price."),
    Column("return_oc", "Log return from open to close."),
    Column("return_cc", "Log return from the previous trading day's close to this one's, net of declared splits."),
    Column("return_overnight", "Log return from the previous trading day's close to this day's open, likewise."),
    Column("flag", f"What is suspect about the day: {', '.join(FLAGS)}; else NULL.", "VARCHAR"),
)
STOPS_EARLY = "the previous trading day's prices stop early"
NOT_GIVEN = "not in the daily file"
FROM_PREVIOUS_CLOSE = ("return_cc", "return_overnight")


@dataclass(frozen=True)
class PreviousClose:
    """The close of the trading day before, or why there is none. A return over a gap would pass for one day's."""

    price: float | None = None
    reason: str = "the previous trading day has no close"
    split: float | None = None
    """New shares for each old one, where a split is declared for this day. 1 declares the move to be real."""


def split_between(splits: Mapping[dt.date, float], before: dt.date, today: dt.date) -> float | None:
    """New shares for each old one since the close of `before`, where any split is declared."""
    ratios = [ratio for effective, ratio in splits.items() if before < effective <= today]
    return float(math.prod(ratios)) if ratios else None


def daily_returns(given: Mapping[str, Any], previous: PreviousClose) -> tuple[dict[str, Any], dict[str, str]]:
    """The values of RETURN_COLUMNS that follow from those `given`, and the reason for each that is absent."""
    values = {column.name: given[column.name] for column in RETURN_COLUMNS if given.get(column.name) is not None}
    open, close, reason = values.get("open"), values.get("close"), previous.reason
    if open and close:
        values.setdefault("return_oc", math.log(close / open))
    if previous.price and close and "return_cc" not in values:
        start = previous.price / (previous.split or 1)
        flag = None if previous.split == 1 else overnight_flag(start, open or close)
        if flag:
            values["flag"], reason = flag, flag.replace("_", " ")
        else:
            values["return_cc"] = math.log(close / start)
    if "return_cc" in values and "return_oc" in values:
        values["return_overnight"] = values["return_cc"] - values["return_oc"]
    no_start = close and "return_cc" not in values
    absent = (column.name for column in RETURN_COLUMNS if column.name not in values and column.name != "flag")
    return values, {name: reason if no_start and name in FROM_PREVIOUS_CLOSE else NOT_GIVEN for name in absent}
