"""Parses written dates, with one order of day, month and year for the whole file."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import lru_cache

import polars as pl

from hfvol_dagster.calendars import DAY, EPOCH
from hfvol_dagster.errors import InputError

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1971, 2100
EARLIEST, LATEST = ((date(year, 1, 1) - EPOCH).days * DAY for year in (FIRST_YEAR, LAST_YEAR + 1))
# Spelled out because the names that `calendar` and strptime know follow the machine's locale.
_MONTHS = "january february march april may june july august september october november december"

# These patterns are run by both Python and polars.
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
DATE = (
    r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.](?:[0-9]{4}|[0-9]{2})"
    r"|[0-9]{1,2}\.?[- /]?[a-z]{3,9}\.?[- /]?(?:[0-9]{4}|[0-9]{2})|[0-9]{4}[- /][a-z]{3,9}[- /][0-9]{1,2}"
    r"|[a-z]{3,9}\.?[- ]+[0-9]{1,2},?[- ][0-9]{4}|[0-9]{8}"
)


@lru_cache(maxsize=2**16)
def readings(text: str) -> dict[str, int]:
    """Days since 1970 under each order in which the text is a date."""
    parts = re.findall(r"[0-9]+|[a-z]+", text.lower())
    if len(parts) == 1 and len(text) == 8:
        if (day := _day(text[:4], text[4:6], text[6:])) is not None and text[:2] in ("19", "20", "21"):
            return dict.fromkeys(ORDERS, day)
        parts = [text[:2], text[2:4], text[4:]] if text[4:6] in ("19", "20") else []
    elif len(parts) == 1 and len(text) == 6:
        parts = [text[:2], text[2:4], text[4:]]
    if len(parts) != 3:
        return {}
    a, b, c = parts
    if a.isalpha() or b.isalpha() or (a.isdigit() and len(a) == 4):
        day = _day(c, a, b) if a.isalpha() else _day(a, b, c) if len(a) == 4 else _day(c, b, a)
        return {} if day is None else dict.fromkeys(ORDERS, day)
    days = {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c) if len(c) <= 2 else None}
    return {order: day for order, day in days.items() if day is not None}


def _day(year: str, month: str, day: str) -> int | None:
    try:
        named = [number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)]
        century = 0 if len(year) == 4 else 1900 if int(year) > 70 else 2000
        found = date(century + int(year), named[0] if named else int(month), int(day))
    except ValueError:
        return None
    return (found - EPOCH).days if len(year) in (2, 4) else None


class DateReader:
    def __init__(self, order: str | None, scan: Callable[[], Iterator[pl.DataFrame]]) -> None:
        """`scan` gives `line` and `date` of the whole file. It is called only if a chunk cannot decide."""
        self._declared, self._scan, self._scanned = order is not None, scan, False
        self.orders = [order] if order else list(ORDERS)

    def read(self, dates: pl.DataFrame) -> pl.Series:
        """Days since 1970 for the column `date`, or NULL."""
        distinct = _first_of_each(dates)
        self._narrow(distinct)
        doubtful = self._doubtful(distinct)
        if doubtful and not self._scanned:
            self._scanned = True
            for chunk in self._scan():
                self._narrow(_first_of_each(chunk))
                if len(self.orders) == 1:
                    break
        for line, text in self._doubtful(doubtful):
            choices = " or ".join(f'`date_order = "{order}"`' for order in self.orders)
            raise InputError(
                f'the date "{text}" can be read in more than one way, and no date in the file tells which',
                f"Set {choices}.",
                place=f"line {line}",
            )
        days = {text: readings(text).get(self.orders[0]) for _, text in distinct}
        if not days:
            return pl.Series([None] * dates.height, dtype=pl.Int64)
        return dates["date"].replace_strict(days, default=None, return_dtype=pl.Int64)

    def _narrow(self, distinct: list[tuple[int, str]]) -> None:
        for line, text in () if self._declared else distinct:
            found = readings(text)
            possible = [order for order in self.orders if order in found]
            if found and not possible:
                raise InputError(
                    f'the date "{text}" has day and month in another order than the dates before it',
                    f'Export it with one order, or set `date_order = "{self.orders[0]}"` to reject the other rows.',
                    place=f"line {line}",
                )
            self.orders = possible or self.orders

    def _doubtful(self, distinct: list[tuple[int, str]]) -> list[tuple[int, str]]:
        return [(line, text) for line, text in distinct if len(set(map(readings(text).get, self.orders))) > 1]


def _first_of_each(dates: pl.DataFrame) -> list[tuple[int, str]]:
    changes = dates.select("line", "date").filter(pl.col("date").ne_missing(pl.col("date").shift())).drop_nulls()
    return changes.unique("date", keep="first", maintain_order=True).rows()
