"""Binance, Kraken, bitcoincharts and Tardis. All have epoch timestamps, so none needs a zone."""

from collections.abc import Iterator
from statistics import mode
from typing import Any

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.vendors.preset import positions, read_preset
from hfvol_dagster.readers.vendors.source import NUMBER, Format, Source

_ID, _SECONDS, _MS_OR_US = r"-?\d+", r"\d{10}(?:[.,]\d+)?", r"\d{13}|\d{16}"
# Spot files have a second flag. Spreadsheets translate the words.
_FLAGS = r"(?i:(?:true|false|wahr|falsch|vrai|faux|verdadero|falso)\x1f?){1,2}"
_BINANCE_TICKS = {
    "- price size - time": (_ID, NUMBER, NUMBER, NUMBER, _MS_OR_US, _FLAGS),
    "- price size - - time": (_ID, NUMBER, NUMBER, _ID, _ID, _MS_OR_US, _FLAGS),
}
_BOOK_TICKER = {"bid": "bestbidprice", "ask": "bestaskprice", "time": "transactiontime"}
_BARS = "time open high low close size"
_TRADES = "time price size"


def _klines(source: Source) -> list[int]:
    """The lengths of the first bars. A bar's closing time is the last instant that belongs to it."""
    rows = source.fitting(_MS_OR_US, *[NUMBER] * 5, _MS_OR_US, *[NUMBER] * 5)
    return [round((int(row[6]) + 1 - int(row[0])) / 10 ** (len(row[0]) - 10)) for row in rows]


def _binance_ticks(source: Source) -> dict[str, int]:
    if "updateid" in source.header and (columns := source.by_name(**_BOOK_TICKER)):
        return columns
    return positions(next((roles for roles, cells in _BINANCE_TICKS.items() if source.fitting(*cells)), ""))


def _read_bars(source: Source, name: str, seconds: int | None) -> Iterator[Batch]:
    if seconds is not None and not 0 < seconds < 86_400:
        raise InputError(f"its bars last {seconds:,} s, so they are not intraday", "Download shorter bars, such as 1m.")
    return read_preset(source, name, columns=positions(_BARS), bar_length=seconds, bar_stamp="start")


def _read_binance(source: Source) -> Iterator[Batch]:
    if columns := _binance_ticks(source):
        return read_preset(source, "binance", columns=columns)
    if lengths := _klines(source):
        return _read_bars(source, "binance", mode(lengths))
    raise source.unlike("Binance's trades, aggTrades, klines or bookTicker")


def _has_sizes(rows: list[tuple[str, ...]]) -> bool:
    """Whether the third cell is no ask to the second."""
    pairs = [[float(cell.replace(",", ".")) for cell in row[1:3]] for row in rows]
    return 2 * sum(abs(third - second) > 0.05 * second for second, third in pairs) > len(pairs)


def _is_bare(source: Source) -> bool:
    return source.header[0].isdigit()


def _kraken_bars(source: Source) -> bool:
    return bool(source.fitting(r"\d{10}", *[NUMBER] * 5, r"\d+"))


def _kraken_minutes(source: Source) -> int | None:
    named = source.named(r"(?-i:[A-Z0-9]{5,})_(1|5|15|30|60|240|720|1440)\.csv")
    return int(named[1]) if named else None


def _is_kraken(source: Source) -> bool:
    if _kraken_minutes(source):
        return _is_bare(source) and _kraken_bars(source)
    is_pair = source.named(r"(?-i:[A-Z0-9]{2,}(USD[TC]?|EUR|GBP|CAD|JPY|CHF|AUD|XBT|ETH))\.csv")
    return bool(is_pair) and _is_bare(source) and _has_sizes(source.fitting(_SECONDS, NUMBER, NUMBER))


def _read_kraken(source: Source) -> Iterator[Batch]:
    if _kraken_bars(source):
        minutes = _kraken_minutes(source)
        return _read_bars(source, "kraken", minutes and 60 * minutes)
    return _read_trades(source, "kraken")


def _read_trades(source: Source, name: str) -> Iterator[Batch]:
    if not source.fitting(_SECONDS, NUMBER, NUMBER):
        raise source.unlike(f"{name}: seconds since 1970, price, size")
    return read_preset(source, name, columns=positions(_TRADES))


def _is_bitcoincharts(source: Source) -> bool:
    return _is_bare(source) and _has_sizes(source.fitting(r"\d{10}", r"\d+\.\d{12}", r"\d+\.\d{12}"))


def _is_tardis(source: Source) -> bool:
    return set(source.header) >= {"exchange", "symbol", "timestamp", "localtimestamp"}


def _read_tardis(source: Source) -> Iterator[Batch]:
    if not _is_tardis(source):
        raise source.unlike("Tardis's CSV files")
    names = set(source.snake_header)
    columns: dict[str, Any] = source.by_name(venue="exchange", symbol="symbol", time="timestamp")
    if names >= {"id", "side", "price", "amount"} and not source.named(".*liquidations"):
        columns |= {"price": "price", "size": "amount"}
    elif names >= {"ask_price", "bid_price"} and "strike_price" not in names:
        columns |= {"bid": "bid_price", "ask": "ask_price"}
    elif names >= {"bids[0].price", "asks[0].price"}:
        columns |= {"bid": "bids[0].price", "ask": "asks[0].price"}
    elif not source.options.columns:
        # Updates of the book have a price and an amount too, and would pass for trades.
        raise InputError(
            "it is a Tardis file, but not of trades or of the best quotes",
            "Download trades, quotes, book_ticker or book_snapshot_5, or name the prices in `columns`.",
        )
    return read_preset(source, "tardis", columns=columns)


BINANCE = Format(
    "binance",
    "Binance trades, aggTrades, klines and bookTicker, of spot and futures.",
    lambda source: bool(_binance_ticks(source) or _klines(source)),
    _read_binance,
)
KRAKEN = Format("kraken", "Kraken trades and OHLCVT bars.", _is_kraken, _read_kraken)
BITCOINCHARTS = Format(
    "bitcoincharts", "bitcoincharts trades.", _is_bitcoincharts, lambda source: _read_trades(source, "bitcoincharts")
)
TARDIS = Format("tardis", "Tardis trades, quotes, book_ticker and book snapshots.", _is_tardis, _read_tardis)
