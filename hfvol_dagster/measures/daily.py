"""One day's row of `realized_measures`."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from hfvol_dagster.measures.breaks import breaks_within
from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.quality import STATUSES, day_status
from hfvol_dagster.measures.registry import measures_for
from hfvol_dagster.measures.returns import NOT_GIVEN, RETURN_COLUMNS, PreviousClose, daily_returns
from hfvol_dagster.measures.sampling import Day, Unavailable
from hfvol_dagster.schema import Column


def measure_columns(options: MeasureOptions) -> tuple[Column, ...]:
    return (
        Column("status", f"One of {', '.join(STATUSES)}. Only ok days enter fits and scores.", "VARCHAR"),
        Column("n_ticks", "The number of clean prices.", "BIGINT"),
        Column("n_returns", "The number of five-minute returns.", "INTEGER"),
        *RETURN_COLUMNS,
        *(measure.column for measure in measures_for(options)),
        Column("from_daily_file", "Whether the row was computed elsewhere, and read from a daily file.", "BOOLEAN"),
        Column("null_reasons", "Why each NULL value of this row could not be computed.", "VARCHAR"),
    )


def describe_nulls(reasons: dict[str, str]) -> str | None:
    names_by_reason = defaultdict(list)
    for name, reason in reasons.items():
        names_by_reason[reason].append(name)
    return "; ".join(f"{', '.join(names)}: {reason}" for reason, names in names_by_reason.items()) or None


def measure_day(day: Day, previous: PreviousClose, options: MeasureOptions) -> dict[str, Any]:
    """The values of `measure_columns`. What cannot be computed is left out, and named in `null_reasons`."""
    row: dict[str, Any] = {"status": day_status(day, options), "n_ticks": len(day.prices), "from_daily_file": False}
    if not len(day.prices):
        return row | {"null_reasons": "no clean prices"}
    returns, reasons = daily_returns({"open": float(day.prices[0]), "close": float(day.prices[-1])}, previous)
    computations = {measure.column.name: measure.compute for measure in measures_for(options)}
    if (
        options.not_ok_days == "squared_return"
        and row["status"] != "ok"
        and returns["return_oc"]
        and not breaks_within(day.log_prices)
    ):
        squares = {name: returns["return_oc"] ** 2 for name in computations if re.fullmatch(r"rv\d+", name)}
        reasons |= dict.fromkeys(computations.keys() - squares.keys(), f"the day is {row['status']}")
        marks = {"status": "ok", "flag": returns.get("flag", "squared_return")}
        return row | returns | squares | marks | {"null_reasons": describe_nulls(dict(sorted(reasons.items())))}
    for name, compute in {"n_returns": lambda day: len(day.returns(5)), **computations}.items():
        try:
            row[name] = compute(day)
        except Unavailable as reason:
            reasons[name] = str(reason)
    return row | returns | {"null_reasons": describe_nulls(reasons)}


def adopt_day(given: Mapping[str, Any], previous: PreviousClose, options: MeasureOptions) -> dict[str, Any]:
    """The same row, from the values of a daily file."""
    names = [measure.column.name for measure in measures_for(options)]
    values = {name: given[name] for name in names if given.get(name) is not None}
    returns, reasons = daily_returns(given, previous)
    reasons = {name: reason for name, reason in reasons.items() if reason != NOT_GIVEN}
    count = None if given.get("n_ticks") is None else int(given["n_ticks"])
    row = {"status": "ok" if values else "missing", "n_ticks": count, "from_daily_file": True}
    return row | returns | values | {"null_reasons": describe_nulls(reasons | {"others": NOT_GIVEN})}
