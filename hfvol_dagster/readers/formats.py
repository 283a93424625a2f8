"""The registry of formats."""

from collections.abc import Iterator
from pathlib import Path

from hfvol_dagster.readers.daily import looks_daily, read_daily
from hfvol_dagster.readers.general import read_table
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.rows import Batch
from hfvol_dagster.readers.vendors import (
    crypto,
    databento,
    dukascopy,
    gain,
    histdata,
    lean,
    lobster,
    metatrader,
    ninjatrader,
    taq,
)
from hfvol_dagster.readers.vendors.source import Format, Source

DAILY = Format(
    "daily",
    "Daily measures computed elsewhere.",
    lambda source: looks_daily(source.table, source.options),
    lambda source: read_daily(source.table, source.options),
)
DELIMITED = Format(
    "delimited",
    "Any table of trades, quotes or bars: delimited text, Parquet or xlsx.",
    lambda source: True,
    lambda source: read_table(source.table, source.options, "delimited"),
)

# Under "auto", the first that recognizes a file reads it.
FORMATS: dict[str, Format] = {
    entry.name: entry
    for entry in (
        lobster.FORMAT,
        databento.FORMAT,
        dukascopy.FORMAT,
        lean.FORMAT,
        taq.FORMAT,
        histdata.FORMAT,
        ninjatrader.FORMAT,
        metatrader.FORMAT,
        gain.FORMAT,
        crypto.BINANCE,
        crypto.BITCOINCHARTS,
        crypto.KRAKEN,
        crypto.TARDIS,
        DAILY,
        DELIMITED,
    )
}


def read_as_format(path: Path, options: ReadOptions) -> Iterator[Batch]:
    source = Source(path, options)
    return (FORMATS.get(options.format) or _recognize(source)).read(source)


def companions(path: Path, options: ReadOptions) -> list[Path]:
    """The other files whose content the rows of this one depend on."""
    return lobster.companions(Source(path, options)) if options.format in ("auto", "lobster") else []


def _recognize(source: Source) -> Format:
    if dukascopy.is_binary(source):  # no table, and perhaps empty: the others would fail on looking at it
        return dukascopy.FORMAT
    return next(entry for entry in FORMATS.values() if entry.recognizes(source))
