"""Finds what is stale before Dagster is loaded, so that a run with nothing to do costs little."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.work import Span, Work


@dataclass(frozen=True)
class Stale:
    """What a symbol needs."""

    dates: Span | None = None
    """The dates that the stages by date have to visit, if any."""
    by_symbol: bool = False

    def needs(self, stage: Stage) -> bool:
        return self.dates is not None if stage.by_date else self.by_symbol

    def with_dates(self, dates: Span) -> "Stale":
        return Stale(Span.covering([dates, self.dates or dates]), True)


def find_stale(work: Work, stages: Sequence[Stage], failed: Collection[str]) -> Stale:
    """`failed` are the stages whose last run ended in an error. Hold the symbol's lock."""
    by_date = [stage for stage in stages if stage.by_date]
    try:
        keys = {key for stage in by_date for key in _stale_keys(work, stage)}
    except Exception:
        # The run meets the same fault, and records it with the symbol.
        return Stale(work.span, True)
    if keys:
        return Stale(_span_of(work, keys), True)
    if any(stage.name in failed for stage in by_date):
        return Stale(work.span, True)
    try:
        return Stale(None, any(s.name in failed or _stale_keys(work, s) for s in stages if not s.by_date))
    except Exception:
        return Stale(None, True)


def _stale_keys(work: Work, stage: Stage) -> set[str]:
    return {key for plan in stage.plan(work).values() for key in (*plan.due, *plan.obsolete)}


def _span_of(work: Work, keys: set[str]) -> Span:
    """Up to the next trading day, since its return starts from a close that may change."""
    first, last = dt.date.fromisoformat(min(keys)), dt.date.fromisoformat(max(keys))
    span = Span(first, work.calendar.following([last], 1).item() or last)
    # A month's beta is kept with its last day.
    span = span.whole_months() if work.settings.market else span
    # A stale day outside the run's dates leans on one at their edge.
    return span.within(work.span) if all(key in work.span for key in keys) else work.span
