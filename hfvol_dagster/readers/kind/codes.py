"""What the name and the values of a column look like: instruments, contracts, or the sides of trades."""

import re

import numpy as np

from hfvol_dagster.readers.notation.dates import readings
from hfvol_dagster.readers.notation.names import NAMES, words_in

_SIDE = re.compile(r"(?i)b|s|buy(er)?|sell(er)?|bid|ask|true|false|up|down|unknown|none|n|")
_OF_A_TIME = re.compile(r"(?i)(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*")
_HAS_A_DATE = re.compile(r"\d\d\W\d\d\W\d\d|\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(?!\.[A-Z]{2,4}$)")
_WORDS_FOR_A_SIDE = {"side", "direction", "dir", "tick", "aggressor", "taker", "maker", "sign", "buy", "bs"}


def has_name_of_instrument(name: str) -> bool:
    """Whether a column's name says that it holds instruments, as InstrumentID, ts_code and "Contract Month" do."""
    words = [word for word in words_in(name) if word not in ("id", "name", "month")]
    if words[-1:] == ["code"]:
        return len(words) == 1 or words[-2] in ("ts", "stock", "sec", "wind", *NAMES["symbol"])
    return bool(words) and words[-1] in ("isin", "cusip", "permno", "figi", *NAMES["symbol"])


def _is_name(value: str) -> bool:
    return any(map(str.isalpha, value)) and len(value) <= 40 and not (_SIDE.fullmatch(value) or readings(value))


def can_name(name: str, values: list[str]) -> bool:
    """Whether the values can name instruments. Numbers may be daily ids, unless the column's name says otherwise."""
    words = words_in(name)
    are_codes = has_name_of_instrument(name) and "id" not in words
    return all(_is_name(value) or (are_codes and len(value) >= 4) for value in values)


def are_contracts(values: list[str]) -> bool:
    """Whether they can name contracts, by symbol, month or expiry, and are not the days or files of the rows."""
    if all(re.fullmatch(r"(19|20)\d\d[-/]?(0[1-9]|1[0-2])", value) for value in values):
        return True
    days = sorted(min(found.values()) for value in values if (found := readings(value.partition(" ")[0])))
    if len(days) == len(values):
        return bool(np.diff(days).min(initial=365) > 20)
    return all(map(may_be_a_code, values))


def may_be_a_code(value: str) -> bool:
    """Whether it is a name, but not that of a weekday, a month, or a file with its date. 600000.SH has no date."""
    return _is_name(value) and not (_OF_A_TIME.fullmatch(value) or _HAS_A_DATE.search(value))


def are_sides(values: list[str]) -> bool:
    return all(map(_SIDE.fullmatch, values))


def has_name_of_side(name: str) -> bool:
    return bool(_WORDS_FOR_A_SIDE.intersection(words_in(name)))


def are_numbered_contracts(values: list[str]) -> bool:
    """Whether the values are like ESH4 and ESM4, or 202403 and 202406. The sides of trades are never written so."""
    return are_contracts(values) and all(len(value) > 3 and re.search(r"\d", value) for value in values)
