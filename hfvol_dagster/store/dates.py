"""Dates as the store's keys (ISO texts), and ranges of them."""

import datetime as dt
import re
from calendar import monthrange
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import polars as pl

# A year of minute bars fits. Fewer files are quicker to write and read, but a new day rewrites its whole shard.
MOST_TICKS_IN_A_YEARS_SHARD = 600_000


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

    @staticmethod
    def covering(spans: Collection["Span"]) -> "Span":
        return Span(min(span.first for span in spans), max(span.last for span in spans))


def period_of(key: str, grain: str) -> Span:
    """The day, month or year that holds a date."""
    day = Span(*as_dates([key, key]))
    if grain == "year":
        return Span(day.first.replace(month=1, day=1), day.last.replace(month=12, day=31))
    return day.whole_months() if grain == "month" else day


@cache
def dates_of_shard(shard: str) -> Span:
    """The dates that a shard may hold, by its name: "2024", "2024-03", "har@2024", or any other for all dates."""
    if found := re.fullmatch(r"(?:.*@)?(\d{4})(-\d\d)?", shard):
        return period_of(f"{found[1]}{found[2] or '-01'}-01", "month" if found[2] else "year")
    return Span()


def tick_shards(rows_by_year: Mapping[str, int]) -> Callable[[str], str]:
    """A function that names a day's shard in a table of ticks: its year, or in a busy year its month."""
    return lambda key: key[:7] if rows_by_year.get(key[:4], 0) > MOST_TICKS_IN_A_YEARS_SHARD else key[:4]


def as_dates(keys: Collection[str]) -> list[dt.date]:
    return [dt.date.fromisoformat(key) for key in keys]


def date_bounds(dates: pl.Series, keys: list[str]) -> tuple[list[int], list[int]]:
    """Where each key's rows start and end among sorted dates."""
    days, wanted = dates.cast(pl.Int32).to_numpy(), np.array(keys, dtype="datetime64[D]").astype(np.int32)
    return np.searchsorted(days, wanted).tolist(), np.searchsorted(days, wanted, side="right").tolist()
