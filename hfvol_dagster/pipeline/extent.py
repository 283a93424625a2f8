"""The dates that the partitions cover."""

import datetime as dt
from collections.abc import Iterable

from hfvol_dagster.calendars import ONE_DAY, utc_date
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.parsed import Parsed
from hfvol_dagster.pipeline.work import Span
from hfvol_dagster.store.files import lock, read_json, write_json


def data_extent(home: Home) -> Span | None:
    """From before the earliest stamp ever read to after the latest; None before any was read."""
    dates = read_json(home.store / "extent.json")
    return Span(*map(dt.date.fromisoformat, dates)) if dates else None


def widen_extent(home: Home, parses: Iterable[Parsed]) -> None:
    """It never narrows, since a backfill under way holds partition keys that must stay valid."""
    instants = [instant for parsed in parses for block in parsed.blocks for instant in (block.first, block.last)]
    if not instants:
        return
    # A trading date is within a day of the UTC date.
    first, last = utc_date(min(instants)) - ONE_DAY, utc_date(max(instants)) + ONE_DAY
    with lock(home.store, "extent"):
        known = data_extent(home)
        widened = Span(min(first, known.first), max(last, known.last)) if known else Span(first, last)
        if widened != known:
            write_json(home.store / "extent.json", [widened.first.isoformat(), widened.last.isoformat()])
