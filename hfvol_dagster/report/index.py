"""The rows of the index: each symbol's and portfolio's figures, and why it needs attention."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import polars as pl

from hfvol_dagster.report.blocks import Tone
from hfvol_dagster.report.outside import NOTABLE_EVENT
from hfvol_dagster.report.record import Record
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import counted, number

SPARK_DAYS, SPARK_WIDTH, SPARK_HEIGHT = 60, 118, 28
NOTABLE_RISE = 0.25


class Urgency(IntEnum):
    """Rows are ordered by their most urgent reason. Figures that cannot be relied on come before bad news."""

    NO_VAR = 1
    EVENT = 2
    RISE = 3
    NOTICES = 4
    FAILS = 5
    BREACH = 6
    LATE = 7
    STALE = 8
    FAILED = 9


class Reason(NamedTuple):
    urgency: Urgency
    text: str
    anchor: str = ""
    """The section of the report that says more."""

    @property
    def tone(self) -> Tone:
        return "bad" if self.urgency in (Urgency.FAILED, Urgency.BREACH, Urgency.FAILS) else "warn"


@dataclass(frozen=True)
class Entry:
    """A symbol or portfolio on the index."""

    name: str
    kind: str
    report: Row | None
    """Its row of `reports` or `portfolio_reports`."""
    problem: Reason | None = None
    """Why that row may not be the result of today's files and settings."""
    late_from: int | None = None
    """When its data becomes late, in microseconds since 1970. The browser compares that with its clock."""

    @property
    def change(self) -> float | None:
        """The growth of the VaR since the day before: 0.1 is a loss that is a tenth larger."""
        now, before = (self.report and self.report[name] for name in ("value_at_risk", "previous_value_at_risk"))
        return now / before - 1 if now and before and now < 0 and before < 0 else None

    @property
    def reasons(self) -> list[Reason]:
        """Why it needs attention, the most urgent first."""
        found = [self.problem] if self.problem else []
        if self.report:
            found += _findings(self.report, self.change)
        return sorted(found, reverse=True) or [Reason(Urgency.STALE, "It has no report yet.")] * (not self.report)

    @property
    def sparkline(self) -> str:
        """The points of an SVG line of the recent VaRs, with 0 at the bottom and the largest loss at the top."""
        losses = [-float(value) for value in ((self.report and self.report["recent_value_at_risk"]) or "").split()]
        if len(losses) < 2 or (top := max(losses)) <= 0:
            return ""
        step, first = SPARK_WIDTH // (SPARK_DAYS - 1), SPARK_DAYS - len(losses)
        heights = (round(SPARK_HEIGHT * (1 - max(loss, 0) / top)) for loss in losses)
        return " ".join(f"{step * place},{height}" for place, height in enumerate(heights, first))


def recent_column(record: Record | None) -> Row:
    """The column of the reports' tables that the sparkline is drawn from."""
    recent = record.series["value_at_risk"].tail(SPARK_DAYS) if record else pl.Series()
    return {"recent_value_at_risk": " ".join(f"{value:.3g}" for value in recent) or None}


def in_order(entries: list[Entry]) -> list[tuple[Entry, list[Reason]]]:
    """Each entry with its reasons: the most urgent first, then portfolios, then by name."""
    rows = [(entry, entry.reasons) for entry in sorted(entries, key=lambda own: (own.kind, own.name.casefold()))]
    return sorted(rows, key=lambda row: [reason.urgency for reason in row[1]], reverse=True)


def _findings(row: Row, change: float | None) -> Iterator[Reason]:
    if row["target"] and row["target"] <= row["last_date"]:
        yield Reason(Urgency.STALE, f"The forecast is out of date: the data goes on to {row['last_date']}.", "next-day")
    if row["breached"]:
        loss = number(row["last_return"], ".2%")
        yield Reason(Urgency.BREACH, f"The last return, {loss}, broke its VaR.", "breaches")
    if row["verdict"] == "fails":
        yield Reason(Urgency.FAILS, "The VaR fails its backtest.", "verdict")
    if serious := row["serious_notices"]:
        yield Reason(Urgency.NOTICES, f"The data has {counted(serious, 'serious notice')}.", "faults")
    if change and change >= NOTABLE_RISE:
        yield Reason(Urgency.RISE, f"The VaR grew by {change:.0%} in a day.", "returns")
    if row["event"] and row["event_scale"] >= NOTABLE_EVENT:
        text = f"The VaR is {row['event_scale']:.2f} times as large because of {row['event']}."
        yield Reason(Urgency.EVENT, text, "next-day")
    if row["value_at_risk"] is None:
        start = f" It should start with the data of {row['full_from']}." if row["full_from"] else ""
        yield Reason(Urgency.NO_VAR, f"There is no VaR.{start}", "next-day")
