"""The general reader: a table of cells, from any container, to typed rows."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.readers.batch import CONSTANT, Batch, Layout, in_row_schema, scaled
from hfvol_dagster.readers.kind import (
    CONTRADICTION,
    FILLERS,
    BarTable,
    SplitWatcher,
    as_ticks,
    constant_names,
    contradicts,
    judge,
)
from hfvol_dagster.readers.notation.numbers import all_finite
from hfvol_dagster.readers.options import PRICE_ROLES, ReadOptions
from hfvol_dagster.readers.roles import find_shape, plan_columns, surveyed
from hfvol_dagster.readers.rows.rejections import Rejections
from hfvol_dagster.readers.table import Table
from hfvol_dagster.readers.values import ValueReader, Values, with_text, without_ignored
from hfvol_dagster.schema import repeated

_REMEDIES = {
    "unreadable time": "A timestamp needs a date and a time of day. Say where they are or how they are written, as in "
    '`columns = { date = 1, time = 2 }`, `date_order = "dmy"` or `time_format = "%Y-%m-%d %H:%M:%S"`.',
    "time outside": 'Say how timestamps are written, as in `epoch_unit = "ms"` or `date_order = "dmy"`.',
    "cells": 'Set the separator, as in `separator = ";"`. Numbers with a decimal comma need quotes between commas.',
    "unreadable": 'Check the columns and the decimal mark, as in `columns = { price = 2 }` and `decimal = ","`.',
    "": 'Check the clock, as in `timezone = "UTC"`.',
}


def read_table(
    table: Table, options: ReadOptions, format_name: str, clock_hint: str = "", calendar: str | None = None
) -> Iterator[Batch]:
    """Read any table of trades, quotes or bars. `clock_hint` is added to the message that asks for `timezone`."""
    shape = find_shape(table.head, [name for name in options.columns.values() if isinstance(name, str)])
    shape = surveyed(shape, table, options)
    reader = ValueReader(table, shape, plan_columns(shape, options), options, clock_hint, calendar)
    rejections, ignored = Rejections(), Counter[str]()
    for batch in _Rows(reader, format_name).batches():
        rejections.add(batch.rows, batch.rejected)
        ignored.update(batch.ignored)
        if rejections.is_hopeless:
            break
        yield batch
    kept, reasons = rejections.kept, rejections.reasons
    if not kept and not reasons and not ignored.keys() & FILLERS:
        remedy = "Check `where`." if options.where else "Check that it holds trades, quotes or bars."
        raise InputError("it has no row with a time and a price", remedy)
    # The bars that happen to fit are no better than the many that do not.
    if reasons[CONTRADICTION] > 5 + kept / 10 or reasons[CONTRADICTION] > kept:
        raise rejections.error(
            f"in {reasons[CONTRADICTION]:,} bars,",
            CONTRADICTION,
            "Name the columns, as in `columns = { open = 2, close = 3, high = 4, low = 5 }`. To read the closes alone, "
            'name them as in `columns = { price = 5 }`, with `bar_length = "1min"`.',
        )
    rejections.refuse_majority("cannot be read", _REMEDIES)


class _Rows:
    """Turns each chunk's values into a batch, as the table was judged."""

    def __init__(self, reader: ValueReader, format_name: str) -> None:
        sample, self._decisions = judge(reader)
        self._reader, self._plan, self._format_name = sample.reader, sample.plan, format_name
        self._bars = BarTable(sample) if self._plan.kind == "bar" else None
        self._watch, self._constants = SplitWatcher(sample), constant_names(sample)
        self._reader.also_read = self._watch.columns
        self._kinds: set[str] = set()
        self._warned: set[str] = set()

    def batches(self) -> Iterator[Batch]:
        for values in self._reader:
            self._watch.add(values)
            yield self._batch(values)
        self._watch.refuse_splits()
        if self._bars:
            self._bars.finish()

    def _batch(self, values: Values) -> Batch:
        bars, ignored = self._bars, Counter(values.ignored)
        frame = _drop_ignored(bars.without_gaps(values.frame) if bars else as_ticks(values.frame, self._plan), ignored)
        frame = scaled(frame, [role for role in PRICE_ROLES if role in frame.columns], self._reader.options.price_scale)
        rows, rejected = frame, pl.DataFrame()
        if faults := list(self._faults(frame)):
            frame = frame.with_columns(reason=pl.coalesce(faults))
            rows, rejected = frame.filter(pl.col("reason").is_null()), frame.filter(pl.col("reason").is_not_null())
        rows = _drop_ignored(bars.bars(rows), ignored) if bars else rows
        warnings = dict.fromkeys([*self._plan.warnings, *values.warnings, *(bars.warnings if bars else ())])
        fresh = tuple(warning for warning in warnings if warning not in self._warned)
        self._warned.update(fresh)
        rows = in_row_schema([*rows, *self._kind_and_mid(rows)])
        return Batch(self._layout(), rows, with_text(rejected, values.cells), dict(ignored), fresh)

    def _faults(self, frame: pl.DataFrame) -> Iterator[pl.Expr]:
        """Each gives the reason to reject a row, or NULL."""
        if "fault" in frame.columns:
            yield pl.col("fault")
        kind = pl.col("kind") if "kind" in frame.columns else pl.lit(self._plan.kind)
        may_lack_a_side = "kind" in frame.columns or self._plan.has_gaps
        for role in PRICE_ROLES:
            if role in frame.columns and (frame[role].has_nulls() or not all_finite(frame[role])):
                is_unfit = ~pl.col(role).is_finite().fill_null(False)
                # A trade stands without the quote beside it.
                is_unfit &= (kind == "quote") if role in ("bid", "ask") else (kind != "quote")
                if role in ("bid", "ask") and may_lack_a_side:
                    is_lacking = pl.col(f"no {role}") if f"no {role}" in frame.columns else pl.col(role).is_null()
                    is_unfit &= ~is_lacking | (pl.col("bid").is_null() & pl.col("ask").is_null())
                yield pl.when(is_unfit).then(pl.lit(f"unreadable {role}"))
        if self._bars and (is_contradictory := contradicts(frame)).any():
            yield pl.when(is_contradictory).then(pl.lit(CONTRADICTION))

    def _kind_and_mid(self, rows: pl.DataFrame) -> Iterator[pl.Series]:
        is_mixed = "kind" in rows.columns
        self._kinds.update(rows["kind"].unique() if is_mixed else [self._plan.kind])
        if not is_mixed:
            yield repeated("kind", self._plan.kind, pl.String(), rows.height)
        if is_mixed or self._plan.kind == "quote":
            mid = (rows["bid"] / 2 + rows["ask"] / 2).alias("price")
            yield mid.zip_with(rows["kind"] == "quote", rows["price"]) if is_mixed else mid

    def _layout(self) -> Layout:
        reader, plan = self._reader, self._plan
        columns = {role: reader.shape.names[index] or index + 1 for role, index in plan.roles.items()}
        details = {
            **reader.table.details,
            "header": reader.shape.header_in_words,
            "columns": ", ".join(f"{role} = {column}" for role, column in columns.items()),
            "kind": " and ".join(sorted(self._kinds)) or plan.kind,
            "decimal": reader.numbers.mark or ".",
            **reader.timestamps.details,
        }
        details |= {f"{CONSTANT}{column}": value for column, value in self._constants.items()}
        if plan.side_by_side:
            details["symbols"] = ", ".join(plan.side_by_side)
        if self._bars:
            details |= {"bar_length": f"{self._bars.seconds}s", "bar_stamp": self._bars.bar_stamp}
        decisions = (*self._decisions, *(self._bars.decisions if self._bars else ()))
        return Layout(self._format_name, reader.instants.clock_in_words, details, decisions)


def _drop_ignored(frame: pl.DataFrame, counts: Counter[str]) -> pl.DataFrame:
    """Drop the rows with a reason to `ignore` them, and add them to `counts`. Damaged rows stay, to be rejected."""
    if "ignore" not in frame.columns:
        return frame
    reasons = frame["ignore"]
    if "fault" in frame.columns:
        reasons = reasons.set(frame["fault"].is_not_null(), None)
    frame, more = without_ignored(frame.drop("ignore"), reasons)
    counts.update(more)
    return frame
