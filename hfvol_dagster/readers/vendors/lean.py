"""QuantConnect Lean: a file for each day, stamped in milliseconds since midnight."""

import re
from collections.abc import Iterator
from statistics import mode

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.rows import read_records
from hfvol_dagster.readers.table import by_distinct
from hfvol_dagster.readers.values import (
    cell,
    number,
    reject_where,
    scaled_price,
    whole,
    within_a_day,
)
from hfvol_dagster.readers.vendors.source import NEW_YORK, Format, Source, midnight

CLOCK_HINT = (
    f'Lean has US equities in "{NEW_YORK}", US indices in "America/Chicago", FXCM\'s currencies in "UTC-5", and CFDs, '
    'Oanda\'s currencies and crypto in "UTC". See dataTimeZone in its market-hours-database.json.'
)
_MEMBER = r"(\d{8})_.+_(?:(trade|quote)_tick|(tick|second|minute)_(trade|quote))\.csv"
_ARCHIVE = r"(\d{8})_(trade|quote)\.zip$"
# The dataTimeZone of Lean's market-hours database, by the folders of a file. The first that fits counts.
_CLOCKS = {
    "index usa": "America/Chicago",
    "equity usa": NEW_YORK,
    "cfd fxcm": "UTC",
    "cfd interactivebrokers": "UTC",
    "fxcm": "UTC-5",
    "oanda": "UTC",
    "crypto": "UTC",
    "cryptofuture": "UTC",
}
_UNSCALED = {"crypto", "cryptofuture", "forex", "cfd", "index"}
_BAR_SECONDS = {"second": 1, "minute": 60}
# TAQ's letter for each bit of Lean's TradeConditionFlags, from bit 0. A dash says nothing about the sale:
# regular (0), exempt from the trade-through rule (29), undocumented (30).
_LETTERS = "-CNRYFO654TL1TZSABVDWXHKMPQIE--I"
_LAYOUTS = {
    ("trade", 3): "price size",
    ("trade", 4): "price size corrected",
    ("trade", 6): "price size venue condition corrected",
    ("quote", 3): "bid ask",
    ("quote", 5): "bid - ask -",
    ("quote", 6): "bid - ask - corrected",
    ("quote", 8): "bid - ask - venue - corrected",
    ("trade bar", 6): "open high low price size",
    ("quote bar", 11): "open high low price - open high low price -",
}


def condition_letters(bits: str) -> str | None:
    """Translate Lean's hexadecimal flags to TAQ's letters. None if the text is no set of flags."""
    if not re.fullmatch(r"[0-9a-fA-F]{0,8}", bits):
        return None
    flags = int(bits or "0", 16)
    letters = "".join(dict.fromkeys(letter for bit, letter in enumerate(_LETTERS) if flags >> bit & 1))
    return letters.replace("-", "").replace("TZ", "U")  # extended hours and out of sequence


def _as_letters(flags: pl.Series) -> pl.Series:
    return flags.replace_strict({bits: condition_letters(bits) for bits in flags.unique()}, return_dtype=pl.String)


def _recognizes(source: Source) -> bool:
    return bool(source.named(_MEMBER) or source.named(_ARCHIVE)) and bool(re.fullmatch(r"\d{1,12}", source.header[0]))


def _read(source: Source) -> Iterator[Batch]:
    folders = [folder.lower() for folder in source.folders]
    member, archive = source.named(_MEMBER), source.named(_ARCHIVE)
    if member:
        day, kind, resolution = member[1], (member[2] or member[4]).lower(), (member[3] or "tick").lower()
    elif archive and not source.named(r"\d{8}_.+_(trade|quote)_"):  # futures and options add their contract
        day, kind = archive[1], archive[2].lower()
        resolution = next((folder for folder in folders if folder in _BAR_SECONDS), "tick")
    else:
        raise InputError(
            "its name is not that of a day of Lean's equities, indices, currencies, CFDs or crypto",
            "The name has the date: keep it as in 20240102_trade.zip or 20240102_ibm_Trade_Tick.csv.",
        )
    start, width = midnight(day), mode(len(row.cells) for row in source.head)
    layout = _LAYOUTS.get((f"{kind} bar" if resolution in _BAR_SECONDS else kind, width))
    if not layout:
        raise source.unlike(f"Lean's {kind}s at {resolution} resolution")
    roles = ["-", *layout.split()]
    is_unscaled = "equity" not in folders and bool(_UNSCALED & set(folders))
    is_equity = not is_unscaled and (bool(member and member[2]) or "equity" in folders or "venue" in roles)
    timezone = next((clock for names, clock in _CLOCKS.items() if set(names.split()) <= set(folders)), None)
    if "equity" not in folders and (is_equity or ("usa" in folders and source.options.price_scale == 1e-4)):
        timezone = NEW_YORK
    if resolution in _BAR_SECONDS and not is_equity and not is_unscaled:
        _require_scale(source)
    mark = source.decimal_mark
    columns = _columns(roles, mark, is_equity)
    columns["wall"] = start + within_a_day((number(0, mark) * 1000).round())
    columns["kind"] = pl.lit("bar" if resolution in _BAR_SECONDS else kind)
    if resolution in _BAR_SECONDS:
        columns["bar_seconds"] = pl.lit(_BAR_SECONDS[resolution])

    def scan() -> Iterator[pl.DataFrame]:
        for rows in source.rows(width, last_is_price=roles[-1] == "ask"):
            rows = rows.with_columns(**columns)
            if "condition" in roles:
                rows = rows.with_columns(by_distinct(rows["condition"], _as_letters))
                rows = rows.with_columns(reject_where(pl.col("condition").is_null(), "unreadable condition"))
            yield rows

    details = {**source.table.details, "date": day, "kind": kind, "resolution": resolution}
    scale = 1e-4 if is_equity else 1.0
    return read_records(source.options, "lean", scan, details, scale=scale, timezone=timezone, clock_hint=CLOCK_HINT)


def _require_scale(source: Source) -> None:
    """Raise unless the scale is known: bars of equities and of crypto look alike, but only the first are scaled."""
    if all(text.isdigit() for row in source.head for text in row.cells[1:5]) and not source.price_scale(None):
        raise InputError(
            "its prices are whole numbers, and no folder says whether they are an equity's, in ten-thousandths",
            "Set `price_scale` to 0.0001 for an equity and to 1 otherwise, or keep Lean's folders.",
        )


def _columns(roles: list[str], mark: str, is_equity: bool) -> dict[str, pl.Expr]:
    columns = {}
    for index, role in enumerate(roles):
        if role in ("venue", "condition"):
            columns[role] = cell(index).str.strip_suffix(".0")
        elif role == "corrected":
            columns[role] = whole(index).ne_missing(0) & (cell(index) != "")
        elif role == "size":
            columns[role] = number(index, mark)
        elif role != "-":
            price = scaled_price(index) if is_equity else number(index, mark)
            if role in columns:  # a bar of quotes has each role twice: the bid's, then the ask's
                bid = columns[role]
                price = pl.when((bid == 0) | (price == 0)).then(0.0).otherwise((bid + price) / 2)
            columns[role] = price
    if is_equity and "bid" in columns:
        bid, ask = columns["bid"], columns["ask"]
        columns["bid"] = pl.when((bid != 0) | (ask == 0)).then(bid)
        columns["ask"] = pl.when((ask != 0) | (bid == 0)).then(ask)
    return columns


FORMAT = Format("lean", "QuantConnect Lean ticks, and bars of seconds and minutes.", _recognizes, _read)
