"""The general reader: a table of cells, from any container, to typed rows."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.bars import (
    CONTRADICTION,
    contradicts,
    detect_bar_seconds,
    doubts_about_length,
    open_and_close_look_swapped,
)
from hfvol_dagster.readers.clock import SECOND
from hfvol_dagster.readers.columns import NO_VALUE, plan_columns
from hfvol_dagster.readers.header import find_shape
from hfvol_dagster.readers.instants import InstantReader
from hfvol_dagster.readers.numbers import NumberReader
from hfvol_dagster.readers.options import PRICE_ROLES, ReadOptions
from hfvol_dagster.readers.rows import ROW_SCHEMA, Batch, Layout
from hfvol_dagster.readers.stamps import StampReader
from hfvol_dagster.readers.strays import CUT_OFF, cell_faults, ignored_rows, judge_last_line, with_text
from hfvol_dagster.readers.survey import surveyed
from hfvol_dagster.readers.table import Cells, Table

_NOT_CORRECTED = ["", "0", "00", "0.0", "false", "f", "n", "no", "na", "nan", "null"]
_REMEDIES = {
    "unreadable time": "A stamp needs a date and a time of day. Say where they are or how they are written, as in "
    '`columns = { date = 1, time = 2 }`, `date_order = "dmy"` or `time_format = "%Y-%m-%d %H:%M:%S"`.',
    "time outside": 'Say how stamps are written, as in `epoch_unit = "ms"` or `date_order = "dmy"`.',
    "cells": 'Set the separator, as in `separator = ";"`. Numbers with a decimal comma need quotes between commas.',
    "unreadable": 'Check the columns and the decimal mark, as in `columns = { price = 2 }` and `decimal = ","`.',
    "": 'Check the clock, as in `timezone = "UTC"`.',
}


def read_table(table: Table, options: ReadOptions, format_name: str, clock_hint: str = "") -> Iterator[Batch]:
    """`clock_hint` is added to the message that asks for `timezone`."""
    reader = _TableReader(table, options, format_name, clock_hint)
    kept, reasons, examples = 0, Counter[str](), dict[str, tuple[int, str]]()
    for cells in reader.chunks():
        batch = reader.batch(cells)
        kept += batch.rows.height
        if batch.rejected.height:
            reasons.update(dict(batch.rejected["reason"].value_counts(sort=True).rows()))
            for line, reason, text in batch.rejected.unique("reason", keep="first").rows():
                examples.setdefault(reason, (line, text))
        if not kept and reasons.total() > 500_000:
            break
        yield batch
    if not kept and not reasons:
        raise InputError("it has no row with a time and a price", "Check that it holds trades, quotes or bars.")
    # The bars that happen to fit are no better than the many that do not.
    if reasons[CONTRADICTION] > 5 + kept / 10 or reasons[CONTRADICTION] > kept:
        line, text = examples[CONTRADICTION]
        raise InputError(
            f'in {reasons[CONTRADICTION]:,} bars, {CONTRADICTION}: "{text[:100]}"',
            "Name the columns, as in `columns = { open = 2, close = 3, high = 4, low = 5 }`. To read the closes alone, "
            'name them as in `columns = { price = 5 }`, with `bar_length = "1min"`.',
            place=f"line {line}",
        )
    if reasons.total() > kept:
        reason = max(sorted(reasons), key=reasons.__getitem__)
        line, text = examples[reason]
        raise InputError(
            f'{reasons.total():,} of {reasons.total() + kept:,} rows cannot be read; {reason}: "{text[:100]}"',
            next(remedy for key, remedy in _REMEDIES.items() if key in reason),
            place=f"line {line}",
        )


class _TableReader:
    def __init__(self, table: Table, options: ReadOptions, format_name: str, clock_hint: str) -> None:
        self.table, self.options, self.format_name = table, options, format_name
        shape = find_shape(table.head, [name for name in options.columns.values() if isinstance(name, str)])
        self.shape = surveyed(shape, table, options)
        self.plan = plan_columns(self.shape, options)
        roles = self.plan.roles
        self.prices = {role: index for role, index in roles.items() if role in PRICE_ROLES}
        self.prices |= {str(index): index for index in self.plan.side_by_side.values()}
        self.stamps = StampReader(roles, self.shape.filled(roles["time"]), options, self.chunks)
        self.instants = InstantReader(options.timezone, clock_hint, self._all_stamps)
        self.numbers = NumberReader(
            options.decimal, table.point_is_decimal, lambda: map(self._numeric_cells, self.chunks())
        )
        self.bar_seconds = options.bar_length
        self.warned: set[str] = set()

    def chunks(self) -> Iterator[Cells]:
        return self.table.chunks(len(self.shape.names))

    def batch(self, cells: Cells) -> Batch:
        stamps = self._stamps(cells)
        frame = stamps.select("line", "label").hstack(self.instants.read(stamps))
        frame = frame.hstack(self.numbers.read(self._numeric_cells(cells))).with_columns(
            *self._marks(cells),
            ignore=ignored_rows(cells, stamps["wall"], self.shape),
            fault=cell_faults(cells, self.shape),
        )
        warnings = [*self.plan.warnings, *cells.warnings, *self.instants.warnings]
        last_line, verdict = frame["line"][-1], judge_last_line(cells, {*self.prices.values(), self.plan.roles["time"]})
        if verdict == "cut":
            frame = frame.with_columns(fault=pl.when(line=last_line).then(pl.lit(CUT_OFF)).otherwise("fault"))
        elif verdict:
            warnings.append(f"Line {last_line} has no line end. If the file was cut off, its last number is too short.")
        ignored = dict(frame["ignore"].drop_nulls().value_counts().sort("ignore").rows())
        frame = frame.filter(pl.col("ignore").is_null()).with_columns(fault=pl.coalesce("fault", "time_fault"))
        if self.plan.side_by_side:
            frame, empty = self._one_row_for_each_symbol(frame, cells)
            ignored |= {"empty cell": empty} if empty else {}
        rows, rejected = self._typed(frame)
        if self.plan.kind == "bar":
            warnings += self._doubts_about_bars(rows, stamps)
        if "symbol" not in self.plan.roles and not self.plan.side_by_side:
            rows = rows.drop("label")
        fresh = tuple(warning for warning in warnings if warning not in self.warned)
        self.warned.update(fresh)
        return Batch(self._layout(), rows, with_text(rejected, cells), ignored, fresh)

    def _doubts_about_bars(self, bars: pl.DataFrame, stamps: pl.DataFrame) -> list[str]:
        doubts = doubts_about_length(stamps, self.options.bar_length) if self.options.bar_length else []
        if open_and_close_look_swapped(bars):
            roles = self.plan.roles
            problem = "open and close look swapped: the bars close where the bars before them opened"
            remedy = f"Name them, as in `columns = {{ open = {roles['price'] + 1}, close = {roles['open'] + 1} }}`"
            if not self.shape.header and "open" not in self.options.columns:
                raise InputError(problem, f"{remedy}, with high and low.")
            doubts.append(f"{problem.capitalize()}. {remedy}.")
        return doubts

    def _stamps(self, cells: Cells) -> pl.DataFrame:
        symbol = self.plan.roles.get("symbol")
        label = pl.lit(None, pl.String) if symbol is None else cells.column(symbol)
        return self.stamps.read(cells).with_columns(cells.frame["line"], label=label)

    def _all_stamps(self) -> Iterator[pl.DataFrame]:
        return map(self._stamps, self.chunks())

    def _numeric_cells(self, cells: Cells) -> pl.DataFrame:
        columns = self.prices | ({"size": self.plan.roles["size"]} if "size" in self.plan.roles else {})
        frame = cells.frame.select("line", **{name: cells.number(index) for name, index in columns.items()})
        if frame["line"][0] >= self.shape.first_line:
            return frame
        # A number in a title says nothing about the decimal mark.
        return frame.with_columns(
            pl.when(pl.col("line") >= self.shape.first_line).then(pl.col(pl.String)).fill_null("")
        )

    def _marks(self, cells: Cells) -> Iterator[pl.Series]:
        roles = self.plan.roles
        yield from (cells.column(roles[role]).alias(role) for role in ("venue", "condition") if role in roles)
        if "correction" in roles:
            yield (~cells.column(roles["correction"]).str.to_lowercase().is_in(_NOT_CORRECTED)).alias("corrected")

    def _one_row_for_each_symbol(self, frame: pl.DataFrame, cells: Cells) -> tuple[pl.DataFrame, int]:
        """Also the number of empty cells: a symbol need not trade whenever another does."""
        kept = cells.frame["line"].is_in(frame["line"].implode())
        parts = [
            frame.select("line", "ts", "fault", label=pl.lit(name), price=str(index)).filter(
                ~cells.column(index).filter(kept).is_in(NO_VALUE) | frame["fault"].is_not_null()
            )
            for name, index in self.plan.side_by_side.items()
        ]
        long = pl.concat(parts).sort("line", maintain_order=True)
        return long, frame.height * len(parts) - long.height

    def _typed(self, frame: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        prices = [role for role in PRICE_ROLES if role in frame.columns]
        if self.options.price_scale != 1:
            # Dividing by 10,000 gives the float that 223.82 is; multiplying by 0.0001 may miss it, and polars
            # turns a division by a constant into that.
            divisor = pl.Series(np.full(frame.height, float(f"{1 / self.options.price_scale:.15g}")))
            frame = frame.with_columns(frame[role] / divisor for role in prices)
        # A trade stands without the quote beside it.
        needed = ["price"] if self.plan.kind == "trade" else prices
        faults = [
            pl.when(~pl.col(role).is_finite().fill_null(False)).then(pl.lit(f"unreadable {role}")) for role in needed
        ]
        if self.plan.kind == "bar":
            faults.append(pl.when(contradicts(prices)).then(pl.lit(CONTRADICTION)))
        frame = frame.with_columns(reason=pl.coalesce("fault", *faults))
        rejected = frame.filter(pl.col("reason").is_not_null())
        rows = frame.filter(pl.col("reason").is_null()).with_columns(kind=pl.lit(self.plan.kind))
        if self.plan.kind == "quote":
            rows = rows.with_columns(price=pl.col("bid") / 2 + pl.col("ask") / 2)
        if self.plan.kind == "bar":
            if rows.height and not self.bar_seconds:
                self.bar_seconds = detect_bar_seconds(self._all_stamps())
            shift = (self.bar_seconds or 0) * SECOND if self.options.bar_stamp == "end" else 0
            rows = rows.with_columns(ts=pl.col("ts") - shift, bar_seconds=pl.lit(self.bar_seconds))
        typed = (pl.col(name).cast(dtype) for name, dtype in ROW_SCHEMA.items() if name in rows.columns)
        return rows.select(typed), rejected

    def _layout(self) -> Layout:
        columns = {role: self.shape.names[index] or index + 1 for role, index in self.plan.roles.items()}
        details = {
            **self.table.details,
            "header": self.shape.header_in_words,
            "columns": ", ".join(f"{role} = {column}" for role, column in columns.items()),
            "kind": self.plan.kind,
            "decimal": self.numbers.mark or ".",
            **self.stamps.details,
        }
        if self.plan.side_by_side:
            details["symbols"] = ", ".join(self.plan.side_by_side)
        if self.plan.kind == "bar":
            details |= {"bar_length": f"{self.bar_seconds}s", "bar_stamp": self.options.bar_stamp}
        return Layout(self.format_name, self.instants.clock_in_words, details)
