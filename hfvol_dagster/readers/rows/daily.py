"""Daily measures computed elsewhere: a table with one row for each day and symbol."""

from collections.abc import Iterator

import polars as pl

from hfvol_dagster.calendars import DAY, HOUR
from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import DAILY, Batch, Layout
from hfvol_dagster.readers.notation.dates import EARLIEST, FIRST_YEAR, LAST_YEAR, LATEST
from hfvol_dagster.readers.notation.names import daily_role_of, is_variance, power_of
from hfvol_dagster.readers.notation.numbers import NumberReader
from hfvol_dagster.readers.notation.timestamps import is_time_of_day
from hfvol_dagster.readers.options import ROLES, ReadOptions
from hfvol_dagster.readers.roles import MISSING_VALUE, DailyPlan, Shape, find_shape, plan_daily, wanted_values
from hfvol_dagster.readers.rows.daily_scale import check_return_units, check_units, misfits, reference_of
from hfvol_dagster.readers.rows.rejections import Rejections
from hfvol_dagster.readers.table import Cells, Table
from hfvol_dagster.readers.values import (
    CUT_OFF,
    MAYBE_CUT_OFF,
    TimestampReader,
    cell_faults,
    ignored_rows,
    judge_last_line,
    with_text,
    with_unwanted,
    without_ignored,
)

# Repeated dates and units are judged on the whole table, so it is held in memory.
MAX_DAILY_ROWS = 5_000_000
_REMEDIES = {
    "date is repeated": 'It needs one row a day, or symbols, as in `columns = { symbol = "id" }`.',
    "date": 'Name its column, as in `columns = { date = 1 }`, or its order, as in `date_order = "dmy"`.',
    "negative": "Give variances, not their logarithms.",
    "cells": 'Set the separator, as in `separator = ";"`.',
    "": 'Check the columns and the decimal mark, as in `columns = { rv5 = 2 }` and `decimal = ","`.',
}


def looks_daily(table: Table, options: ReadOptions) -> bool:
    """Whether it has a realized variance and one row a date, or `columns` has a role of daily tables only."""
    if options.columns.keys() - set(ROLES):
        return True
    words = {cell for row in table.head[:50] for cell in row.cells if cell[:1].isalpha() or cell[:1] == "<"}
    if not any(is_variance(found[0]) for found in map(daily_role_of, words) if found):
        return False
    try:
        shape = _shape(table, options)
        plan = plan_daily(shape, options)
    except InputError:
        return False
    days = [cell.split(":")[0][:-2] if ":" in cell else cell for cell in shape.sample[plan.date]]
    labels = [""] * len(days) if plan.symbol is None else shape.sample[plan.symbol]
    has_clock = any(is_time_of_day(cells[0]) for cells in shape.sample)
    return 2 * len(set(zip(days, labels, strict=True))) > len(days) or not (
        has_clock or ":" in shape.sample[plan.date][0]
    )


def read_daily(table: Table, options: ReadOptions) -> Iterator[Batch]:
    shape = _shape(table, options)
    plan = plan_daily(shape, options)
    reader = _DailyReader(table, shape, plan, options)
    frame = reader.whole()
    shown = {role: f'"{shape.names[i]}"' if shape.names[i] else f"column {i + 1}" for role, i in plan.measures.items()}
    warnings = [*plan.warnings, *dict.fromkeys(reader.warnings), *_times_of_day(frame)]

    # A column that is not taken must not cost any row, so the columns are judged first.
    measures = dict(plan.measures)
    dated = frame.filter(pl.col("ignore").is_null(), pl.col("fault").is_null()).select("ts", "label", *measures)
    if reference := reference_of(dated):
        unfit = misfits(dated, reference)
        unfit |= {
            role: "it holds no number"
            for role in measures
            if (frame[f"unreadable {role}"] & frame["ignore"].is_null()).any() and not dated[role].count()
        }
        for role, evidence in unfit.items():
            if role in options.columns:
                warnings.append(f"{shown[role]} is read as {role}, as `columns` says, but {evidence}.")
            else:
                del measures[role]
                warnings.append(f"The column {shown[role]} was not taken as {role}: {evidence}.")

    frame = _with_repeats_marked(frame.with_columns(reason=pl.coalesce("fault", *_value_faults(measures))), measures)
    frame, ignored = without_ignored(frame, frame["ignore"])
    rows, rejected = frame.filter(pl.col("reason").is_null()), reader.rejected(frame)
    _refuse_unusable(rows, rejected, options)
    if reference := reference_of(rows.select(*measures)):
        warnings += check_units(rows.select("ts", "label", *measures), reference, options.units, shown)
    elif not any(rows[role].count() for role in measures if is_variance(role)):
        if plan.needs_variance:
            raise InputError("its realized variances are all empty", _REMEDIES[""])
        warnings += check_return_units(rows, options.units, shown)
    label = [] if plan.symbol is None else ["label"]
    rows = rows.select("line", *label, pl.lit(DAILY).alias("kind"), pl.col("ts").cast(pl.Datetime("us")), *measures)
    yield Batch(reader.layout(measures), rows, rejected, ignored, tuple(warnings))


def _shape(table: Table, options: ReadOptions) -> Shape:
    known = [cell for row in table.head[:50] for cell in row.cells if not cell[:1].isdigit() and daily_role_of(cell)]
    return find_shape(table.head, [*known, *(name for name in options.columns.values() if isinstance(name, str))])


class _DailyReader:
    def __init__(self, table: Table, shape: Shape, plan: DailyPlan, options: ReadOptions) -> None:
        self.table, self.shape, self.plan, self.options = table, shape, plan, options
        self.timestamps = TimestampReader(
            {"time": plan.date}, shape.filled(plan.date), options, self._chunks, dates_only=True
        )
        self.numbers = NumberReader(options.decimal, table.point_is_decimal, lambda: map(self._values, self._chunks()))
        self.warnings: list[str] = []

    def _chunks(self) -> Iterator[Cells]:
        return self.table.chunks(len(self.shape.names))

    def whole(self) -> pl.DataFrame:
        """Every row, with its measures in decimals, and why it is to be ignored or has a fault."""
        parts = []
        for cells in self._chunks():
            parts.append(self._part(cells))
            if sum(map(len, parts)) > MAX_DAILY_ROWS:
                raise InputError(f"it has more than {MAX_DAILY_ROWS:,} rows", "Split it by symbol.")
        divisors = {role: 100.0 ** power_of(role) for role in self.plan.measures if self.options.units == "percent"}
        divisors |= {role: float(f"{1 / self.options.price_scale:.15g}") for role in ("open", "close")}
        return pl.concat(parts).with_columns(pl.col(role) / divisors.get(role, 1) for role in self.plan.measures)

    def _values(self, cells: Cells) -> pl.DataFrame:
        """The measures' cells, with "" for a missing value and for whatever stands in a title."""
        frame = cells.frame.select("line", **{role: cells.number(index) for role, index in self.plan.measures.items()})
        text = pl.col(pl.String)
        filled = ~text.str.to_lowercase().is_in(MISSING_VALUE) & (pl.col("line") >= self.shape.first_line)
        return frame.with_columns(pl.when(filled).then(text).otherwise(pl.lit("")).name.keep())

    def _part(self, cells: Cells) -> pl.DataFrame:
        wall, values = self.timestamps.read(cells)["wall"], self._values(cells)
        numbers = self.numbers.read(values)
        self.warnings += cells.warnings
        faults, wanted = cell_faults(cells, self.shape), wanted_values(self.shape, self.options)
        filled = {role: values[role].cast(pl.String).fill_null("") != "" for role in numbers.columns}
        fault = (
            pl.when(pl.col("wall").is_null())
            .then(pl.lit("unreadable date"))
            .when(~pl.col("wall").is_between(EARLIEST, LATEST, closed="left"))
            .then(pl.lit(f"date outside {FIRST_YEAR} to {LAST_YEAR}"))
        )
        return numbers.with_columns(
            cells.frame["line"],
            *((filled[role] & numbers[role].is_null()).alias(f"unreadable {role}") for role in numbers.columns),
            wall=wall,
            label=pl.lit("") if self.plan.symbol is None else cells.column(self.plan.symbol),
            ignore=pl.lit(with_unwanted(ignored_rows(cells, wall, self.shape), cells, wanted, faults), pl.String),
        ).with_columns(
            ts=pl.col("wall") // DAY * DAY,
            fault=pl.coalesce(self._cut_off(cells), faults, fault),
        )

    def _cut_off(self, cells: Cells) -> pl.Expr:
        """The fault of a last line that is cut off. Measures vary widely, so only its form or a lost exponent tells."""
        last_line = cells.frame["line"][-1]
        if judge_last_line(cells, set(self.plan.measures.values())):
            *earlier, last = cells.column(cells.frame["fields"][-1] - 1).tail(20).str.to_lowercase()
            lost_exponent = any("e-" in cell for cell in earlier) and ("e" not in last or last.endswith("-0"))
            if lost_exponent or last[-1] in ".," or not last.strip("-0.,"):
                return pl.when(line=last_line).then(pl.lit(CUT_OFF))
            self.warnings.append(MAYBE_CUT_OFF.format(last_line))
        return pl.lit(None, pl.String)

    def rejected(self, frame: pl.DataFrame) -> pl.DataFrame:
        faults = frame.select("line", "reason").drop_nulls()
        parts = (
            with_text(faults.filter(pl.col("line").is_between(cells.frame["line"][0], cells.frame["line"][-1])), cells)
            for cells in self._chunks()
        )
        return pl.concat(parts) if faults.height else faults.with_columns(text=pl.lit(""))

    def layout(self, measures: dict[str, int]) -> Layout:
        names = [name or str(index + 1) for index, name in enumerate(self.shape.names)]
        roles = {
            "date": self.plan.date,
            **({} if self.plan.symbol is None else {"symbol": self.plan.symbol}),
            **measures,
        }
        unused = [name for index, name in enumerate(names) if index not in roles.values() and self.shape.filled(index)]
        details = {
            **self.table.details,
            "header": self.shape.header_in_words,
            "columns": ", ".join(f"{role} = {names[index]}" for role, index in roles.items()),
            **({"unused": ", ".join(unused)} if unused else {}),
            "kind": DAILY,
            "units": self.options.units or "decimal",
            "decimal": self.numbers.mark or ".",
            **self.timestamps.details,
        }
        return Layout(DAILY, "dates as written", details)


def _times_of_day(frame: pl.DataFrame) -> list[str]:
    """Warn of dates with a time of day, or refuse them: midnight in another zone can stand on the day before."""
    timed = frame.filter(pl.col("ignore").is_null(), pl.col("fault").is_null()).select(
        "line", time=pl.col("wall") % DAY
    )
    late = timed.filter(pl.col("time") == DAY - HOUR)
    if late.height and (timed["time"] == 0).any():
        problem = "some dates stand at midnight and others at 23:00, which probably means the next day"
        raise InputError(problem, "Export it with plain dates.", place=f"line {late['line'][0]}")
    if (timed["time"] >= 12 * HOUR).any():
        return [
            "The dates have a time of day, which was dropped. If it is midnight in another zone, they are a day early."
        ]
    return []


def _value_faults(measures: dict[str, int]) -> Iterator[pl.Expr]:
    for role in measures:
        yield pl.when(f"unreadable {role}").then(pl.lit(f"unreadable {role}"))
        if role in ("open", "close"):
            yield pl.when(pl.col(role) <= 0).then(pl.lit(f"{role} is not positive"))
        elif power_of(role) >= 2 or role == "n_ticks":
            yield pl.when(pl.col(role) < 0).then(pl.lit(f"negative {role}"))


def _with_repeats_marked(frame: pl.DataFrame, measures: dict[str, int]) -> pl.DataFrame:
    """An exact copy of a row is ignored. Rows of one day that differ are all rejected: none is known to be right."""
    sound = pl.col("ignore").is_null() & pl.col("reason").is_null()
    day = pl.struct("label", "ts", sound.alias("sound"))
    copy = sound & ~pl.struct("label", "ts", *measures, sound.alias("sound")).is_first_distinct()
    frame = frame.with_columns(ignore=pl.when(copy).then(pl.lit("repeated row")).otherwise("ignore"))
    repeated = pl.when(sound & day.is_duplicated()).then(pl.lit("the date is repeated with other values"))
    return frame.with_columns(reason=pl.coalesce("reason", repeated))


def _refuse_unusable(rows: pl.DataFrame, rejected: pl.DataFrame, options: ReadOptions) -> None:
    rejections = Rejections()
    rejections.add(rows, rejected)
    rejections.refuse_majority("cannot be read", _REMEDIES)
    if rows.is_empty():
        raise InputError(
            "it has no row with a date and a measure", "Check `where`." if options.where else _REMEDIES[""]
        )
