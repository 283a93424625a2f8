"""The dates that the partitions cover."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from hfvol_dagster.calendars import Calendar, utc_date
from hfvol_dagster.home import Home
from hfvol_dagster.readers.batch import DAILY
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.files import lock, read_sealed, write_sealed
from hfvol_dagster.store.parsed import Block


def data_extent(home: Home) -> Span | None:
    """The span from the earliest date ever read to the latest; None before any was read."""
    dates = read_sealed(home.store / "extent.json")
    return Span(*map(dt.date.fromisoformat, dates)) if dates else None


def dates_of_blocks(blocks: Sequence[Block], calendar: Calendar) -> Span | None:
    """The span from the trading date of the first row to that of the last."""
    dates = [utc_date(block.first) for block in blocks if block.kind == DAILY]
    if edges := [edge for block in blocks if block.kind != DAILY for edge in block.dating_instants]:
        dates += [calendar.dates_of(np.array([edge])).item() for edge in (min(edges), max(edges))]
    return Span(min(dates), max(dates)) if dates else None


def widen_extent(home: Home, dates: Span | None) -> None:
    """Add these dates to the extent. It never narrows, as a backfill under way needs its partition keys to stay."""
    if dates is None or ((known := data_extent(home)) and dates.within(known) == dates):
        return
    with lock(home.store, "extent"):
        widened = Span.covering([dates, data_extent(home) or dates])
        write_sealed(home.store / "extent.json", [widened.first.isoformat(), widened.last.isoformat()])
