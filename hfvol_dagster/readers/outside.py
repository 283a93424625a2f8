"""Read the file of an outside series, such as VIX, or of event dates, such as those of earnings reports."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from hfvol_dagster.calendars import DAY, HOUR
from hfvol_dagster.errors import InputError, suggestion
from hfvol_dagster.readers.dated import all_chunks, errors_naming, head_without_percent, numbers_in
from hfvol_dagster.readers.notation.clock import parse_clock
from hfvol_dagster.readers.notation.dates import EARLIEST, FIRST_YEAR, LAST_YEAR, LATEST
from hfvol_dagster.readers.options import WHITESPACE
from hfvol_dagster.readers.outside_options import OutsideReadOptions
from hfvol_dagster.readers.roles import (
    MISSING_VALUE,
    OUTSIDE_NAMES,
    Shape,
    event_columns,
    find_dated_shape,
    has_date,
    label_to_read,
    series_columns,
    wanted_values,
)
from hfvol_dagster.readers.rows.rejections import Rejections
from hfvol_dagster.readers.table import Cells, Table, open_table
from hfvol_dagster.readers.values import (
    CUT_OFF,
    TimestampReader,
    cell_faults,
    group_marks,
    ignored_rows,
    judge_last_line,
    with_bare_timestamps,
)

__all__ = ["DatedRows", "OutsideReadOptions", "read_events", "read_series"]

_EMPTY, _REPEAT, _OTHER = "no value", "repeated row", "another series"
_UNWANTED, _UNSCHEDULED = "left out by `where`", "not scheduled, so not known in advance"
# The reasons to leave a row out that are no fault of the file.
_HARMLESS_REASONS = (_EMPTY, _REPEAT, _OTHER, _UNWANTED, _UNSCHEDULED)

_YES, _NO = "1 true t yes y x ja wahr vrai scheduled", "0 false f no n nein falsch faux unscheduled emergency"
_TRUTH = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_REMEDIES = {
    "date": 'Name its column, as in `columns = { date = 1 }`, or its pattern, as in `time_format = "%Y|%m|%d"`.',
    "cells": 'Set the separator, as in `separator = ";"`.',
    "scheduled": "Write true or false there, or name the column in `ignore_columns`.",
    "symbol": "Fill the symbols in, or name their column in `ignore_columns`.",
    "": 'Check the column and the decimal mark, as in `columns = { value = 2 }` and `decimal = ","`.',
}
_GOOD = pl.col("reason").is_null()


@dataclass(frozen=True)
class DatedRows:
    rows: pl.DataFrame
    """Each data row in the file's order: `line`, `date`, a series' `value`, `symbol` (NULL without such a column), and
    the `reason` why it is left out (NULL if it is not)."""
    layout: str
    """Which columns were taken."""


def read_series(path: Path, name: str, options: OutsideReadOptions) -> DatedRows:
    """Read a daily series. Of several in the file, take the one called `options.label` or else `name`.

    Values are as written: 17.5% is 17.5. Raises InputError if the file is unclear, or has two values for a date.
    """
    with errors_naming(path):
        table, shape = _open(path, options, options.label or name)
        roles = series_columns(shape, name, options)
        rows, layout = _rows(table, shape, roles, options), _layout(shape, roles)
        if "symbol" in roles:
            label = label_to_read(rows.filter(_GOOD)["symbol"], name, options.label)
            rows, layout = _leave_out(rows, pl.col("symbol") != label, _OTHER), f"{layout}; the rows of {label}"
        rows = _leave_out(rows, pl.col("value").str.to_lowercase().is_in(MISSING_VALUE), _EMPTY)
        written = rows.select("line", pl.when(_GOOD).then("value").otherwise(pl.lit("")))
        rows = rows.with_columns(numbers_in(written, "value", table, options.for_table()))
        rows = _without_repeats(_leave_out(rows, pl.col("value").is_null(), "unreadable value"), "value")
        _refuse_unusable(rows)
        _refuse_several_a_day(rows.filter(_GOOD))
        return DatedRows(rows.select("line", "date", "value", "symbol", "reason"), layout)


def read_events(path: Path, options: OutsideReadOptions) -> DatedRows:
    """Read the dates of events, and whose they are if the file says so. Raises InputError if it is unclear."""
    with errors_naming(path):
        if options.label is not None:
            raise InputError("`label` is for series only", 'Choose events as in `where = { event = "CPI" }`.')
        table, shape = _open(path, options)
        if not options.columns and _is_one_row_of_dates(shape):
            parts = (_rows(table, shape, {"date": index}, options) for index in range(len(shape.names)))
            rows = _without_repeats(pl.concat(parts), "symbol")
            return DatedRows(rows.select("line", "date", "symbol", "reason"), "one row of dates")
        roles = event_columns(shape, options)
        rows = _rows(table, shape, roles, options)
        for role in roles.keys() & {"scheduled", "unscheduled"}:
            word = pl.col(role).str.to_lowercase().str.replace(r"^([01])([.,]0+)?(e\+?0+)?$", "${1}")
            said = word.replace_strict(_TRUTH, default=None, return_dtype=pl.Boolean)
            known = said if role == "scheduled" else (pl.col(role) == "") | ~said
            rows = _leave_out(rows, known.is_null(), "it is not clear whether it was scheduled")
            rows = _leave_out(rows, ~known, _UNSCHEDULED)
        rows = _without_repeats(rows, "symbol")
        _refuse_unusable(rows)
        own = "; each date is its symbol's only" if "symbol" in roles else ""
        return DatedRows(rows.select("line", "date", "symbol", "reason"), _layout(shape, roles) + own)


def _is_one_row_of_dates(shape: Shape) -> bool:
    """Whether the table is a single row of dates without a header, as a JSON list of dates is."""
    return (
        len(shape.names) > 1 and not any(shape.names) and all(len(own) == 1 and has_date(own) for own in shape.sample)
    )


def _open(path: Path, options: OutsideReadOptions, *names: str) -> tuple[Table, Shape]:
    def dated(table: Table) -> int:
        return sum(has_date(row.cells) for row in table.head[:60])

    steps = options.for_table()
    table = open_table(path, steps)
    if "separator" in table.details and not options.separator and 2 * dated(table) <= len(table.head[:60]):
        # The separator is found by a number beside the date, which a list of events has not.
        others = (open_table(path, steps.model_copy(update={"separator": mark})) for mark in (*"\t;|,", WHITESPACE))
        table = max(table, *others, key=dated)
    table = with_bare_timestamps(table, group_marks(table.head))
    declared = [name for name in (*options.columns.values(), *options.where) if isinstance(name, str)]
    return table, find_dated_shape(head_without_percent(table), [*OUTSIDE_NAMES, *names, *declared])


def _rows(table: Table, shape: Shape, roles: dict[str, int], options: OutsideReadOptions) -> pl.DataFrame:
    """The data rows: `line`, `date`, `symbol`, the other roles' cells as written, a `text` to show, and `reason`."""
    chunks, date = all_chunks(table, shape), roles["date"]
    wanted = wanted_values(shape, options)
    sample = [] if options.time_format else shape.filled(date)
    timestamps = TimestampReader({"time": date}, sample, options.for_table(), lambda: iter(chunks), dates_only=True)
    parts = []
    for cells in chunks:
        wall = _walls(cells, date, timestamps, options)
        rows = pl.DataFrame({role: cells.column(index) for role, index in roles.items()})
        unwanted = [cells.column(index).str.to_lowercase() != value.lower() for index, value in wanted.items()]
        ignored = pl.lit(ignored_rows(cells, wall, shape), pl.String)
        # In a list of dates, one that cannot be read looks like a note.
        is_data = ignored.is_null() | ((ignored == "note") & pl.col("date").str.contains(r"^[^#/].{0,20}\d.{0,10}$"))
        fault = pl.lit(cell_faults(cells, shape), pl.String)
        reason = pl.coalesce(
            pl.when(pl.any_horizontal(False, *unwanted)).then(pl.lit(_UNWANTED)),
            pl.when(pl.col("line") == cells.frame["line"][-1], _is_cut_off(cells, roles)).then(pl.lit(CUT_OFF)),
            pl.when(pl.col("wall").is_null()).then(pl.lit("unreadable date")),
            pl.when(pl.col("line") < (shape.header.line if shape.header else 0)).then(pl.lit("above the header")),
            # A value may have moved in a short row. An event's row often just lacks its remark.
            pl.when((fault == "too many cells") | (pl.col("value") != "" if "value" in roles else False)).then(fault),
        )
        rows = rows.with_columns(cells.frame["line"], wall=wall, text=pl.concat_str(pl.all(), separator=", "))
        parts.append(rows.with_columns(reason=reason).filter(is_data))
    rows, in_range = pl.concat(parts), pl.col("wall").is_between(EARLIEST, LATEST, closed="left")
    if wanted and (rows["reason"] == _UNWANTED).fill_null(False).all():
        hints = (suggestion(value, shape.filled(index)) for index, value in wanted.items())
        raise InputError("no row has the values of `where`", " ".join(hints).strip() or "Check the setting.")
    rows = _leave_out(rows, ~in_range, f"date outside {FIRST_YEAR} to {LAST_YEAR}")
    if "symbol" not in roles:
        rows = rows.with_columns(symbol=pl.lit(None, pl.String))
    elif "value" not in roles:
        rows = _leave_out(rows, pl.col("symbol") == "", "no symbol")
    return rows.with_columns(date=pl.when(in_range).then(pl.col("wall") // DAY).cast(pl.Date))


def _walls(cells: Cells, column: int, timestamps: TimestampReader, options: OutsideReadOptions) -> pl.Series:
    """Each row's time in microseconds, on the clock that gives its date."""
    if options.time_format:
        return cells.column(column).str.to_date(options.time_format, strict=False).cast(pl.Int64) * DAY
    read = timestamps.read(cells)
    wall, offset = read["wall"], read["offset"]
    if options.timezone:
        clock, instants = parse_clock(options.timezone), (wall - offset).clip(0, LATEST + DAY)
        local = instants.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(clock.zone).dt.replace_time_zone(None)
        return (local.dt.epoch("us") + clock.shift).fill_null(wall)
    # From 11:00 UTC on it is midnight somewhere, and a value dated a day early would be used before it was known.
    late = cells.frame["line"].filter((wall > 0) & (wall % DAY >= 11 * HOUR))
    if timestamps.unit not in (None, "excel") and late.len():
        raise InputError(
            "its dates are instants, which fall on different days in different parts of the world",
            'Say whose day counts, as in `timezone = "America/New_York"`.',
            place=f"line {late[0]}",
        )
    return wall


def _is_cut_off(cells: Cells, roles: dict[str, int]) -> bool:
    """Whether the file ends in the middle of a value or a date: 2024-01-1 would pass for another day."""
    if "value" in roles and judge_last_line(cells, {roles["value"]}) == "cut":
        return True
    if not cells.open_ended or cells.frame["fields"][-1] - 1 != roles["date"]:
        return False
    *earlier, last = cells.column(roles["date"]).tail(20)
    lengths = {len(cell) for cell in earlier if has_date([cell])}
    return len(lengths) == 1 and len(earlier) > 3 and len(last) < min(lengths)


def _leave_out(rows: pl.DataFrame, condition: pl.Expr, reason: str) -> pl.DataFrame:
    return rows.with_columns(reason=pl.coalesce("reason", pl.when(condition).then(pl.lit(reason))))


def _without_repeats(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    return _leave_out(rows, ~pl.struct("date", column, _GOOD).is_first_distinct(), _REPEAT)


def _refuse_unusable(rows: pl.DataFrame) -> None:
    good, rejections = rows.filter(_GOOD), Rejections()
    rejections.add(good, rows.filter(~pl.col("reason").is_in(_HARMLESS_REASONS)).select("line", "reason", "text"))
    rejections.refuse_majority("cannot be read", _REMEDIES)
    if good.is_empty() and "value" in rows.columns:
        raise InputError("it has no row with a date and a value", _REMEDIES[""])


def _refuse_several_a_day(rows: pl.DataFrame) -> None:
    twice = rows.filter(pl.col("date").is_duplicated())
    if twice.height:
        first, second = twice.filter(date=twice["date"][0]).head(2).rows(named=True)
        raise InputError(
            f"{first['date']} has several values: {first['value']:g} in line {first['line']}, and {second['value']:g}",
            "A series has one value a day. Of intraday rows, keep each day's last. If the file holds several series, "
            "name the column that tells them apart, as in `columns = { symbol = 1 }`.",
            place=f"line {second['line']}",
        )


def _layout(shape: Shape, roles: dict[str, int]) -> str:
    def name(index: int) -> str:
        instrument = shape.instruments[index] if shape.instruments else ""
        return f"{shape.names[index]} {instrument}".strip() or f"column {index + 1}"

    return ", ".join(f"{role} = {name(index)}" for role, index in roles.items())
