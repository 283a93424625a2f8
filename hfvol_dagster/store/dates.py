"""Dates as the store's keys (ISO texts), and ranges of them."""

import datetime as dt
from calendar import monthrange
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl


@dataclass(frozen=True)
class Span:
    """A range of dates, with both ends. By default it is all dates."""

    first: dt.date = dt.date.min
    last: dt.date = dt.date.max

    def __contains__(self, key: str) -> bool:
        return self.first.isoformat() <= key <= self.last.isoformat()

    def within(self, other: "Span") -> "Span":
        return Span(max(self.first, other.first), min(self.last, other.last))

    def whole_months(self) -> "Span":
        return Span(self.first.replace(day=1), self.last.replace(day=monthrange(self.last.year, self.last.month)[1]))

    @staticmethod
    def covering(spans: Collection["Span"]) -> "Span":
        return Span(min(span.first for span in spans), max(span.last for span in spans))


def period_of(key: str, grain: str) -> Span:
    """The day or month that holds a date."""
    day = Span(*as_dates([key, key]))
    return day.whole_months() if grain == "month" else day


def month_of(date: str) -> str:
    return date[:7]


def as_dates(keys: Collection[str]) -> list[dt.date]:
    return [dt.date.fromisoformat(key) for key in keys]


def date_bounds(dates: pl.Series, keys: list[str]) -> tuple[list[int], list[int]]:
    """Where each key's rows start and end among sorted dates."""
    days, wanted = dates.cast(pl.Int32).to_numpy(), np.array(keys, dtype="datetime64[D]").astype(np.int32)
    return np.searchsorted(days, wanted).tolist(), np.searchsorted(days, wanted, side="right").tolist()
