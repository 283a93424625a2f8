"""MetaTrader 4 and 5: bars, stamped at their start, and ticks."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.rows import read_records
from hfvol_dagster.readers.table import Cells
from hfvol_dagster.readers.values import TimestampReader, cell, ignore_where, number, whole
from hfvol_dagster.readers.vendors import histdata
from hfvol_dagster.readers.vendors.preset import positions, read_preset
from hfvol_dagster.readers.vendors.source import NUMBER, Format, Source

CLOCK_HINT = 'MetaTrader writes the clock of the broker\'s server, which is often "America/New_York+7h".'
_DATE, _TIME = r"\d{4}\.\d\d\.\d\d", r"\d\d?:\d\d(?::\d\d)?"
_QUOTE_NAMES, _TRADE_NAMES = {"date", "time", "bid", "ask"}, {"last", "volume", "flags"}
_LAST_CHANGED = 8  # TICK_FLAG_LAST


def _has_brackets(source: Source) -> bool:
    return {"<date>", "<time>"} <= set(source.snake_header)


def _is_ticks(source: Source) -> bool:
    names = set(source.header)
    return names >= _QUOTE_NAMES and (_has_brackets(source) or names >= _TRADE_NAMES)


def _roles_without_header(source: Source) -> str | None:
    if not source.header[0].isdigit():
        return None
    if source.fitting(_DATE, _TIME, *[NUMBER] * 5):
        return "date time open high low close size"
    return "time open high low close size" if source.fitting(f"{_DATE} {_TIME}", *[NUMBER] * 6) else None


def _recognizes(source: Source) -> bool:
    return _is_ticks(source) or bool(
        "tickvol" in source.header if _has_brackets(source) else _roles_without_header(source)
    )


def _read(source: Source) -> Iterator[Batch]:
    if _is_ticks(source) and not source.options.columns:
        details = {**source.table.details, "kind": "quote and trade"}
        return read_records(source.options, "metatrader", lambda: _ticks(source), details, clock_hint=CLOCK_HINT)
    columns = positions(_roles_without_header(source) or "")
    if source.named(r".*(HISTDATA_COM|DAT)_MT_\w+_M1"):
        columns.pop("size", None)  # always 0
        return read_preset(source, "metatrader", histdata.CLOCK_HINT, columns=columns, **histdata.BARS)
    if _is_ticks(source):
        columns = source.by_name(date="date", time="time", bid="bid", ask="ask")
    return read_preset(source, "metatrader", CLOCK_HINT, columns=columns, bar_stamp="start")


def _ticks(source: Source) -> Iterator[pl.DataFrame]:
    """Yield the quotes and the trades; a line with both gives a row for each. An unchanged side is left empty."""
    width = len(source.header)
    # A column that the file lacks is an empty one after the last.
    at = defaultdict(lambda: width, {name: index for index, name in enumerate(source.header)})
    bid, ask, last, volume = (
        pl.when(cell(at[name]) != "").then(number(at[name], source.decimal_mark))
        for name in ("bid", "ask", "last", "volume")
    )
    times = [row.cells[at["time"]] for row in source.head[1:] if row.cells[at["time"] :]]
    roles = {"date": at["date"], "time": at["time"]}
    timestamps = TimestampReader(roles, times, source.options, lambda: source.table.chunks(width))
    # Feeds of currencies fill `last` with 0 or with the bid, and have no volume.
    is_new = ((whole(at["flags"]) & _LAST_CHANGED) > 0).fill_null(True)
    is_trade = ((last != 0) & (volume != 0) & is_new & pl.col("fault").is_null()).fill_null(False)
    is_quote = bid.is_not_null() | ask.is_not_null()
    least = width if at["flags"] < width else max(at[name] for name in _QUOTE_NAMES) + 1
    for rows in source.rows(width, least, last_is_price=source.header[-1] in ("bid", "ask")):
        rows = rows.with_columns(pl.lit("").alias(str(width)), *timestamps.read(Cells(rows)))
        quotes = rows.filter(is_quote | ~is_trade).with_columns(
            ignore_where(~is_quote & pl.col("wall").is_not_null(), "no new price"),
            kind=pl.lit("quote"),
            bid=bid,
            ask=ask,
        )
        trades = rows.filter(is_trade & pl.col("ignore").is_null())
        trades = trades.with_columns(kind=pl.lit("trade"), price=last, size=volume)
        yield pl.concat([quotes, trades], how="diagonal").sort("line", maintain_order=True)


FORMAT = Format("metatrader", "MetaTrader 4 and 5 bars and ticks.", _recognizes, _read)
