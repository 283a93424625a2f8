"""The dates that the partitions cover."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from hfvol_dagster.calendars import Calendar, utc_date
from hfvol_dagster.home import Home
from hfvol_dagster.readers.rows import DAILY
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.files import lock, read_sealed, write_sealed
from hfvol_dagster.store.parsed import Block


def data_extent(home: Home) -> Span | None:
    """From the earliest date ever read to the latest; None before any was read."""
    dates = read_sealed(home.store / "extent.json")
    return Span(*map(dt.date.fromisoformat, dates)) if dates else None


def widen_extent(home: Home, blocks: Sequence[Block], calendar: Calendar) -> None:
    """It never narrows, since a backfill under way holds partition keys that must stay valid."""
    dates = [utc_date(block.first) for block in blocks if block.kind == DAILY]
    edges = [edge for block in blocks if block.kind != DAILY for edge in block.dating_instants]
    if edges:
        dates += [calendar.dates_of(np.array([edge])).item() for edge in (min(edges), max(edges))]
    if not dates:
        return
    first, last = min(dates), max(dates)
    with lock(home.store, "extent"):
        known = data_extent(home)
        widened = Span(min(first, known.first), max(last, known.last)) if known else Span(first, last)
        if widened != known:
            write_sealed(home.store / "extent.json", [widened.first.isoformat(), widened.last.isoformat()])
