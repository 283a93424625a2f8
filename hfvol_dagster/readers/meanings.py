"""Tells from a file's layout when its prices are not trades, or its sizes are not the volume traded."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple


class Doubts(NamedTuple):
    """Why a file's prices or sizes cannot serve the measures of liquidity. None where they can."""

    not_trades: str | None = None
    not_volumes: str | None = None


def doubts_about(layout: Mapping[str, Any], kind: str, calendar: str) -> Doubts:
    """Judge a file's rows of one kind. `layout` has the file's `format` and `details`."""
    return _doubts(layout["format"], layout["details"].get("columns", "").lower(), kind, calendar == "fx")


@lru_cache(maxsize=256)
def _doubts(format: str, columns: str, kind: str, is_fx: bool) -> Doubts:
    names = dict(re.findall(r"(?:^|, )(price|size) = ([^,]*)", columns))
    price, size = names.get("price", ""), names.get("size", "")
    if kind == "quote":
        return Doubts()
    not_trades = not_volumes = None
    if kind == "trade" and re.search(r"(?<![a-z])(mid|bid|ask|offer)", price):
        not_trades = "the column of prices holds quotes"
    elif kind == "trade" and is_fx and columns and not size:
        not_trades = "currency prices without sizes are taken to be quotes"
    if re.search("tick|count", size) or (kind == "bar" and format == "metatrader" and "vol" not in size):
        not_volumes = "the volumes count ticks"
    elif kind == "bar" and size and (is_fx or format == "dukascopy"):
        not_volumes = "the volumes of a dealer's bars count ticks or quoted sizes"
    return Doubts(not_trades, not_volumes)
