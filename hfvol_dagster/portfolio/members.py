"""Several symbols' daily returns on common days, so that no move is lost where their days differ."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from hfvol_dagster.calendars import as_days
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.schema import Bools, Column, Floats, Ints, conform

FIRST_DAY, OK, INCOMPLETE, MOVE_LEFT_OUT = "first_day", "ok", "incomplete", "move_left_out"
MEMBER_COLUMNS = (
    Column("date", "The book's day: a date on which every member's calendar is open.", "DATE"),
    Column("symbol", "The member.", "VARCHAR"),
    Column(
        "status", "ok, first_day, move_left_out, or no_price where this member makes the day incomplete.", "VARCHAR"
    ),
    Column("close", "The member's last price so far."),
    Column("return_cc", "Its log return from the book's previous day, where both closes are known."),
    Column("return_since_close", "Its log return from the book's last complete day. NULL on an incomplete day."),
    Column("days_since_close", "The book's days that this return spans.", "INTEGER"),
    Column(
        "own_days", "The member's own trading days that it spans, which are more after another's holiday.", "INTEGER"
    ),
    Column("left_out", "The move that this return leaves out as a suspected split or change of units."),
    Column("move", "Its log return between its last prices at the book's previous day and at this one; 0 without any."),
)
_DAY_COLUMNS = (
    Column("date", "", "DATE"),
    Column("status", "", "VARCHAR"),
    *(Column(name, "") for name in ("close", "return_oc", "return_cc", "return_since_close", "suspect_return")),
)


@dataclass(frozen=True)
class BookDays:
    """The members' returns on the book's T days, as arrays with a row for each day and a column for each member.

    Attributes:
        members: Their names.

    Example:
        >>> from hfvol_dagster.portfolio import BookDays, align_members
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days = {"A": simulate_measures(60), "B": simulate_measures(60).head(59)}
        >>> rows = align_members(days, days["A"]["date"])
        >>> book = BookDays.of(rows, ["A", "B"])
        >>> book.returns.shape, book.statuses[-2:]
        ((60, 2), ['ok', 'incomplete'])
    """

    members: tuple[str, ...]
    dates: np.ndarray
    """As datetime64[D]."""
    returns: Floats
    """Log returns since the last complete day. The first row is NaN, and so is that of an incomplete day."""
    spans: Ints
    """How many of the book's days each row of returns spans; 0 where there is none."""
    closes: Floats
    """The last price so far."""
    statuses: list[str]
    """For each day: "ok"; "first_day", which returns start from; "incomplete", where a member has no price;
    or "move_left_out", where a member's overnight move looks like a split or is unknown."""

    @classmethod
    @takes_pandas
    def of(cls, rows: pl.DataFrame, members: Sequence[str]) -> "BookDays":
        """Make it from the rows of `align_members`."""
        n = len(members)
        returns, closes = (rows[name].to_numpy().reshape(-1, n) for name in ("return_since_close", "close"))
        own = rows["status"].to_numpy().reshape(-1, n)
        causes = [(own == status).any(axis=1) for status in (FIRST_DAY, "no_price", MOVE_LEFT_OUT)]
        statuses = np.select(causes, [FIRST_DAY, INCOMPLETE, MOVE_LEFT_OUT], OK).tolist()
        spans = rows["days_since_close"].fill_null(0).to_numpy()[::n].astype(np.int64)
        return cls(tuple(members), rows["date"].to_numpy()[::n], returns, spans, closes, statuses)


@takes_pandas
def align_members(days: Mapping[str, pl.DataFrame], dates: Sequence[dt.date]) -> pl.DataFrame:
    """Put the members' daily returns on the book's days.

    The book starts on the first day on which every member has a price. A member's return on a complete day is the sum
    of its own since the last complete one, so a holiday or a hole only delays a move.

    Args:
        days: Each member's rows of `realized_measures`, by name.
        dates: The days on which all their markets are open.

    Returns:
        A polars frame with a row for each day and member, in that order. `return_since_close` is a decimal log return.

    Example:
        >>> from hfvol_dagster.portfolio import align_members
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> days = {"A": simulate_measures(60), "B": simulate_measures(60).head(59)}
        >>> rows = align_members(days, days["A"]["date"])
        >>> rows.tail(2).select("symbol", "status").rows()
        [('A', 'ok'), ('B', 'no_price')]
    """
    book = as_days(dates)
    members = {name: _Member(conform(rows, _DAY_COLUMNS)) for name, rows in days.items()}
    priced = np.array([np.isin(book, member.dates) for member in members.values()])
    complete = np.flatnonzero(priced.all(axis=0))
    if not len(complete):
        return conform(pl.DataFrame(), MEMBER_COLUMNS)
    book, priced, complete = book[complete[0] :], priced[:, complete[0] :], complete - complete[0]
    parts = [
        member.on(book, complete, own).with_columns(symbol=pl.lit(name))
        for (name, member), own in zip(members.items(), priced, strict=True)
    ]
    return conform(pl.concat(parts).sort("date", maintain_order=True), MEMBER_COLUMNS)


class _Member:
    def __init__(self, days: pl.DataFrame) -> None:
        self._trading_dates = days.filter(pl.col("status") != "closed")["date"].to_numpy()
        days = days.filter(pl.col("status") != "closed", pl.col("close").is_not_null())
        self.dates, self._closes = days["date"].to_numpy(), days["close"].to_numpy()
        known = days["return_since_close"]
        # Across a split, a change of units or a roll without a common close, the day's own hours are still sound.
        by_day = days.select(pl.when(pl.col("status") != "scale_break").then("return_oc")).to_series()
        self._moves = known.fill_null(by_day).fill_null(0).to_numpy()
        self._is_partial, self._lacks_cc = known.is_null().to_numpy(), days["return_cc"].is_null().to_numpy()
        self._left_out = np.nan_to_num(days["suspect_return"].to_numpy() - self._moves)

    def on(self, book: np.ndarray, complete: Ints, is_priced: Bools) -> pl.DataFrame:
        ends = np.searchsorted(self.dates, book[complete], side="right")

        def summed(values: Floats | Bools) -> Floats:
            """Over the member's days since the complete day before. NaN on the book's other days."""
            sums = np.full(len(book), np.nan)
            sums[complete[1:]] = np.add.reduceat(np.append(values, 0.0), ends)[:-1]
            return sums

        spans, own_days = np.full((2, len(book)), np.nan)
        spans[complete[1:]] = np.diff(complete)
        own_days[complete[1:]] = np.diff(np.searchsorted(self._trading_dates, book[complete]))
        returns, left_out = summed(self._moves), summed(self._left_out)
        causes = [np.arange(len(book)) == 0, ~is_priced, summed(self._is_partial) > 0]
        so_far = np.searchsorted(self.dates, book, side="right")
        moves = np.add.reduceat(np.append(self._moves, 0.0), so_far)[:-1]
        columns = {
            "date": book,
            "status": np.select(causes, [FIRST_DAY, "no_price", MOVE_LEFT_OUT], OK),
            "close": self._closes[so_far - 1],
            "return_cc": np.where((spans == 1) & (summed(self._lacks_cc) == 0), returns, np.nan),
            "return_since_close": returns,
            "days_since_close": spans,
            "own_days": own_days,
            "left_out": np.where(left_out != 0, left_out, np.nan),
            "move": np.append(np.nan, np.where(np.diff(so_far) > 0, moves, 0.0)),
        }
        return pl.DataFrame([pl.Series(name, values, nan_to_null=True) for name, values in columns.items()])
