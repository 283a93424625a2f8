"""A day's open, close and daily returns."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hfvol_dagster.calendars import ONE_DAY, Calendar
from hfvol_dagster.measures.breaks import BEYOND_ANY_RETURN, FLAGS, overnight_flag
from hfvol_dagster.schema import Column

RETURN_COLUMNS = (
    Column("open", "The day's first clean price."),
    Column("close", "The day's last clean price."),
    Column("return_oc", "Log return from open to close."),
    Column("return_cc", "Log return from the previous trading day's close to this one's, net of declared splits."),
    Column("return_overnight", "Log return from the previous trading day's close to this day's open, likewise."),
    Column("flag", f"What is suspect about the day: {', '.join(FLAGS)}; else NULL.", "VARCHAR"),
)
SINCE_CLOSE_COLUMNS = (
    Column("return_since_close", "Log return from the last known close, also across a hole: what VaR is tested on."),
    Column("days_since_close", "The trading days that return_since_close spans.", "INTEGER"),
    Column("suspect_return", "What return_since_close would be, where it looks like a split or a change of units."),
)
STOPS_EARLY = "the previous trading day's prices stop early"
NO_CLOSE = "the previous trading day has no close"
NOT_GIVEN = "not in the daily file"
FROM_PREVIOUS_CLOSE = ("return_cc", "return_overnight")


@dataclass(frozen=True)
class PreviousClose:
    """The close of the trading day before, or why there is none. A return over a gap would pass for one day's.

    Attributes:
        price: The close, or None.
        reason: Why there is none.

    Example:
        >>> from hfvol_dagster.measures import MeasureOptions, PreviousClose, adopt_day
        >>> row = adopt_day({"rv5": 1e-4, "close": 25.0}, PreviousClose(100.0, split=4), MeasureOptions())
        >>> row["return_cc"]
        0.0
    """

    price: float | None = None
    reason: str = NO_CLOSE
    split: float | None = None
    """New shares for each old one, where a split is declared since that close. 1 declares the move to be real."""
    last_known: float | None = None
    """Where there is no `price`: the last price of the latest day that has one."""
    days: int = 1
    """Trading days since that day."""
    may_split: bool = True
    """False for currencies and coins."""


def previous_close(
    price: float, is_close: bool, date: dt.date, today: dt.date, calendar: Calendar, splits: Mapping[dt.date, float]
) -> PreviousClose:
    """What the returns of `today` start from, given the last `price` of the latest `date` that has one.

    `is_close` says whether that day's prices ran to the end of its hours.
    """
    days = len(calendar.trading_days(date + ONE_DAY, today))
    ratios = [ratio for effective, ratio in splits.items() if date < effective <= today]
    adjacent = is_close and days == 1
    return PreviousClose(
        price=price if adjacent else None,
        reason=STOPS_EARLY if days == 1 else NO_CLOSE,
        split=float(math.prod(ratios)) if ratios else None,
        last_known=None if adjacent else price,
        days=days,
        may_split=calendar.options.calendar not in ("fx", "24/7"),
    )


def daily_returns(
    given: Mapping[str, Any], previous: PreviousClose, breaks_within: bool = False
) -> tuple[dict[str, Any], dict[str, str]]:
    """The returns that follow from the `given` values, and the reason for each of RETURN_COLUMNS that is absent.

    `breaks_within` says that the day's own prices change their units.
    """
    values = {column.name: given[column.name] for column in RETURN_COLUMNS if given.get(column.name) is not None}
    open, close, reason = values.get("open"), values.get("close"), previous.reason
    if open and close:
        values.setdefault("return_oc", math.log(close / open))
    move, days = values.get("return_cc"), 1
    start = previous.price or previous.last_known
    # A file's own return spans one day, so only the closes show what happened in a hole.
    if start and close and (move is None or previous.days > 1):
        start /= previous.split or 1
        flag = None if previous.split == 1 else overnight_flag(start, open or close, previous.may_split)
        if flag:
            values |= {"flag": flag, "suspect_return": math.log(close / start)}
            reason = flag.replace("_", " ")
        else:
            move, days = math.log(close / start), previous.days
            if previous.price:
                values["return_cc"] = move
    if move is not None and breaks_within and abs(move) > math.log(BEYOND_ANY_RETURN):
        values["suspect_return"] = move
    elif move is not None:
        values |= {"return_since_close": move, "days_since_close": days}
    if "return_cc" in values and "return_oc" in values:
        values["return_overnight"] = values["return_cc"] - values["return_oc"]
    no_start = close and "return_cc" not in values
    absent = (column.name for column in RETURN_COLUMNS if column.name not in values and column.name != "flag")
    return values, {name: reason if no_start and name in FROM_PREVIOUS_CLOSE else NOT_GIVEN for name in absent}
