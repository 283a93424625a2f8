"""Dukascopy: the binary files of its data feed."""

import lzma
import re
from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from hfvol_dagster.calendars import DAY, EPOCH, HOUR, SECOND
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.bytes import unpacked
from hfvol_dagster.readers.rows import read_records
from hfvol_dagster.readers.vendors.dukascopy_csv import FILLER, IS_FILLER, is_export, read_export
from hfvol_dagster.readers.vendors.preset import with_warnings
from hfvol_dagster.readers.vendors.source import Format, Source

# Three million ticks. The busiest hours have some tens of thousands.
MAX_BI5_BYTES = 2**26

_TICK = np.dtype([("time", ">u4"), ("ask", ">u4"), ("bid", ">u4"), ("ask_size", ">f4"), ("size", ">f4")])
_CANDLE = np.dtype([*((name, ">u4") for name in ("time", "open", "price", "low", "high")), ("size", ">f4")])
_PATH = re.compile(
    r"(?i)(?:^|/)(?:([^/]+)/)?(\d{4})/(\d\d)/"
    r"(?:(\d\d)/(?:([01]\d|2[0-3])h_ticks|(?:BID|ASK)_candles_min_1)|(?:BID|ASK)_candles_hour_1)\.bi5$"
)
_MAJORS = "USD|EUR|GBP|AUD|NZD|CAD|CHF|SGD"
_POINTS = {
    f"({_MAJORS})({_MAJORS}|NOK|SEK|DKK|PLN|HKD|CNH|MXN|ZAR|TRY)": 1e-5,
    f"({_MAJORS})JPY|XA[UG]USD": 1e-3,
    "(USA500|USA30|USATECH)IDXUSD|DEUIDXEUR|FRAIDXEUR": 1e-3,
}
_AGAIN = "Download it again."


def is_binary(source: Source) -> bool:
    return source.path.suffix.lower() == ".bi5"


def _recognizes(source: Source) -> bool:
    return is_binary(source) or is_export(source)


def _read(source: Source) -> Iterator[Batch]:
    return _read_binary(source) if is_binary(source) else read_export(source)


def _read_binary(source: Source) -> Iterator[Batch]:
    place = _PATH.search("/".join([*source.folders, source.path.name]))
    if not place:
        raise InputError(
            "its path does not say which hour or day of ticks or intraday candles it holds",
            "Keep the vendor's folders and names, as in EURUSD/2024/00/15/09h_ticks.bi5 or BID_candles_min_1.bi5.",
        )
    folder, year, month, day, hour = place.groups()
    try:
        first_day = date(int(year), int(month) + 1, int(day or 1))
    except ValueError:
        raise InputError("its folders are no date", "Dukascopy counts months from 00, for January, to 11.") from None
    start = (first_day - EPOCH).days * DAY + int(hour or 0) * HOUR
    if hour:
        frame = _records(source, _TICK, 3_600_000).drop("size", "ask_size")
        frame = frame.with_columns(wall=start + pl.col("time") * 1000, kind=pl.lit("quote"))
    else:
        frame = _records(source, _CANDLE, 86_400 * (1 if day else 31)).with_columns(
            wall=start + pl.col("time") * SECOND,
            kind=pl.lit("bar"),
            bar_seconds=60 if day else 3600,
            ignore=pl.when(IS_FILLER & (source.options.filled_bars != "keep")).then(pl.lit(FILLER)),
        )
    instrument = re.sub(r"[\W_]", "", folder or "").upper()
    scale = source.price_scale(next((size for names, size in _POINTS.items() if re.fullmatch(names, instrument)), None))
    if frame.height and not scale:
        raise InputError(
            f'its prices are counts of points, and the point of "{folder or ""}" is not known',
            "Set `price_scale`: 0.00001 if Dukascopy quotes it with five decimals, 0.001 with three.",
        )
    warnings = []
    if hour and frame.height and first_day.weekday() == 5 and any(re.fullmatch(names, instrument) for names in _POINTS):
        warnings.append(f"It has ticks on Saturday {first_day}. Its folders must count months from 00, for January.")
    if source.path.name.upper().startswith("ASK"):
        warnings.append("These are candles of the ask. Do not give a symbol both them and those of the bid.")
    details = {"date": str(first_day), "kind": "quote" if hour else "bar"}
    frame = frame.with_columns(offset=pl.lit(0, pl.Int64))
    batches = read_records(source.options, "dukascopy", lambda: iter([frame]), details, scale=scale or 1.0)
    return with_warnings(batches, *warnings)


def _records(source: Source, layout: np.dtype, span: int) -> pl.DataFrame:
    """Unpack the records and check each: the packing has no checksum, and candles could pass for ticks."""
    content, what = _content(source), "ticks" if layout == _TICK else "candles"
    if len(content) % layout.itemsize:
        raise InputError(f"it does not hold a whole number of {what}", _AGAIN)
    records = np.frombuffer(content, layout)
    with np.errstate(invalid="ignore"):
        columns = {
            name: records[name].astype(np.float64 if "size" in name else np.int64) for name in layout.names or ()
        }
    is_sound = columns["time"] < span
    for size in (column for name, column in columns.items() if "size" in name):
        is_sound &= (size == 0) | ((size > 1e-20) & (size < 1e20))  # an integer read as a float is below 1e-37
    if not is_sound.all():
        problem = f"it is damaged, or does not hold the {what} that its name says"
        raise InputError(problem, _AGAIN, place=f"record {is_sound.argmin() + 1}")
    return pl.DataFrame({"line": np.arange(1, len(records) + 1), **columns})


def _content(source: Source) -> bytes:
    decompressor, content = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=2 * MAX_BI5_BYTES), b""
    packed = next(unpacked(source.path, None, MAX_BI5_BYTES), b"")
    if not packed:  # an hour without ticks
        return content
    try:
        content = decompressor.decompress(packed, MAX_BI5_BYTES + 1)
    except lzma.LZMAError as error:
        raise InputError(f"the file is damaged ({error})", _AGAIN) from error
    if len(content) > MAX_BI5_BYTES:
        raise InputError(f"it unpacks to more than {MAX_BI5_BYTES >> 20} MiB, which no hour of ticks does", _AGAIN)
    if not decompressor.eof or len(decompressor.unused_data) > 8:  # an end mark may follow the stated length
        raise InputError("the file is damaged or cut off", _AGAIN)
    return content


FORMAT = Format(
    "dukascopy",
    "Dukascopy .bi5 ticks and candles, and the CSV of its web page, of JForex and of dukascopy-node.",
    _recognizes,
    _read,
)
