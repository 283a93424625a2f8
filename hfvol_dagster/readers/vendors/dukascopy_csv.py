"""Dukascopy's ticks and candles as CSV: from its web page, from JForex, and from the program dukascopy-node."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import polars as pl

from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.notation.clock import parse_clock
from hfvol_dagster.readers.notation.names import NAMES
from hfvol_dagster.readers.options import OHLC
from hfvol_dagster.readers.vendors.preset import read_preset
from hfvol_dagster.readers.vendors.source import NEW_YORK, Source

CLOCK_HINT = 'Dukascopy\'s feed is in "UTC"; its export is in the zone that was chosen for it.'
FILLER = "flat candle without volume"
IS_FILLER = (pl.col("size") == 0) & (pl.col("high") == pl.col("low"))
_VOLUMES = {"askvolume", "bidvolume"}
_NODE_NAME = r"[a-z0-9]+-(?:tick|([smh])(1|4|5|15|30)-(?:bid|ask))-.*\d{4}-\d\d-\d\d"
_JFOREX_NAME = r".+_(?:Ticks|Bid|Ask)_\d"
_SECONDS = {"s": 1, "m": 60, "h": 3600}
_EET, _BROKERS_EET = "Europe/Athens", f"{NEW_YORK}+7h"
_WHICH_EET = (
    f'"EET" was read as "{_EET}". Brokers also use the name for "{_BROKERS_EET}", which is an hour ahead of that on '
    "some of these days. Set `timezone` to the right one, or export in UTC."
)


def _columns(source: Source) -> dict[str, int]:
    """Find the columns by Dukascopy's names. Empty if the header lacks them, or the column of times is unclear."""
    prices = (
        source.by_name(ask="ask", bid="bid")
        or source.by_name(ask="askprice", bid="bidprice")
        or source.by_name(**{role: role for role in OHLC})
    )
    columns = prices | (source.by_name(size="volume") if "close" in prices else {})
    others = [
        position
        for position, name in enumerate(source.header, 1)
        if position not in columns.values() and name not in _VOLUMES
    ]
    titled = [position for position in others if _is_own_title(source.head[0].cells[position - 1])]
    times = titled if titled and not set(source.header) & set(NAMES["price"] + NAMES["date"]) else others
    return columns | {"time": times[0]} if prices and len(times) == 1 else {}


def _is_own_title(title: str) -> bool:
    return bool(re.fullmatch(r"(?i)(gmt|local) time|time ?\(.+\)", title) or ("/" in title and _stated_zone(title)))


def _stated_zone(title: str) -> str | None:
    """The zone in the name of the time column: "Gmt time", "Time (EET)" or "Etc/UTC"."""
    name = re.sub(r"(?i)^time ?\((.*)\)$|^(gmt) time$", r"\1\2", title)
    if name.upper() == "EET":
        return _EET
    if "/" in name or name.upper() in ("UTC", "GMT"):
        with suppress(ValueError):
            return parse_clock(name).name
    return None


def _time_cells(source: Source, columns: dict[str, int]) -> list[str]:
    """The name of the time column, and its first cells."""
    return [cell for row in source.head[:4] for cell in row.cells[columns["time"] - 1 : columns["time"]]]


def is_export(source: Source) -> bool:
    """Whether it is Dukascopy's CSV. Others have these columns too, so volumes, time column or file name must fit."""
    if not (columns := _columns(source)):
        return False
    title, *timestamps = _time_cells(source, columns)
    is_dotted = any(re.match(r"(\d\d\.\d\d\.\d{4}|\d{4}\.\d\d\.\d\d) ", timestamp) for timestamp in timestamps)
    if set(source.header) >= _VOLUMES or source.named(_NODE_NAME):
        return True
    return _is_own_title(title) and bool(is_dotted or "/" in title or source.named(_JFOREX_NAME))


def read_export(source: Source) -> Iterator[Batch]:
    if not (columns := _columns(source)):
        raise source.unlike("Dukascopy's export")
    title, *timestamps = _time_cells(source, columns)
    zone, given = _stated_zone(title), source.options.timezone
    # The header outranks the setting, as an offset does. The setting can only say which EET is meant.
    if zone and not (zone == _EET and given in (_BROKERS_EET, "UTC+2")):
        source = replace(source, options=source.options.model_copy(update={"timezone": zone}))
    named = source.named(_NODE_NAME)
    batches = read_preset(
        source,
        "dukascopy",
        CLOCK_HINT,
        columns=columns,
        date_order="dmy" if any(re.match(r"\d\d\.\d\d\.\d{4} ", timestamp) for timestamp in timestamps) else None,
        bar_stamp="start",
        bar_length=int(named[2]) * _SECONDS[named[1]] if named and named[1] in _SECONDS else None,
    )
    batches = map(_without_fillers, batches) if source.options.filled_bars != "keep" else batches
    return _with_eet_warning(batches) if zone == _EET and given not in (_EET, _BROKERS_EET, "UTC+2") else batches


def _without_fillers(batch: Batch) -> Batch:
    """Drop the filled-in candles that the general reader misses: it needs an earlier price, which the first lack."""
    if not {"high", "low", "size"} <= set(batch.rows.columns):
        return batch
    rows = batch.rows.remove(IS_FILLER)
    fillers = batch.rows.height - rows.height
    return replace(batch, rows=rows, ignored={**batch.ignored, **({FILLER: fillers} if fillers else {})})


def _with_eet_warning(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Warns once if there are rows in the weeks when America has summer time and Europe has not."""
    for batch in batches:
        if any(map(_differs_in_summer_time, batch.rows["ts"].dt.date().unique())):
            yield replace(batch, warnings=(*batch.warnings, _WHICH_EET))
            break
        yield batch
    yield from batches


def _differs_in_summer_time(day: date) -> bool:
    noon = datetime(day.year, day.month, day.day, 12, tzinfo=UTC)
    return noon.astimezone(ZoneInfo(_EET)).dst() != noon.astimezone(ZoneInfo(NEW_YORK)).dst()
