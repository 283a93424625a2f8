"""The cells of a table to instants and numbers, chunk by chunk, as a plan says."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, starmap

import polars as pl

from hfvol_dagster.calendars import DAY, HOUR
from hfvol_dagster.cleaning.taq import is_corrected
from hfvol_dagster.readers.notation.numbers import NumberReader, show_decimal_point
from hfvol_dagster.readers.options import PRICE_ROLES, ReadOptions
from hfvol_dagster.readers.roles import NO_VALUE, Plan, Shape, wanted_values
from hfvol_dagster.readers.table import Cells, PlainCells, Table, by_distinct
from hfvol_dagster.readers.values.instants import InstantReader
from hfvol_dagster.readers.values.nights import on_calendar_dates
from hfvol_dagster.readers.values.strays import (
    CUT_OFF,
    MAYBE_CUT_OFF,
    cell_faults,
    ignored_rows,
    judge_last_line,
    with_unwanted,
    without_ignored,
)
from hfvol_dagster.readers.values.timestamps import TimestampReader
from hfvol_dagster.threads import ahead

_TIMESTAMP_ROLES = ("date", "time", "symbol", "millisecond", "am_pm")


@dataclass(frozen=True)
class Values:
    """The records of one chunk, whole or damaged."""

    frame: pl.DataFrame
    """`line`, `wall`, `offset`, `ts` and a column for each role. `fault` is there if a record has one. A price that
    some records lack has a twin such as `no price`, which tells an empty cell from an unreadable one."""
    chunk: Cells
    cells: Cells
    """What was needed of the chunk."""
    ignored: dict[str, int]
    warnings: list[str]

    def texts(self, columns: Set[int]) -> dict[int, pl.Series]:
        """Further columns, with a cell for each record."""
        is_at_hand = all(str(index) in self.cells.frame.columns for index in columns)
        cells = self.cells if is_at_hand else self.chunk.only(columns)
        rows = cells.frame["line"].search_sorted(self.frame["line"])
        return {index: cells.column(index)[rows] for index in sorted(columns)}


@dataclass(eq=False)
class ValueReader:
    table: Table
    shape: Shape
    plan: Plan
    options: ReadOptions
    clock_hint: str = ""
    calendar: str | None = None
    also_read: set[int] = field(default_factory=set)
    """Columns without a role that `Values.texts` will be asked for."""

    def __post_init__(self) -> None:
        roles, options, plan = self.plan.roles, self.options, self.plan
        self._numeric = {role: roles[role] for role in plan.numeric_roles if role in roles}
        self._numeric |= {str(index): index for own in plan.side_by_side.values() for index in own.values()}
        self.where = wanted_values(self.shape, options)
        self.timestamps = TimestampReader(roles, self.shape.filled(roles["time"]), options, self._time_cells)
        self.instants = InstantReader(options.timezone, self.clock_hint, self._all_timestamps)
        self.numbers = NumberReader(
            options.decimal,
            self.table.point_is_decimal,
            lambda: map(self._numeric_cells, self._chunks()),
            options.price_notation,
        )
        self._current: tuple[Cells, pl.DataFrame] | None = None
        self._unread: Iterator[Cells] | None = None

    @cached_property
    def first(self) -> Values:
        """The first chunk, by which the table is judged. It shows the decimal mark, and its header is no number."""
        self._unread = self._chunks()
        chunk, header = next(self._unread), self.shape.header
        if header and header.line == 1 and self._expects_decimal_point():
            # Below the header, every column of a clean chunk has one type.
            cells = chunk.without_first_line().only(self._text_columns, set(self._numeric.values()))
            if isinstance(cells, PlainCells) and cells.frame["line"][0] > header.line:
                self.numbers.mark = "."
                return self._typed(chunk, cells, headers=1)
        return self._typed(*self._with_needed(chunk, has_header=bool(header)))

    def __iter__(self) -> Iterator[Values]:
        """All chunks from the top. It can be called again while an earlier call is running."""
        first = self.first
        later, self._unread = self._unread or islice(self._chunks(), 1, None), None
        yield first
        yield from starmap(self._typed, ahead(self._with_needed, later, threads=1))

    def _chunks(self) -> Iterator[Cells]:
        return self.table.chunks(len(self.shape.names))

    @property
    def _text_columns(self) -> set[int]:
        own = {index for role, index in self.plan.roles.items() if role not in self._numeric}
        return own | self.where.keys() | self.also_read

    def _expects_decimal_point(self) -> bool:
        if self.plan.side_by_side:
            return False
        if self.numbers.mark:
            return self.numbers.mark == "."
        return show_decimal_point({cell for index in self._numeric.values() for cell in self.shape.sample[index][:50]})

    def _with_needed(self, chunk: Cells, has_header: bool = False) -> tuple[Cells, Cells]:
        texts, numbers = self._text_columns, set(self._numeric.values())
        if self.numbers.mark != "." or self.plan.side_by_side or has_header:
            return chunk, chunk.only(texts | numbers)
        return chunk, chunk.only(texts, numbers)

    def _typed(self, chunk: Cells, cells: Cells, headers: int = 0) -> Values:
        """Types `cells`, which are what is needed of `chunk`, less so many `headers`."""
        timestamps = self._timestamps(cells)
        self._current = chunk, timestamps
        columns = [*timestamps, *self.instants.read(timestamps), *self._numbers(cells), *self._codes(cells)]
        self._current = None
        if (faults := cell_faults(cells, self.shape)) is not None:
            columns.append(faults)
        frame, warnings = pl.DataFrame(columns), [*cells.warnings, *self.instants.warnings]
        watched = {index for role, index in self._numeric.items() if role != "size"} | {self.plan.roles["time"]}
        last_line, verdict = frame["line"][-1], judge_last_line(cells, watched)
        if verdict == "cut":
            frame = frame.with_columns(cut_fault=pl.when(line=last_line).then(pl.lit(CUT_OFF)))
        elif verdict:
            warnings.append(MAYBE_CUT_OFF.format(last_line))
        reasons = with_unwanted(ignored_rows(cells, frame["wall"], self.shape), cells, self.where, faults)
        frame, ignored = without_ignored(frame, reasons)
        if headers:
            ignored = dict(sorted({**ignored, "header": headers}.items()))
        frame = _with_first_fault(frame)
        if self.plan.side_by_side:
            frame, empty = self._one_row_for_each_symbol(frame)
            ignored |= {"empty cell": empty} if empty else {}
        return Values(frame, chunk, cells, ignored, warnings)

    def _timestamps(self, cells: Cells) -> pl.DataFrame:
        """`line`, what `TimestampReader` gives and, if the table has symbols, `label`."""
        roles, timestamps = self.plan.roles, self.timestamps.read(cells)
        wall = self._completed(timestamps["wall"], cells).alias("wall")
        labels = [cells.column(roles["symbol"]).alias("label")] if "symbol" in roles else []
        return pl.DataFrame([cells.frame["line"], wall, *timestamps.drop("wall"), *labels])

    def _completed(self, wall: pl.Series, cells: Cells) -> pl.Series:
        """The clock's readings with the parts that stand in other columns, and on the dates when they happened."""
        roles = self.plan.roles
        if "am_pm" in roles:
            afternoon = cells.column(roles["am_pm"]).str.contains("[pP]").cast(pl.Int64)
            wall = wall // DAY * DAY + wall % (12 * HOUR) + afternoon * 12 * HOUR
        if "millisecond" in roles:
            milliseconds = cells.column(roles["millisecond"]).cast(pl.Int64, strict=False)
            wall = wall + milliseconds.fill_null(0).clip(0, 999) * 1000
        return wall if self.plan.evening is None else on_calendar_dates(wall, self.plan.evening, self.calendar)

    def _for_timestamps(self, chunk: Cells) -> Cells:
        return chunk.only({index for role, index in self.plan.roles.items() if role in _TIMESTAMP_ROLES})

    def _time_cells(self) -> Iterator[Cells]:
        return map(self._for_timestamps, self._chunks())

    def _all_timestamps(self) -> Iterator[pl.DataFrame]:
        for chunk in self._chunks():
            # A small file is one chunk, the very one that is being read.
            if self._current and self._current[0] is chunk:
                yield self._current[1]
            else:
                yield self._timestamps(self._for_timestamps(chunk))

    def _numeric_cells(self, cells: Cells) -> pl.DataFrame:
        frame = pl.DataFrame([cells.frame["line"], *(cells.number(i).alias(name) for name, i in self._numeric.items())])
        if frame["line"][0] >= self.shape.first_line:
            return frame
        # A number in a title says nothing about the decimal mark.
        return frame.with_columns(
            pl.when(pl.col("line") >= self.shape.first_line).then(pl.col(pl.String)).fill_null("")
        )

    def _numbers(self, cells: Cells) -> Iterator[pl.Series]:
        written = self._numeric_cells(cells)
        for column in self.numbers.read(written):
            yield column
            if column.has_nulls() and column.name != "size":
                own = written[column.name]
                yield (own.is_in(NO_VALUE) if own.dtype == pl.String else own.is_null()).alias(f"no {column.name}")

    def _codes(self, cells: Cells) -> Iterator[pl.Series]:
        roles = self.plan.roles
        yield from (cells.column(roles[role]).alias(role) for role in ("venue", "condition", "type") if role in roles)
        if "correction" in roles:
            yield by_distinct(cells.column(roles["correction"]), is_corrected).alias("corrected")

    def _one_row_for_each_symbol(self, frame: pl.DataFrame) -> tuple[pl.DataFrame, int]:
        """Turn a wide table into a long one, and count the prices that were empty: symbols need not trade together."""
        shared = [name for name in frame.columns if not name.removeprefix("no ").isdigit()]
        is_sound = pl.col("fault").is_null() if "fault" in shared else pl.lit(True)
        parts = []
        for symbol, own in self.plan.side_by_side.items():
            lacks = [f"no {index}" for role, index in own.items() if role in PRICE_ROLES]
            rows = frame.remove(pl.all_horizontal(lacks) & is_sound) if set(lacks) <= set(frame.columns) else frame
            parts.append(rows.select(*shared, label=pl.lit(symbol), **{role: str(i) for role, i in own.items()}))
        long = pl.concat(parts).sort("line", maintain_order=True)
        return long, frame.height * len(parts) - long.height


def _with_first_fault(frame: pl.DataFrame) -> pl.DataFrame:
    """Put the first of each row's faults in `fault`, or drop that column if no row has any."""
    names = [name for name in ("cut_fault", "fault", "time_fault") if name in frame.columns and frame[name].count()]
    if names:
        return frame.with_columns(fault=pl.coalesce(names))
    return frame.drop("fault") if "fault" in frame.columns else frame
