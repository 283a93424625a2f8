"""A day's open, close and daily returns."""

import math
from dataclasses import dataclass

from hfvol_dagster.schema import Column

RETURN_COLUMNS = (
    Column("open", "The day's first clean price."),
    Column("close", "The day's last clean price."),
    Column("return_oc", "Log return from open to close."),
    Column("return_cc", "Log return from the previous trading day's close to this one's."),
    Column("return_overnight", "Log return from the previous trading day's close to this day's open."),
)


@dataclass(frozen=True)
class PreviousClose:
    """The close of the trading day before, or why there is none. A return over a gap would pass for one day's."""

    price: float | None = None
    reason: str = "the previous trading day has no close"


def daily_returns(open: float, close: float, previous: PreviousClose) -> tuple[dict[str, float], dict[str, str]]:
    """The values of RETURN_COLUMNS, and the reason for each that is absent."""
    values = {"open": open, "close": close, "return_oc": math.log(close / open)}
    if previous.price is None:
        return values, dict.fromkeys(("return_cc", "return_overnight"), previous.reason)
    values["return_cc"] = math.log(close / previous.price)
    values["return_overnight"] = math.log(open / previous.price)
    return values, {}
