"""The time columns of a table, however they are written, to microseconds."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import cached_property
from statistics import median_low

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.clock import DAY, SECOND
from hfvol_dagster.readers.dates import FIRST_YEAR, LAST_YEAR, DateReader
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.table import Cells
from hfvol_dagster.readers.written import is_stamp, split_stamps

EARLIEST, LATEST = ((date(year, 1, 1) - date(1970, 1, 1)).days * DAY for year in (FIRST_YEAR, LAST_YEAR + 1))

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_CLOCK_DIGITS = {"%H%M": 4, "%H%M%S": 6, "%H%M%S%3f": 9, "%H%M%S%6f": 12, "%H%M%S%9f": 15}
_NUMBER = r"^([0-9]{1,19})(?:[.,]([0-9]*))?$"
_EXCEL_DAYS_TO_1970 = 25_569


def epoch_unit_of(cell: str) -> str | None:
    """The unit in which a number is an instant from 1980 on. Smaller numbers are more likely a time of day."""
    match = re.match(_NUMBER, cell)
    units = (unit for unit, scale in _PER_SECOND.items() if match and 3.15e8 <= int(match[1]) / scale < LATEST / SECOND)
    return next(units, None)


class StampReader:
    def __init__(
        self, roles: dict[str, int], sample: list[str], options: ReadOptions, scan: Callable[[], Iterator[Cells]]
    ) -> None:
        """`sample` holds the first cells of the time column; `scan` gives the whole table again."""
        self._time, self._date, self._scan = roles["time"], roles.get("date"), scan
        self._pattern, self._dates = options.time_format, DateReader(options.date_order, self._all_dates)
        numbers = [cell for cell in sample if re.match(_NUMBER, cell)]
        numeric = 2 * len(numbers) > len(sample)
        self._bare_clock = self._date is not None and (self._pattern in _CLOCK_DIGITS if self._pattern else numeric)
        self.unit: str | None = options.epoch_unit if numeric and not self._pattern else None
        if numeric and self._date is None and not self._pattern and not self.unit:
            self.unit = _detect_unit(numbers)

    @property
    def details(self) -> dict[str, str]:
        orders = self._dates.orders
        return ({"epoch_unit": self.unit} if self.unit else {}) | ({"date_order": orders[0]} if not orders[1:] else {})

    def read(self, cells: Cells) -> pl.DataFrame:
        """`wall`, the reading of the file's clock, and `offset`, its distance from UTC where the stamp gives that."""
        if self._pattern and not self._bare_clock:
            return self._by_pattern(self._text(cells), self._pattern)
        if self.unit and self._date is None:
            wall = _count(cells.column(self._time), self.unit)
            if self.unit == "excel":
                wall -= _EXCEL_DAYS_TO_1970 * DAY
            return wall.to_frame("wall").with_columns(offset=pl.lit(None if self.unit == "excel" else 0, pl.Int64))
        parts = split_stamps(self._text(cells)).with_columns(cells.frame["line"])
        wall = self._dates.read(parts) * DAY + parts["time"]
        if self.unit:
            since_midnight = _count(cells.column(self._time), self.unit)
            wall += since_midnight.set((since_midnight > DAY).fill_null(False), None)
        return pl.DataFrame({"wall": wall, "offset": parts["offset"]})

    def _text(self, cells: Cells) -> pl.Series:
        time = cells.column(self._time)
        if self._date is None:
            return time
        # Spreadsheets give a date its midnight.
        day = cells.column(self._date).str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "")
        if self.unit:
            return day + " 00:00"
        if self._bare_clock:
            # Stored as a number, 09:30:00 has lost its leading zero.
            time = time.str.replace(r"^([0-9])", "0" * 15 + "${1}").str.extract(
                rf"^0*([0-9]{{{self._clock_digits}}}(?:[.,][0-9]+)?)$"
            )
            time = time.str.replace(r"^([0-9]{2})([0-9]{2})([0-9]{2})[.,]?", "${1}:${2}:${3}.").str.strip_suffix(".")
        return day + " " + time.fill_null("").str.strip_prefix("'")

    def _all_dates(self) -> Iterator[pl.DataFrame]:
        return (split_stamps(self._text(cells)).with_columns(cells.frame["line"]) for cells in self._scan())

    @cached_property
    def _clock_digits(self) -> int:
        """How many digits a time of day has in full. Only the whole file tells HHMMSS from seconds since midnight."""
        if self._pattern:
            return _CLOCK_DIGITS[self._pattern]
        longest, largest, padded = 0, 0, False
        for times in self._bare_times():
            longest = max(longest, times.str.len_bytes().sort()[-1])
            largest = max(largest, times.cast(pl.Int64).sort()[-1])
            padded |= times.str.contains("^0[0-9]").any()
        digits = min(width for width in _CLOCK_DIGITS.values() if width >= longest)
        total = impossible = 0
        for times in self._bare_times():
            total += times.len()
            impossible += int((~times.str.zfill(digits).str.contains("^([01].|2[0-4])[0-5].($|[0-5])")).sum())
        could_be_count = digits > 4 and largest < 86_400 * 10 ** (digits - 6)
        if impossible > 1 + total / 20 or (could_be_count and not padded):
            raise InputError(
                f"a time such as {largest} can be hours, minutes and seconds, or a count since midnight",
                'Set `time_format`, as in "%H%M%S", or `epoch_unit`, as in "s" or "ms".',
            )
        return digits

    def _bare_times(self) -> Iterator[pl.Series]:
        columns = (cells.column(self._time).str.extract(r"^([0-9]{1,15})(?:[.,][0-9]+)?$") for cells in self._scan())
        return (column.drop_nulls() for column in columns if column.count())

    @staticmethod
    def _by_pattern(text: pl.Series, pattern: str) -> pl.DataFrame:
        stamps = text.str.to_datetime(pattern, strict=False, time_unit="us", cache=False)
        offset = 0 if getattr(stamps.dtype, "time_zone", None) else None
        return stamps.dt.epoch("us").to_frame("wall").with_columns(offset=pl.lit(offset, pl.Int64))


def _detect_unit(numbers: list[str]) -> str | None:
    """None for compact stamps such as 20240102093000."""
    if 2 * sum(map(is_stamp, numbers)) > len(numbers):
        return None
    typical = median_low(number.rjust(40) for number in numbers).strip()
    if len(typical) == 8 and is_stamp(typical + "0000"):
        return None
    unit = epoch_unit_of(typical)
    if unit is None or all(len(number) == 10 and is_stamp(number + "00") for number in numbers):
        raise InputError(
            f"the stamp {typical} does not show what it counts",
            'Set `epoch_unit` ("excel" for a spreadsheet\'s days), or give the date column in `columns`.',
        )
    return unit


def _count(text: pl.Series, unit: str) -> pl.Series:
    """Counts of a unit as microseconds. In integers: a float cannot hold a nanosecond stamp."""
    whole, fraction = text.cast(pl.Int64, strict=False), pl.zeros(text.len(), pl.Int64, eager=True)
    failed = whole.is_null().arg_true()
    if failed.len():
        parts = text.gather(failed).str.extract_groups(_NUMBER).struct.unnest()
        whole = whole.scatter(failed, parts["1"].cast(pl.Int64, strict=False))
        billionths = parts["2"].fill_null("").str.slice(0, 9).str.pad_end(9, "0").cast(pl.Int64)
        fraction = fraction.scatter(failed, billionths)
    if unit == "ns":
        return whole // 1000
    scale = DAY if unit == "excel" else SECOND // _PER_SECOND[unit]
    # Clipped, so that it cannot overflow into a plausible time.
    whole = whole.clip(-1, 2 * LATEST // scale)
    if unit == "excel":  # a spreadsheet keeps milliseconds, as a rounded fraction of a day
        return whole * DAY + (fraction * 0.0864).round().cast(pl.Int64) * 1000
    return whole * scale + fraction * scale // 10**9
