"""What a rule is given: the rows that it judges, and their day."""

from dataclasses import dataclass, field

import numpy as np

from hfvol_dagster.calendars import MINUTE, Session
from hfvol_dagster.cleaning.columns import BAR, NULL, QUOTE, Columns
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.schema import Bools, Floats, Ints

# Prices lie on a grid, so they often meet a threshold exactly. Rounding must not decide those cases.
SLACK = 1 + 1e-9
SCATTERED_SHARE = 0.03


class NotApplicable(Exception):
    """The rule is skipped, for the reason given."""


class MissingColumn(NotApplicable):
    """The rule is skipped because the data lacks what it needs."""


@dataclass
class Ticks:
    """One day's rows of one kind, in time order. A rule may replace an array, but never writes into one."""

    kind: int
    seq: np.ndarray
    """Positions among the day's raw rows."""
    ts: Ints
    price: Floats
    bid: Floats | None = None
    ask: Floats | None = None

    def __len__(self) -> int:
        return len(self.seq)

    def without(self, faulty: Bools | None) -> "Ticks":
        if faulty is None or not (count := np.count_nonzero(faulty)):
            return self
        # A mask copies whole runs at once, but is slower than positions where the runs are short.
        rows = np.flatnonzero(~faulty) if count > SCATTERED_SHARE * len(faulty) else ~faulty
        bid, ask = (None if side is None else side[rows] for side in (self.bid, self.ask))
        return Ticks(self.kind, self.seq[rows], self.ts[rows], self.price[rows], bid, ask)

    def sides(self) -> tuple[Floats, Floats]:
        if self.bid is None or self.ask is None:
            raise MissingColumn("no bid and ask columns")
        return self.bid, self.ask

    def set_sides(self, bid: Floats, ask: Floats, repriced: Bools) -> None:
        self.bid, self.ask = bid, ask
        if repriced.any():
            self.price = np.where(repriced, (bid + ask) / 2, self.price)


@dataclass
class Day:
    """What a rule may consult beside the rows that it judges."""

    columns: Columns
    session: Session | None
    options: CleaningOptions
    clean: dict[int, Ticks] = field(default_factory=dict)
    """The kinds cleaned so far. Quotes come before trades."""
    consolidated: bool = False
    """Whether the quotes were found to be the best bid and ask across venues."""
    opening_quotes: bool = False
    """Whether quote rows replace the first minutes' trades."""
    repriced: Ints | None = None
    """The trades of the first minutes that took the mid of their own bid and ask."""

    def raw(self, kind: int) -> Ticks:
        own = self.columns["kind"] == kind
        whole = own.all()
        seq = np.arange(len(own), dtype=np.int32) if whole else np.flatnonzero(own)
        rows = slice(None) if whole else seq
        ticks = Ticks(kind, seq, self.columns["ts"][rows], self.columns["price"][rows])
        if kind != BAR and "bid" in self.columns:
            bid, ask = self.columns["bid"][rows], self.columns["ask"][rows]
            if not (np.isnan(bid).all() and np.isnan(ask).all()):
                ticks.set_sides(bid, ask, np.isnan(ticks.price) & (kind == QUOTE))
        return ticks

    def values(self, name: str, ticks: Ticks) -> np.ndarray:
        """A column at these rows. One of codes or flags may be absent, and is then all NULL."""
        if name not in self.columns:
            return np.full(len(ticks), NULL, dtype=np.int8)
        column = self.columns[name]
        return column if len(ticks) == len(column) else column[ticks.seq]

    def flagged(self, name: str, raw: Ticks, label: str) -> Bools:
        # The column's absence is judged on this day's rows of this kind, so that it is the same in any batch.
        flags = self.values(name, raw)
        if flags.max() == NULL:
            raise MissingColumn(f"no {label} column")
        return flags == 1

    def ends(self, ticks: Ticks) -> Ints:
        """When each price held: a tick's timestamp, a bar's end."""
        return ticks.ts + self.values("length", ticks) if ticks.kind == BAR and "length" in self.columns else ticks.ts

    @property
    def opening_end(self) -> int:
        return (self.session.open if self.session else 0) + round(self.options.opening_quote_minutes * MINUTE)
