"""Finds what is stale before Dagster is loaded, so that a run with nothing to do costs little."""

import datetime as dt
from collections.abc import Sequence

from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.runner import failures
from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.work import Span, Work


def stale_spans(driver: Driver, stages: Sequence[Stage], symbols: Sequence[str]) -> dict[str, Span | None]:
    """The symbols with something stale in `stages`, and the dates that it lies within; None for any date."""
    found: dict[str, Span | None] = {}
    for symbol in symbols:
        work = driver.work(symbol)
        pending = [stage for stage in stages if not driver.blocked(symbol, stage)]
        try:
            keys = _stale_keys(work, pending)
        except Exception:
            # The run meets the same fault, and records it with the symbol.
            found[symbol] = None
            continue
        if keys:
            found[symbol] = _span_of(work, keys) if stages[0].by_date else None
        elif any(stage.name in failures(work.store) for stage in pending):
            found[symbol] = None
    return found


def _stale_keys(work: Work, stages: Sequence[Stage]) -> set[str]:
    keys: set[str] = set()
    with work.store.lock():
        for stage in stages:
            keys |= {key for plan in stage.plan(work).values() for key in (*plan.due, *plan.obsolete)}
            if keys and not stage.by_date:
                break
    return keys


def _span_of(work: Work, keys: set[str]) -> Span:
    """Up to the next trading day, since its return starts from a close that may change."""
    first, last = dt.date.fromisoformat(min(keys)), dt.date.fromisoformat(max(keys))
    following = work.calendar.following([last], 1).item() or last
    return Span(first, following).within(work.span)
