"""GAIN Capital's weekly files of quotes."""

import re
from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.vendors.preset import positions, read_preset
from hfvol_dagster.readers.vendors.source import NUMBER, Format, Source

CLOCK_HINT = 'GAIN Capital\'s files are in "America/New_York".'
_ID, _PAIR, _TIMESTAMP, _DEALABLE = r"\d+", r"[A-Z0-9]{3}/[A-Z]{3}", r"\d+[-/. ]\w+[-/. ]\d+[ T][\d:.]+", "[A-Z]"
_LAYOUTS = {
    "- symbol time bid ask": (_ID, _PAIR, _TIMESTAMP, NUMBER, NUMBER, _DEALABLE),
    "- - symbol time bid ask": (_ID, _DEALABLE, _PAIR, _TIMESTAMP, NUMBER, NUMBER),
}
_NAMES = {"symbol": "currencypair", "time": "ratedatetime", "bid": "ratebid", "ask": "rateask"}
_YEAR_LAST = r"^(\d\d?/\d\d?/\d{4}) "


def _columns(source: Source) -> dict[str, int] | None:
    by_layout = (positions(roles) for roles, cells in _LAYOUTS.items() if source.fitting(*cells))
    return source.by_name(**_NAMES) or next(by_layout, None)


def _date_order(source: Source, column: int) -> str | None:
    """Find the order of day and month that puts the file's days in one week, if only one does."""
    if not any(re.match(_YEAR_LAST, cell) for row in source.head[:3] for cell in row.cells):
        return None
    chunks = source.table.chunks(max(len(source.header), column + 1))
    days = pl.concat(cells.column(column).str.extract(_YEAR_LAST).drop_nulls().unique() for cells in chunks)
    orders = []
    for order, pattern in (("dmy", "%d/%m/%Y"), ("mdy", "%m/%d/%Y")):
        dates = days.str.to_date(pattern, strict=False).sort()
        if dates.len() and not dates.null_count() and dates[-1] - dates[0] <= timedelta(days=7):
            orders.append(order)
    return orders[0] if len(orders) == 1 else None


def _read(source: Source) -> Iterator[Batch]:
    columns = _columns(source)
    if not columns:
        raise source.unlike("GAIN Capital's quotes")
    return read_preset(source, "gain", CLOCK_HINT, columns=columns, date_order=_date_order(source, columns["time"] - 1))


FORMAT = Format("gain", "GAIN Capital's weekly quotes.", lambda source: bool(_columns(source)), _read)
