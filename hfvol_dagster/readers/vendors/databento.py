"""Databento: its CSV and JSON exports, and DBN, which its own library turns into the same cells."""

import io
import re
from collections.abc import Iterator
from datetime import date
from itertools import chain

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.bytes import first_bytes, unpacked
from hfvol_dagster.readers.notation.dates import EARLIEST, LATEST
from hfvol_dagster.readers.rows import EMPTY_SIDE, read_records
from hfvol_dagster.readers.values import (
    cell,
    ignore_where,
    number,
    reject_where,
    whole,
)
from hfvol_dagster.readers.vendors.source import NUMBER, Format, Source

BLOCK_BYTES = 2**23
MAX_METADATA_BYTES = 2**28
_SCALE = 1e-9
_UNDEFINED = ["", "NaN", "nan", str(2**63 - 1)]
_BAR_SECONDS = {32: 1, 33: 60, 34: 3600}  # by record type
_SAMPLED_BOOKS = [192, 193, 195, 196]
_PRICES = ("price", "open", "close", "bid_px_00", "ask_px_00")
_KEYS = {"ts_event", "rtype", "publisher_id", "instrument_id"}
_SCHEMAS = "Download one of trades, tbbo, mbp-1, mbp-10, bbo, mbo, or ohlcv of at most an hour."
_CONTINUOUS = r"\.[cnv]\.[0-9]+$"
_NO_SYMBOLS = (
    "It has no symbols, so all its days are read as one instrument, whatever their instrument_id. "
    "For a continuous future, that joins the contracts at each roll. Export it with symbols (map_symbols=True)."
)


def is_binary(source: Source) -> bool:
    try:
        return bool(re.match(rb"DBN[\x01-\x08]", first_bytes(source.path, source.options.member)))
    except InputError:
        return False  # whichever format reads it will say why it cannot


def _names(source: Source) -> list[str]:
    """The columns as the CSV export names them. JSON nests the record's header and the levels of the book."""
    return [re.sub(r"^levels\.(\d)\.(.+)", r"\2_0\1", name.removeprefix("hd.")) for name in source.snake_header]


def _recognizes(source: Source) -> bool:
    return is_binary(source) or set(_names(source)) >= _KEYS


def _read(source: Source) -> Iterator[Batch]:
    instruments = _Instruments()
    if is_binary(source):
        details, scale = {"encoding": "DBN"}, _SCALE
    elif set(_names(source)) >= _KEYS:
        details, scale = source.table.details, _scale_of_export(source, _names(source))
    else:
        raise source.unlike("Databento's CSV export")

    def scan() -> Iterator[pl.DataFrame]:
        if is_binary(source):
            frames = (_typed(rows, names, ".") for names, rows in _transcoded(source))
        else:
            names = _names(source)
            frames = (_typed(rows, names, source.decimal_mark) for rows in source.rows(len(names)))
        return map(instruments.labelled, _with_each_book_once(frames))

    return read_records(source.options, "databento", scan, details, scale=scale, findings=instruments.warnings)


def _with_each_book_once(frames: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Blank the trades' bids and asks from the file's first quote on. In tbbo, which has none, they stay."""
    has_quotes = False
    for rows in frames:
        if "bid" in rows.columns:
            is_quote = (rows["kind"] == "quote") & rows["ignore"].is_null() & rows["fault"].is_null()
            keeps = (pl.col("kind") == "quote") | ((is_quote.cum_sum() == 0) & (not has_quotes))
            has_quotes |= is_quote.any()
            rows = rows.with_columns(pl.when(keeps).then(pl.col("bid", "ask")).name.keep())
        yield rows


class _Instruments:
    """Labels rows by their symbol. An `instrument_id` holds for one day in UTC only, so it cannot take that place."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._has_symbols: bool | None = None
        self._ids: dict[tuple[str, date], int] = {}
        self._first_ids: dict[str, int] = {}
        self._changed: set[str] = set()

    def labelled(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows with `symbol` and `id` get their `label`, or none in a file without symbols."""
        day = pl.when(pl.col("wall").is_between(EARLIEST, LATEST)).then("wall").cast(pl.Datetime("us")).dt.date()
        seen = rows.filter(pl.col("fault").is_null()).select("line", "symbol", "id", day=day).drop_nulls()
        seen = seen.unique(["symbol", "id", "day"], keep="first", maintain_order=True)
        if self._has_symbols is None and seen.height:
            self._has_symbols = (seen["symbol"] != "").any()
            self.warnings += [] if self._has_symbols else [_NO_SYMBOLS]
        if self._has_symbols:
            seen = seen.filter(pl.col("symbol").str.contains(_CONTINUOUS))
        else:
            seen = seen.with_columns(symbol=pl.lit(""))
        for line, symbol, instrument, on in seen.rows():
            self._note(line, symbol, instrument, on)
        if not self._has_symbols:
            return rows.with_columns(label=pl.lit(None, pl.String))
        return rows.with_columns(
            label=pl.when(pl.col("symbol") != "").then("symbol").otherwise(pl.col("id").cast(pl.String))
        )

    def _note(self, line: int, symbol: str, instrument: int, day: date) -> None:
        first = self._ids.setdefault((symbol, day), instrument)
        if first != instrument and not symbol:
            raise InputError(
                f"it has no symbols, and more than one instrument_id on {day} ({first} and {instrument}). "
                "The ids can be given anew each day, so they do not tell the instruments apart",
                "Export it with symbols (map_symbols=True), or with one instrument in a file.",
                place=f"line {line}",
            )
        if self._first_ids.setdefault(symbol, instrument) != instrument and symbol not in self._changed:
            self._changed.add(symbol)
            self.warnings.append(
                f"The instrument_id{symbol and ' of '}{symbol} changes on {day}. If a continuous future rolls there, "
                "the return across the change is the gap between two contracts. Read the contracts under their own "
                "symbols to avoid that."
            )


def _scale_of_export(source: Source, names: list[str]) -> float:
    """Find the scale of an export's prices, which are decimal numbers or counts of billionths."""
    cells = (pair for row in source.head[1:] for pair in zip(names, row.cells, strict=False))
    prices = [text for name, text in cells if name in _PRICES and re.fullmatch(NUMBER, text)]
    is_whole = all(re.fullmatch(r"-?\d+", text) for text in prices)
    return _SCALE if is_whole and any(len(text) > 6 for text in prices) else 1.0


def _transcoded(source: Source) -> Iterator[tuple[list[str], pl.DataFrame]]:
    """The names of the columns, and rows of cells. A `line` is the number of a record."""
    try:
        import databento_dbn as dbn
    except ImportError:
        remedy = "Install it with `pip install databento-dbn`, or download the data as CSV."
        raise InputError("reading DBN needs Databento's library, databento-dbn", remedy) from None
    blocks = unpacked(source.path, source.options.member, BLOCK_BYTES)
    first = next(blocks)
    if int.from_bytes(first[4:8], "little") > MAX_METADATA_BYTES:
        raise InputError(
            f"its metadata is damaged, or longer than {MAX_METADATA_BYTES >> 20} MiB", "Download it again."
        )
    output, names, done = io.BytesIO(), list[str](), 0
    transcoder = dbn.Transcoder(
        output, dbn.Encoding("csv"), dbn.Compression("none"), pretty_px=False, pretty_ts=False, map_symbols=True
    )
    for block in chain([first], blocks):
        try:
            transcoder.write(block)
            transcoder.flush()
            text = output.getvalue()
            if not text:
                continue
            if not names:
                header, _, text = text.partition(b"\n")
                names = header.decode().split(",")
            numbered = ",".join(map(str, range(len(names)))).encode() + b"\n"
            rows = pl.read_csv(numbered + text, infer_schema=False)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in the library is no Exception
            problem = f"it is damaged, or mixes schemas ({str(error)[:200]})"
            raise InputError(problem, _SCHEMAS, place=f"after record {done}") from error
        output.seek(0)
        output.truncate()
        rows = rows.with_columns(
            line=pl.int_range(done + 1, done + 1 + rows.height, dtype=pl.Int64),
            text=pl.concat_str(pl.all().fill_null(""), separator=","),
            ignore=pl.lit(None, pl.String),
            fault=pl.lit(None, pl.String),
        )
        done += rows.height
        yield names, rows
    if transcoder.buffer() or not names:
        raise InputError("the file is cut off", "Download it again.", place=f"after record {done}")


def _typed(rows: pl.DataFrame, names: list[str], mark: str) -> pl.DataFrame:
    at = names.index

    def price(name: str) -> pl.Expr:
        return pl.when(~cell(at(name)).is_in(_UNDEFINED)).then(number(at(name), mark))

    record_type, timestamp = whole(at("rtype")), cell(at("ts_event"))
    if "ts_recv" in names:
        # A sampled book is stamped with the end of its interval; its `ts_event` is that of the last trade.
        timestamp = pl.when(record_type.is_in(_SAMPLED_BOOKS)).then(cell(at("ts_recv"))).otherwise(timestamp)
    written = timestamp.str.replace(" ", "T").str.replace("Z$", "+00:00")
    written = written.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%:z", strict=False, time_unit="us").dt.epoch("us")
    symbol = cell(at("symbol")) if "symbol" in names else pl.lit("")
    rows = rows.with_columns(
        wall=pl.coalesce(timestamp.cast(pl.Int64, strict=False) // 1000, written),
        offset=pl.lit(0, pl.Int64),
        id=whole(at("instrument_id")),
        # Data that was asked for by id has the id as its symbol.
        symbol=pl.when(symbol != cell(at("instrument_id"))).then(symbol).otherwise(pl.lit("")),
    )
    if {"open", "high", "low", "close", "volume"} <= set(names):
        rows = rows.with_columns(
            *(price(name).alias(name) for name in ("open", "high", "low")),
            kind=pl.lit("bar"),
            price=price("close"),
            size=number(at("volume"), mark),
            bar_seconds=record_type.replace_strict(_BAR_SECONDS, default=None, return_dtype=pl.Int32),
        )
        rows = rows.with_columns(reject_where(pl.col("bar_seconds").is_null(), "not an intraday bar"))
        is_undefined = pl.any_horizontal(pl.col("open", "high", "low", "price").is_null())
        return rows.with_columns(reject_where(is_undefined, "undefined price"))
    has_book = {"bid_px_00", "ask_px_00"} <= set(names)
    if not {"price", "size"} <= set(names) or not (has_book or "action" in names):
        raise InputError("its schema has no trades, quotes or bars", _SCHEMAS)
    is_trade = cell(at("action")) == "T" if "action" in names else pl.lit(False)
    rows = rows.with_columns(
        reject_where(is_trade & price("price").is_null(), "undefined price"),
        kind=pl.when(is_trade).then(pl.lit("trade")).otherwise(pl.lit("quote")),
        price=pl.when(is_trade).then(price("price")),
        size=pl.when(is_trade).then(number(at("size"), mark)),
        venue=cell(at("publisher_id")).str.strip_suffix(".0"),
    )
    if not has_book:
        return rows.with_columns(ignore_where(~is_trade, "order event"))
    bid, ask = price("bid_px_00"), price("ask_px_00")
    return rows.with_columns(ignore_where(~is_trade & (bid.is_null() | ask.is_null()), EMPTY_SIDE), bid=bid, ask=ask)


FORMAT = Format(
    "databento", "Databento DBN (needs the extra `databento`) and its CSV and JSON exports.", _recognizes, _read
)
