"""Parses the time columns of a table, however they are written, to microseconds."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from statistics import median_low

import polars as pl

from hfvol_dagster.calendars import DAY, SECOND
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.notation.clock import extremes
from hfvol_dagster.readers.notation.dates import LATEST, DateReader
from hfvol_dagster.readers.notation.timestamps import (
    COUNT,
    FIRST_EPOCH,
    PER_SECOND,
    epoch_unit_of,
    example_of,
    is_date,
    is_timestamp,
    iso_timestamps,
    split_timestamps,
)
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.readers.table import Cells, by_distinct
from hfvol_dagster.readers.values.hours import HourRuns, hour_runs
from hfvol_dagster.readers.values.serials import (
    DAYS_TO_1970,
    are_serial_dates,
    day_fraction_decimals,
    since_midnight,
    written_dates,
)
from hfvol_dagster.schema import repeated

_CLOCK_DIGITS = {"%H%M": 4, "%H%M%S": 6, "%H%M%S%3f": 9, "%H%M%S%6f": 12, "%H%M%S%9f": 15}


class TimestampReader:
    def __init__(
        self,
        roles: dict[str, int],
        sample: list[str],
        options: ReadOptions,
        scan: Callable[[], Iterator[Cells]],
        dates_only: bool = False,
    ) -> None:
        """`sample` holds the first cells of the time column; `scan` gives the whole table again. With
        `dates_only`, a timestamp needs no time of day."""
        if options.epoch_clock == "timezone" and not options.timezone:
            raise InputError(
                '`epoch_clock` is "timezone", but `timezone` is not set',
                'Set the clock that the timestamps count on, as in `timezone = "America/New_York+7h"`.',
            )
        self._epoch_offset = 0 if options.epoch_clock == "UTC" else None
        self._is_excel = options.epoch_unit == "excel"
        self._has_serial_dates: bool | None = None
        self._dates_only, self._unit_is_declared = dates_only, options.epoch_unit is not None
        self._units_seen: set[str] = set()
        self._time, self._date, self._scan = roles["time"], roles.get("date"), scan
        self._pattern, self._dates = options.time_format, DateReader(options.date_order, self._all_dates)
        numbers = list(filter(re.compile(COUNT).match, sample))
        numeric = 2 * len(numbers) > len(sample)
        self._bare_clock = self._date is not None and (self._pattern in _CLOCK_DIGITS if self._pattern else numeric)
        self.unit: str | None = options.epoch_unit if numeric and not self._pattern else None
        if numeric and self._date is None and not self._pattern and not self.unit:
            self.unit = None if dates_only and all(map(is_date, numbers[::7])) else _detect_unit(numbers)
        may_be_fraction = self._date is not None and not self._pattern and options.epoch_unit in (None, "excel")
        self._day_decimals = day_fraction_decimals(sample) if may_be_fraction else 0
        if self._day_decimals:
            self.unit = "excel"
        elif self._date is not None and self._is_excel:
            self.unit = None  # it describes the date

    @property
    def details(self) -> dict[str, str]:
        orders = self._dates.orders
        units = ", ".join(unit for unit in PER_SECOND if unit in self._units_seen) or self.unit
        return ({"epoch_unit": units} if units else {}) | ({"date_order": orders[0]} if not orders[1:] else {})

    def read(self, cells: Cells) -> pl.DataFrame:
        """`wall`, the reading of the file's clock, and `offset`, its distance from UTC where the timestamp gives that.
        Where timestamps name their zone instead, there is also `zone`, which `InstantReader` needs."""
        typed = cells.frame[str(self._time)]
        if isinstance(typed.dtype, pl.Datetime) and self._date is None and not self._dates_only:
            offset = pl.lit(0 if typed.dtype.time_zone else None, pl.Int64)
            return typed.dt.epoch("us").to_frame("wall").with_columns(offset=offset)
        if self._pattern and not self._bare_clock:
            return self._by_pattern(self._text(cells), self._pattern)
        if self.unit and self._date is None:
            counts = typed if typed.dtype.is_integer() else cells.column(self._time)
            wall = _count(counts, self.unit) if self._unit_is_declared else self._in_any_unit(counts)
            if self.unit == "excel":
                wall -= DAYS_TO_1970 * DAY
            offset = pl.lit(None if self.unit == "excel" else self._epoch_offset, pl.Int64)
            return wall.to_frame("wall").with_columns(offset=offset)
        return self._as_written(cells)

    def _as_written(self, cells: Cells) -> pl.DataFrame:
        """`read` for timestamps with a written date."""
        text, line, example, runs = self._to_read(cells)
        wall, offsets, zones = iso_timestamps(text, example), None, {}
        if wall is None:
            parts = split_timestamps(text, example).with_columns(line)
            wall, offsets = self._dates.read(parts) * DAY + parts["time"], parts["offset"]
            if parts["zone"].count() and (names := parts["zone"].set(offsets.is_not_null(), None)).count():
                zones = {"zone": runs.spread(names) if runs else names}
        if runs:
            wall = runs.walls(wall)
        if offsets is None or not offsets.count():
            offsets = repeated("offset", None, pl.Int64(), wall.len())
        elif runs:
            offsets = runs.spread(offsets)
        if self.unit:
            times = cells.column(self._time)
            time = since_midnight(times, self._day_decimals) if self._day_decimals else _count(times, self.unit)
            wall += time.set(~time.is_between(0, DAY).fill_null(True), None)
        return pl.DataFrame({"wall": wall, "offset": offsets, **zones})

    def _to_read(self, cells: Cells) -> tuple[pl.Series, pl.Series, re.Match[str] | None, HourRuns | None]:
        """The timestamps to parse, their lines, an example, and any runs. Of a run, only the first is parsed."""
        text, line = self._text(cells), cells.frame["line"]
        example = example_of(text)
        if runs := hour_runs(text, example):
            text, line = text[runs.starts], line[runs.starts]
        return text, line, example, runs

    def _in_any_unit(self, counts: pl.Series) -> pl.Series:
        """Each number in the one unit that makes it an instant from 1980 on; -1 if none does."""
        whole, fraction = _whole_and_fraction(counts)
        least, most = extremes(whole)
        wall = whole.clip(-1, -1)
        for unit, scale in PER_SECOND.items():
            first, end = FIRST_EPOCH * scale, LATEST // SECOND * scale
            if first <= least <= most < end:
                self._units_seen.add(unit)
                return _microseconds(whole, fraction, unit)
            if least < end and most >= first:
                fits = whole.is_between(first, end, closed="left").fill_null(False)
                if fits.any():
                    self._units_seen.add(unit)
                    wall = _microseconds(whole, fraction, unit).zip_with(fits, wall)
        return wall

    def _text(self, cells: Cells) -> pl.Series:
        time = cells.column(self._time)
        if self._date is None:
            return time.zip_with(time.str.contains(":"), time + " 00:00") if self._dates_only else time
        day = cells.column(self._date)
        if day.str.contains(":", literal=True).any():  # spreadsheets give a date its midnight
            day = day.str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "")
        if self._has_serial_dates is None and day.str.contains("^[0-9]").any():
            self._has_serial_dates = not self._pattern and are_serial_dates(day, self._is_excel)
        if self._has_serial_dates:
            day = by_distinct(day, written_dates)
        if self.unit:
            return day + " 00:00"
        if self._bare_clock:
            # Stored as a number, 09:30:00 has lost its leading zero.
            time = time.str.replace(r"^([0-9])", "0" * 15 + "${1}").str.extract(
                rf"^0*([0-9]{{{self._clock_digits}}}(?:[.,][0-9]+)?)$"
            )
            time = time.str.replace(r"^([0-9]{2})([0-9]{2})([0-9]{2})[.,]?", "${1}:${2}:${3}.").str.strip_suffix(".")
            time = time.fill_null("")
        elif time.str.starts_with("'").any():
            time = time.str.strip_prefix("'")
        return pl.select(pl.concat_str(day, time, separator=" ")).to_series()

    def _all_dates(self) -> Iterator[pl.DataFrame]:
        for text, line, example, _ in map(self._to_read, self._scan()):
            yield split_timestamps(text, example).with_columns(line)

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
                'Say which, as in `time_format = "%H%M%S"`, `epoch_unit = "s"` or `epoch_unit = "ms"`.',
            )
        return digits

    def _bare_times(self) -> Iterator[pl.Series]:
        columns = (cells.column(self._time).str.extract(r"^([0-9]{1,15})(?:[.,][0-9]+)?$") for cells in self._scan())
        return (column.drop_nulls() for column in columns if column.count())

    @staticmethod
    def _by_pattern(text: pl.Series, pattern: str) -> pl.DataFrame:
        timestamps = text.str.to_datetime(pattern, strict=False, time_unit="us", cache=False)
        offset = 0 if getattr(timestamps.dtype, "time_zone", None) else None
        return timestamps.dt.epoch("us").to_frame("wall").with_columns(offset=pl.lit(offset, pl.Int64))


def _detect_unit(numbers: list[str]) -> str | None:
    """Find the unit of numeric timestamps. None for compact ones such as 20240102093000."""
    if 2 * sum(map(is_timestamp, numbers)) > len(numbers):
        return None
    typical = median_low(number.rjust(40) for number in numbers).strip()
    if len(typical) == 8 and is_timestamp(typical + "0000"):
        return None
    unit = epoch_unit_of(typical)
    if unit is None or all(len(number) == 10 and is_timestamp(number + "00") for number in numbers):
        raise InputError(
            f"the timestamp {typical} does not show what it counts",
            'Set its unit, as in `epoch_unit = "s"` or, for a spreadsheet\'s days, `epoch_unit = "excel"`. '
            "If the date has its own column, name it, as in `columns = { date = 1, time = 2 }`.",
        )
    return unit


def _count(text: pl.Series, unit: str) -> pl.Series:
    """Counts of a unit as microseconds. In integers: a float cannot hold a nanosecond timestamp."""
    return _microseconds(*_whole_and_fraction(text), unit)


def _whole_and_fraction(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The fraction is in billionths."""
    whole, fraction = text.cast(pl.Int64, strict=False), pl.zeros(text.len(), pl.Int64, eager=True)
    failed = whole.is_null().arg_true()
    if failed.len() and text.dtype == pl.String:
        parts = text.gather(failed).str.extract_groups(COUNT).struct.unnest()
        whole = whole.scatter(failed, parts["1"].cast(pl.Int64, strict=False))
        billionths = parts["2"].fill_null("").str.slice(0, 9).str.pad_end(9, "0").cast(pl.Int64)
        fraction = fraction.scatter(failed, billionths)
    return whole, fraction


def _microseconds(whole: pl.Series, fraction: pl.Series, unit: str) -> pl.Series:
    if unit == "ns":
        return whole // 1000
    scale = DAY if unit == "excel" else SECOND // PER_SECOND[unit]
    # Clipped, so that it cannot overflow into a plausible time.
    whole = whole.clip(-1, 2 * LATEST // scale)
    if unit == "excel":  # a spreadsheet keeps milliseconds, as a rounded fraction of a day
        return whole * DAY + (fraction * 0.0864).round().cast(pl.Int64) * 1000
    return whole * scale + fraction * scale // 10**9
