"""Partitions by symbol and by date, and their keys."""

import datetime as dt
import re
from calendar import monthrange
from collections.abc import Sequence

import dagster as dg

from hfvol_dagster.config import PartitionOptions
from hfvol_dagster.home import Home, escape
from hfvol_dagster.pipeline.extent import data_extent
from hfvol_dagster.pipeline.work import Span
from hfvol_dagster.store.files import lock

SYMBOLS = "symbol"
RANGE_START, RANGE_END = "dagster/asset_partition_range_start", "dagster/asset_partition_range_end"
SYMBOL_PARTITIONS = dg.DynamicPartitionsDefinition(name=SYMBOLS)


def symbol_key(symbol: str) -> str:
    """The symbol without the signs that Dagster gives a meaning in keys and ranges."""
    return escape(symbol, r"[~|,\[\]]|\.(?=\.)|^ | $")


def symbol_of(key: str) -> str:
    return re.sub(r"~([0-9A-F]{2})", lambda match: chr(int(match[1], 16)), key)


def date_key(date: dt.date, options: PartitionOptions) -> str:
    return (date.replace(day=1) if options.grain == "month" else date).isoformat()


def covered_dates(home: Home, options: PartitionOptions) -> Span:
    """From the first data, or the `start` setting, to today or the last data."""
    today = dt.datetime.now(dt.UTC).date()
    data = data_extent(home) or Span(today.replace(month=1, day=1), today)
    return Span(min(data.first, options.start or data.first, today), max(data.last, today))


def symbol_date_partitions(home: Home, options: PartitionOptions) -> dg.MultiPartitionsDefinition:
    span, today = covered_dates(home, options), dt.datetime.now(dt.UTC).date()
    start = date_key(span.first, options)
    dates: dg.PartitionsDefinition
    if options.grain == "month":
        months_ahead = 12 * (span.last.year - today.year) + span.last.month - today.month
        dates = dg.MonthlyPartitionsDefinition(start_date=start, end_offset=1 + months_ahead)
    else:
        dates = dg.DailyPartitionsDefinition(start_date=start, end_offset=1 + (span.last - today).days)
    return dg.MultiPartitionsDefinition({"date": dates, SYMBOLS: SYMBOL_PARTITIONS})


def span_of(partitions: dg.MultiPartitionsDefinition, key: str) -> Span:
    """The dates in one date partition."""
    first = dt.date.fromisoformat(key)
    monthly = isinstance(partitions.get_partitions_def_for_dimension("date"), dg.MonthlyPartitionsDefinition)
    return Span(first, first.replace(day=monthrange(first.year, first.month)[1]) if monthly else first)


def reload_hint(home: Home, partitions: dg.PartitionsDefinition) -> str | None:
    """What to do about files read since the partitions were defined, if they have dates outside them."""
    data = data_extent(home)
    if data is None or not isinstance(partitions, dg.MultiPartitionsDefinition):
        return None
    keys = partitions.get_partitions_def_for_dimension("date").get_partition_keys()
    first, last = span_of(partitions, keys[0]).first, span_of(partitions, keys[-1]).last
    if first <= data.first and data.last <= last:
        return None
    return (
        f"The files have dates outside the partitions, which cover {first} to {last}. "
        'Click "Reload definitions" on the Lineage page, then backfill the new partitions.'
    )


def sync_symbols(instance: dg.DagsterInstance, home: Home, symbols: Sequence[str]) -> list[str]:
    """Make the symbol partitions those of the settings. Returns the symbols in the partitions' order."""
    with lock(home.store, "dagster"):
        known, wanted = instance.get_dynamic_partitions(SYMBOLS), [symbol_key(symbol) for symbol in symbols]
        for key in set(known) - set(wanted):
            instance.delete_dynamic_partition(SYMBOLS, key)
        if added := [key for key in wanted if key not in known]:
            instance.add_dynamic_partitions(SYMBOLS, added)
        return [symbol_of(key) for key in instance.get_dynamic_partitions(SYMBOLS)]
