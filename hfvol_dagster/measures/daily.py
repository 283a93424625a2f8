"""One day's row of `realized_measures`."""

from collections import defaultdict
from typing import Any

from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.quality import STATUSES, day_status
from hfvol_dagster.measures.registry import measures_for
from hfvol_dagster.measures.returns import RETURN_COLUMNS, PreviousClose, daily_returns
from hfvol_dagster.measures.sampling import Day, Unavailable
from hfvol_dagster.schema import Column


def measure_columns(options: MeasureOptions) -> tuple[Column, ...]:
    return (
        Column("status", f"One of {', '.join(STATUSES)}. Only ok days enter fits and scores.", "VARCHAR"),
        Column("n_ticks", "The number of clean prices.", "BIGINT"),
        Column("n_returns", "The number of five-minute returns.", "INTEGER"),
        *RETURN_COLUMNS,
        *(measure.column for measure in measures_for(options)),
        Column("null_reasons", "Why each NULL value of this row could not be computed.", "VARCHAR"),
    )


def describe_nulls(reasons: dict[str, str]) -> str | None:
    names_by_reason = defaultdict(list)
    for name, reason in reasons.items():
        names_by_reason[reason].append(name)
    return "; ".join(f"{', '.join(names)}: {reason}" for reason, names in names_by_reason.items()) or None


def measure_day(day: Day, previous: PreviousClose, options: MeasureOptions) -> dict[str, Any]:
    """The values of `measure_columns`. What cannot be computed is left out, and named in `null_reasons`."""
    row: dict[str, Any] = {"status": day_status(day, options), "n_ticks": len(day.prices)}
    if not len(day.prices):
        return row | {"null_reasons": "no clean prices"}
    returns, reasons = daily_returns(float(day.prices[0]), float(day.prices[-1]), previous)
    computations = {measure.column.name: measure.compute for measure in measures_for(options)}
    for name, compute in {"n_returns": lambda day: len(day.returns(5)), **computations}.items():
        try:
            row[name] = compute(day)
        except Unavailable as reason:
            reasons[name] = str(reason)
    return row | returns | {"null_reasons": describe_nulls(reasons)}
