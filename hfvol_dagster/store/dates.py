"""Dates as the store's keys (ISO texts), and ranges of them."""

import datetime as dt
import re
from calendar import monthrange
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import polars as pl


@dataclass(frozen=True)
class Span:
    """A range of dates, with both ends. By default it is all dates."""

    first: dt.date = dt.date.min
    last: dt.date = dt.date.max

    def __contains__(self, key: str) -> bool:
        return self._keys[0] <= key <= self._keys[1]

    @cached_property
    def _keys(self) -> tuple[str, str]:
        return self.first.isoformat(), self.last.isoformat()

    def meets(self, other: "Span") -> bool:
        return self.first <= other.last and other.first <= self.last

    def within(self, other: "Span") -> "Span":
        return Span(max(self.first, other.first), min(self.last, other.last))

    def whole_months(self) -> "Span":
        return Span(self.first.replace(day=1), self.last.replace(day=monthrange(self.last.year, self.last.month)[1]))

    def whole_years(self) -> "Span":
        return Span(self.first.replace(month=1, day=1), self.last.replace(month=12, day=31))

    @staticmethod
    def covering(spans: Collection["Span"]) -> "Span":
        return Span(min(span.first for span in spans), max(span.last for span in spans))


def period_of(key: str, grain: str) -> Span:
    """The day, month or year that holds a date."""
    day = Span(*as_dates([key, key]))
    if grain == "year":
        return day.whole_years()
    return day.whole_months() if grain == "month" else day


@cache
def dates_of_shard(shard: str) -> Span:
    """The dates that a shard may hold, by its name: "2024", "2024_03", "2024_03_18", "har@2024", or else all."""
    if found := re.fullmatch(r"(?:.*@)?(\d{4})(?:[-_](\d\d))?(?:_(\d\d))?", shard):
        year, month, day = found.groups()
        return period_of(f"{year}-{month or '01'}-{day or '01'}", "day" if day else "month" if month else "year")
    return Span()


def as_dates(keys: Collection[str]) -> list[dt.date]:
    return [dt.date.fromisoformat(key) for key in keys]


def date_bounds(dates: pl.Series, keys: list[str]) -> tuple[list[int], list[int]]:
    """Where each key's rows start and end among sorted dates."""
    days, wanted = dates.cast(pl.Int32).to_numpy(), np.array(keys, dtype="datetime64[D]").astype(np.int32)
    return np.searchsorted(days, wanted).tolist(), np.searchsorted(days, wanted, side="right").tolist()
