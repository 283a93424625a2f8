"""The arrays that the rules work on. Frames are converted once, for any number of days."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from hfvol_dagster.calendars import SECOND, Session
from hfvol_dagster.cleaning.options import CleaningOptions
from hfvol_dagster.errors import InputError
from hfvol_dagster.schema import Bools, Floats, Ints

KINDS = ("trade", "quote", "bar")
TRADE, QUOTE, BAR = range(3)
# Prices lie on a grid, so they often meet a threshold exactly. Rounding must not decide those cases.
SLACK = 1 + 1e-9

Columns = dict[str, np.ndarray]
"""NaN stands for NULL. A column without any value may be left out."""


class NotApplicable(Exception):
    """The rule is skipped, for the reason given."""


class MissingColumn(NotApplicable):
    """The rule is skipped because the data lacks what it needs."""


@dataclass(frozen=True)
class Ticks:
    """One day's surviving rows of one kind, in time order."""

    kind: int
    seq: Ints
    """Positions among the day's raw rows."""
    ts: Ints
    price: Floats
    bid: Floats | None = None
    ask: Floats | None = None

    def __len__(self) -> int:
        return len(self.seq)

    def take(self, rows: np.ndarray) -> "Ticks":
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows  # a scattered mask is slow, once for each array
        bid, ask = (None if side is None else side[rows] for side in (self.bid, self.ask))
        return Ticks(self.kind, self.seq[rows], self.ts[rows], self.price[rows], bid, ask)

    def without(self, faulty: Bools) -> "Ticks":
        return self.take(~faulty) if faulty.any() else self

    def sides(self) -> tuple[Floats, Floats]:
        if self.bid is None or self.ask is None:
            raise MissingColumn("no bid and ask columns")
        return self.bid, self.ask

    def with_sides(self, bid: Floats, ask: Floats, changed: Bools) -> "Ticks":
        return replace(self, bid=bid, ask=ask, price=np.where(changed, (bid + ask) / 2, self.price))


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
        seq = np.flatnonzero(self.columns["kind"] == kind)
        rows = slice(None) if len(seq) == len(self.columns["kind"]) else seq
        ticks = Ticks(kind, seq, self.columns["ts"][rows], self.columns["price"][rows])
        if kind == BAR or "bid" not in self.columns:
            return ticks
        bid, ask = self.columns["bid"][rows], self.columns["ask"][rows]
        if np.isnan(bid).all() and np.isnan(ask).all():
            return ticks
        return ticks.with_sides(bid, ask, np.isnan(ticks.price) & (kind == QUOTE))

    def values(self, name: str, ticks: Ticks) -> np.ndarray:
        """A column at these rows, NaN where it is absent."""
        return self.columns[name][ticks.seq] if name in self.columns else np.full(len(ticks), np.nan)

    def require(self, name: str, ticks: Ticks, label: str) -> np.ndarray:
        # Judged on this day's rows of this kind, so that the verdict is the same in any batch.
        if name not in self.columns or (np.isnan(self.columns[name]) | (self.columns["kind"] != ticks.kind)).all():
            raise MissingColumn(f"no {label} column")
        return self.columns[name][ticks.seq]

    def ends(self, ticks: Ticks) -> Ints:
        """When each price held: a tick's stamp, a bar's end."""
        return ticks.ts + self.columns["length"][ticks.seq] if ticks.kind == BAR else ticks.ts

    @property
    def opening_end(self) -> int:
        return (self.session.open if self.session else 0) + round(self.options.opening_quote_minutes * 60 * SECOND)


def to_columns(raw: pl.DataFrame, options: CleaningOptions) -> Columns:
    if "ts" not in raw or raw["ts"].has_nulls() or not ("price" in raw or ("bid" in raw and "ask" in raw)):
        raise InputError("the rows to clean lack stamps or prices", "Give every row a ts, and a price or bid and ask.")
    present = {column.name: column for column in raw if column.null_count() < raw.height}

    def numbers(name: str) -> Floats:
        return present[name].cast(pl.Float64).to_numpy() if name in present else np.full(raw.height, np.nan)

    columns: Columns = {"ts": raw["ts"].cast(pl.Datetime("us")).to_physical().to_numpy(), "price": numbers("price")}
    columns |= {name: numbers(name) for name in ("open", "high", "low", "corrected") if name in present}
    if "bid" in present or "ask" in present:
        columns |= {"bid": numbers("bid"), "ask": numbers("ask")}
    columns["length"] = np.zeros(raw.height, dtype=np.int64)
    if "bar_seconds" in present:
        columns["length"] = present["bar_seconds"].fill_null(0).cast(pl.Int64).to_numpy() * SECOND
    if "kind" in present:
        columns["kind"] = np.full(raw.height, -1, dtype=np.int8)
        for kind, name in enumerate(KINDS):
            columns["kind"][present["kind"].eq_missing(name).to_numpy()] = kind
    else:
        columns["kind"] = np.where(columns["length"] > 0, BAR, TRADE if "price" in raw else QUOTE)
    if "venue" in present:
        names, columns["venue"] = _coded(present["venue"])
        columns["chosen_venue"] = columns["venue"] == (names.index(options.venue) if options.venue in names else -1)
    if "condition" in present:
        names, codes = _coded(present["condition"])
        letters = (set(re.sub(r"""[\s,;|'"\[\]]""", "", name)) for name in names)
        irregular = np.array([*(not found <= set(options.regular_conditions) for found in letters), np.nan], np.float32)
        columns["irregular"] = irregular[np.where(np.isnan(codes), -1, codes).astype(np.int64)]
    return columns


def _coded(texts: pl.Series) -> tuple[list[str], np.ndarray]:
    """The distinct texts in sorted order, and each row's place among them."""
    texts = texts.cast(pl.String)
    names = texts.unique().drop_nulls().sort()
    return names.to_list(), texts.cast(pl.Enum(names)).to_physical().cast(pl.Float32).to_numpy()
