"""Splits written timestamps into a date, a time of day, and an offset or a zone's name."""

import re
from collections.abc import Sequence

import polars as pl

from hfvol_dagster.calendars import DAY, MINUTE, SECOND
from hfvol_dagster.readers.notation.dates import DATE, LATEST, WEEKDAY, readings
from hfvol_dagster.readers.notation.numbers import rough_number

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
COUNT = r"^([0-9]{1,19})(?:[.,]([0-9]*))?$"
FIRST_EPOCH = 315_000_000
SERIAL_DATE = r"^([2-7][0-9]{4})(?:[.,]0*)?$"

_HALF = r"(?P<half>[ap]\.?m\.?)"
_ZONE = (
    r"\s?(?P<offset>z|(?:utc|gmt)? ?[+-][0-9]{1,2}(?::?[0-9]{2})?|utc|gmt)?"
    r"(?:(?:\s| ?[\[(])(?P<zone>[a-z]{2}[a-z0-9_/+-]{0,40})[\])]?)?$"
)
_ENDING = rf"\s?{_HALF}?{_ZONE}"
_MINUTES = r":(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,:](?P<fraction>[0-9]+))?)?"
_CLOCK = rf"(?P<hour>[0-9]{{1,2}}){_MINUTES}"
_DOTTED = r"(?P<hour>[0-9]{1,2})\.(?P<minute>[0-9]{2})\.(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]+))?"
_COMPACT = r"(?P<hour>[0-9]{2})(?P<minute>[0-9]{2})(?:(?P<second>[0-9]{2})(?:[., ]?(?P<fraction>[0-9]{3,9}))?)?"
# With AM or PM, an hour needs no minutes: 11-PM.
_HOUR = rf"(?P<hour>[0-9]{{1,2}})(?:{_MINUTES})?[ -]?{_HALF}{_ZONE}"
_PATTERNS = (
    rf"(?i)^'?{WEEKDAY}(?P<date>{DATE}|[0-9]{{6}})(?:,?\s+|[td_:-]){_CLOCK}{_ENDING}",
    rf"(?i)^'?(?P<date>{DATE}|[0-9]{{6}})(?:\s+|[t_-]){_COMPACT}{_ENDING}",
    rf"(?i)^'?(?P<date>(?:19|20)[0-9]{{6}}){_COMPACT}{_ENDING}",
    rf"(?i)^'?(?P<date>{DATE})\s+{_DOTTED}{_ENDING}",
    rf"(?i)^'?{WEEKDAY}(?P<date>{DATE}),?\s+{_HOUR}",
)
_ISO = r"^(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}[ T][0-9]{2}:[0-9]{2}:[0-5][0-9](?:\.[0-9]{1,9})?$"
_PARTS = ("date", "hour", "minute", "second", "fraction", "half", "offset", "zone")


def is_timestamp(cell: str) -> bool:
    match = _match(cell)
    return bool(match and readings(match["date"]) and int(match["hour"]) <= 24 and int(match["minute"] or 0) < 60)


def is_date(cell: str) -> bool:
    match = re.match(rf"(?i)^'?{WEEKDAY}({DATE}|[0-9]{{6}})(?:[ t]0?0:00(?::00(?:\.0+)?)?)?$", cell)
    return bool(match and readings(match[1]))


def is_serial_date(cell: str) -> bool:
    """Whether a cell can be a spreadsheet's count of days, from 1980 to 2100. So can a price, or a size."""
    return bool(re.match(SERIAL_DATE, cell)) and 29_221 <= int(cell[:5]) <= 73_415


def is_time_of_day(cell: str) -> bool:
    with_minutes = f"(?i)^'?(?:{_CLOCK}|[0-9]{{1,2}}\\.[0-9]{{2}}\\.[0-9]{{2}}){_ENDING}"
    return bool(re.match(with_minutes, cell) or re.match(f"(?i)^'?{_HOUR}", cell))


def epoch_unit_of(cell: str) -> str | None:
    """The unit in which a number is an instant from 1980 on. Smaller numbers are more likely a time of day."""
    match = re.match(COUNT, cell)
    units = (
        unit for unit, scale in PER_SECOND.items() if match and FIRST_EPOCH <= int(match[1]) / scale < LATEST / SECOND
    )
    return next(units, None)


def is_record(cells: Sequence[str]) -> bool:
    """Whether a row has a time and, apart from it, a number."""
    cells = [cell for cell in cells[:40] if cell]
    for index, cell in enumerate(cells):
        if is_timestamp(cell) or is_date(cell) or is_time_of_day(cell) or epoch_unit_of(cell):
            return any(rough_number(other) is not None for other in cells[:index] + cells[index + 1 :])
    return False


def _match(cell: str) -> re.Match[str] | None:
    for pattern in _PATTERNS:
        if match := re.match(pattern, cell):
            return match
    return None


def example_of(text: pl.Series) -> re.Match[str] | None:
    """Match one of the timestamps. Most files have one shape, which is cut by position faster than by a pattern."""
    return next(filter(None, (_match(text[row]) for row in range(0, len(text), max(len(text) // 7, 1))[::-1])), None)


def iso_timestamps(text: pl.Series, example: re.Match[str] | None) -> pl.Series | None:
    """The timestamps in microseconds, if all are written as 2024-01-02 09:30:00, perhaps with a T or a fraction."""
    # polars alone would also take a 60th second, or a month of one digit.
    if not example or not re.match(_ISO, example.string) or not text.str.contains(_ISO).all():
        return None
    pattern = f"%Y-%m-%d{example.string[10]}%H:%M:%S{'%.f' if example['fraction'] else ''}"
    timestamps = text.str.to_datetime(pattern, strict=False, time_unit="us", cache=False)
    return None if timestamps.has_nulls() else timestamps.to_physical()


def split_timestamps(text: pl.Series, example: re.Match[str] | None) -> pl.DataFrame:
    """`date` and `zone` as written, `time` of day and `offset` in microseconds. No timestamp has no `time`."""
    rest = text.alias("text").to_frame().with_row_index("row")
    found = []
    if example:
        fits = rest["text"].str.contains(shape_of(example))
        found.append(_numbers(rest.lazy().filter(fits).select("row", **_slices(example))))
        rest = rest.filter(~fits)
    for pattern in _PATTERNS:
        # Often only the header is left.
        if found and not rest["text"].str.contains("[0-9]").any():
            break
        parts = rest.with_columns(parts=pl.col("text").str.extract_groups(pattern)).unnest("parts")
        found.append(_numbers(parts.lazy().filter(pl.col("date").is_not_null())))
        rest = parts.filter(pl.col("date").is_null()).select("row", "text")
    whole = pl.concat([*found, rest.select("row")], how="diagonal")
    return (whole if found[0].height == text.len() else whole.sort("row")).drop("row")


def shape_of(example: re.Match[str]) -> str:
    """A pattern for timestamps that differ from the example in their digits only."""
    timestamp, (start, end) = example.string, _fraction_span(example)
    before, after = (
        "".join("[0-9]" if "0" <= char <= "9" else rf"\x{{{ord(char):x}}}" for char in part)
        for part in (timestamp[:start], timestamp[end:])
    )
    digits = "" if start == end else "[0-9]+" if timestamp[start - 1] in ".," else f"[0-9]{{{end - start}}}"
    return f"^{before}{digits}{after}$"


def _fraction_span(example: re.Match[str]) -> tuple[int, int]:
    return example.span("fraction") if example["fraction"] else (len(example.string), len(example.string))


def _slices(example: re.Match[str]) -> dict[str, pl.Expr]:
    """Where the parts are in timestamps of the example's shape."""
    timestamp, text, end = example.string, pl.col("text"), _fraction_span(example)[1]
    slices = {}
    for name in _PARTS:
        first, last = example.span(name)
        if first < 0:
            slices[name] = pl.lit(None, pl.String)
        elif name == "fraction":
            slices[name] = (text.str.head(end - len(timestamp)) if timestamp[end:] else text).str.slice(first)
        else:
            slices[name] = text.str.slice(first - len(timestamp) if first >= end else first, last - first)
    return slices


def _numbers(lazy: pl.LazyFrame) -> pl.DataFrame:
    digits = pl.col("fraction").str.slice(0, 6)
    parts = lazy.select(
        "row",
        "date",
        "half",
        "offset",
        "zone",
        pl.col("hour", "minute", "second").cast(pl.Int64).fill_null(0),
        fraction=(digits.cast(pl.Int64) * pl.lit(10, pl.Int64).pow(6 - digits.str.len_bytes())).fill_null(0),
    ).collect(engine="in-memory")
    hour, minute, second = pl.col("hour"), pl.col("minute"), pl.col("second")
    valid = (minute < 60) & (second < 60)
    if parts["half"].null_count() < parts.height:
        afternoon = pl.col("half").str.contains("[pP]")
        valid &= afternoon.is_null() | (hour <= 12)
        hour = pl.when(afternoon.is_null()).then(hour).otherwise(hour % 12 + 12 * afternoon.cast(pl.Int64))
    time = ((hour * 60 + minute) * 60 + second) * SECOND + pl.col("fraction")
    valid &= time <= DAY
    offset = pl.lit(None, pl.Int64)
    if parts["offset"].count():
        offsets = {text: _offset(text) for text in parts["offset"].drop_nulls().unique()}
        offset = pl.col("offset").replace_strict(offsets, default=None, return_dtype=pl.Int64)
        valid &= offset.is_not_null() | pl.col("offset").is_null()
    return parts.select("row", "date", time=pl.when(valid).then(time), offset=offset, zone="zone")


def _offset(text: str) -> int | None:
    match = re.search(r"([+-])(\d{1,2}?):?(\d\d)?$", text)
    if not match:
        return 0
    hours, minutes = int(match[2]), int(match[3] or 0)
    return int(f"{match[1]}1") * (hours * 60 + minutes) * MINUTE if hours <= 14 and minutes < 60 else None
