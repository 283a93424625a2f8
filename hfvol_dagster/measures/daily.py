"""One day's row of `realized_measures`."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.measures.breaks import breaks_within
from hfvol_dagster.measures.derived import derive
from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.quality import (
    STATUSES,
    daily_row_status,
    day_status,
    has_too_few_prices,
    open_and_close_break,
)
from hfvol_dagster.measures.registry import EXTRA_MEASURES, Measure, Sample, extras_for, measures_for, quarticities_for
from hfvol_dagster.measures.returns import NOT_GIVEN, RETURN_COLUMNS, SINCE_CLOSE_COLUMNS, PreviousClose, daily_returns
from hfvol_dagster.measures.sampling import Day, Unavailable
from hfvol_dagster.schema import Column

NO_COLUMN = "in the daily file, but stored only if [measures] extra_grids lists its minutes"
TRADING_MINUTES = Column(
    "trading_minutes", "The length of the day's hours. A grid has this over its step, rounded up, as its M returns."
)


def measure_columns(options: MeasureOptions) -> tuple[Column, ...]:
    """List the columns of `realized_measures` under these settings.

    Args:
        options: The settings of `[measures]`.

    Returns:
        The columns after `symbol` and `date`, each with a `name`, a `comment` and an `sql_type`.

    Example:
        >>> from hfvol_dagster.measures import MeasureOptions, measure_columns
        >>> "rv20" in [column.name for column in measure_columns(MeasureOptions(extra_grids=[20]))]
        True
    """
    return (
        Column(
            "status", f"One of {', '.join(STATUSES)}. Only ok days enter the fits and scores of variance.", "VARCHAR"
        ),
        Column("n_ticks", "The number of clean prices.", "BIGINT"),
        Column(
            "n_returns", "The number of five-minute returns; for a daily file's quarticity, the calendar's.", "INTEGER"
        ),
        *RETURN_COLUMNS,
        *(measure.column for measure in measures_for(options)),
        Column("from_daily_file", "Whether the row was computed elsewhere, and read from a daily file.", "BOOLEAN"),
        Column("null_reasons", "Why each NULL value of this row could not be computed.", "VARCHAR"),
        *SINCE_CLOSE_COLUMNS,
        TRADING_MINUTES,
        *(measure.column for measure in quarticities_for(options)),
        *(measure.column for measure in EXTRA_MEASURES),
    )


def describe_nulls(reasons: dict[str, str]) -> str | None:
    """Join the reasons of NULL columns into one text, as in "a, b: why; c: why"."""
    names_by_reason = defaultdict(list)
    for name, reason in reasons.items():
        names_by_reason[reason].append(name)
    return "; ".join(f"{', '.join(names)}: {reason}" for reason, names in names_by_reason.items()) or None


def measure_day(day: Day, previous: PreviousClose, options: MeasureOptions) -> dict[str, Any]:
    """Compute one day's row of `realized_measures` from its clean prices.

    Args:
        day: The day's clean prices.
        previous: The close of the trading day before.
        options: The settings of `[measures]`.

    Returns:
        The values of `measure_columns` by name, with variances daily and in decimals. What cannot be computed is left
        out, and named in `null_reasons`.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.measures import Day, MeasureOptions, PreviousClose, measure_day
        >>> day = Day(np.arange(79) * 300_000_000, 100 + np.arange(79) % 2 / 10, length=78 * 300_000_000)
        >>> row = measure_day(day, PreviousClose(100.0), MeasureOptions())
        >>> row["n_returns"], round(row["rv5"], 6)
        (78, 7.8e-05)
    """
    return measure_sample(Sample(day, options), previous)


def measure_sample(sample: Sample, previous: PreviousClose) -> dict[str, Any]:
    """`measure_day` for a sample, which may hold values that were computed with other days."""
    day, options = sample.day, sample.options
    status = sample.known.get("status") or day_status(day, options)
    row: dict[str, Any] = {"status": status, "n_ticks": len(day.prices), "from_daily_file": False}
    row["trading_minutes"] = day.length / MINUTE
    if not len(day.prices):
        return row | {"null_reasons": "no clean prices"}
    breaks = row["status"] != "ok" and breaks_within(day.log_prices)
    returns, reasons = daily_returns({"open": float(day.prices[0]), "close": float(day.prices[-1])}, previous, breaks)
    if options.not_ok_days == "squared_return" and row["status"] != "ok" and returns["return_oc"] and not breaks:
        names = _measure_names(options)
        values = {name: returns["return_oc"] ** 2 for name in names if is_plain_variance(name)}
        absent = {name: f"the day is {row['status']}" for name in names if name not in {*values, "rv5_overnight"}}
        row |= {"status": "ok", "flag": "squared_return"}
    else:
        values, absent = _computed(sample)
    values, reasons = derive(returns | values, reasons | absent, options)
    return row | values | {"null_reasons": describe_nulls(reasons)}


def is_plain_variance(name: str) -> bool:
    return bool(re.fullmatch(r"rv\d+", name))


def _all_measures(options: MeasureOptions) -> tuple[Measure, ...]:
    return (*measures_for(options), *quarticities_for(options), *extras_for(options))


@lru_cache(maxsize=64)
def _measure_names(options: MeasureOptions) -> tuple[str, ...]:
    return tuple(measure.column.name for measure in _all_measures(options))


@lru_cache(maxsize=64)
def _computations(options: MeasureOptions) -> dict[str, Callable[[Sample], float]]:
    measures = {measure.column.name: measure.compute for measure in _all_measures(options) if measure.compute}
    return {"n_returns": lambda sample: len(sample.day.returns(5)), **measures}


def _computed(sample: Sample) -> tuple[dict[str, Any], dict[str, str]]:
    values: dict[str, Any] = {}
    reasons: dict[str, Any] = {}
    known = sample.known
    for name, compute in _computations(sample.options).items():
        try:
            value = known[name] if name in known else compute(sample)
        except Unavailable as reason:
            value = str(reason)
        (reasons if isinstance(value, str) else values)[name] = value
    if has_too_few_prices(sample.day, sample.options):
        # A few prices show that the market moved, but neither how, nor that it stood still.
        kept = {name for name, value in values.items() if name == "n_returns" or (is_plain_variance(name) and value)}
        reasons |= {name: f"fewer than {sample.options.min_prices} prices" for name in values if name not in kept}
        values = {name: value for name, value in values.items() if name in kept}
    return values, reasons


def adopt_day(
    given: Mapping[str, Any], previous: PreviousClose, options: MeasureOptions, n_returns: int | None = None
) -> dict[str, Any]:
    """Make a row of `realized_measures` from daily values that were computed elsewhere.

    Args:
        given: Values by column, such as `rv5`, `open` and `close`. Variances are daily and in decimals.
        previous: The close of the trading day before.
        options: The settings of `[measures]`.
        n_returns: The calendar's count of five-minute returns in the day.

    Returns:
        A row like that of `measure_day`.

    Example:
        >>> from hfvol_dagster.measures import MeasureOptions, PreviousClose, adopt_day
        >>> row = adopt_day({"rv5": 1e-4, "close": 101.0}, PreviousClose(100.0), MeasureOptions())
        >>> row["status"], round(row["return_cc"], 5)
        ('ok', 0.00995)
    """
    given = {name: value for name, value in given.items() if value is not None}
    names = _measure_names(options)
    values = {name: given[name] for name in names if name in given}
    left_out = {name: NO_COLUMN for name in given if name not in names and re.fullmatch(r"r[vq]\d+", name)}
    count = int(given["n_ticks"]) if "n_ticks" in given else None
    row = {"status": daily_row_status(given, options), "n_ticks": count, "from_daily_file": True}
    if n_returns and values.keys() & {"rq5", "tq5", "rkurt5"}:
        values["n_returns"] = n_returns
    returns, reasons = daily_returns(given, previous, open_and_close_break(given))
    values, reasons = derive(
        returns | values, {name: why for name, why in reasons.items() if why != NOT_GIVEN}, options
    )
    return row | values | {"null_reasons": describe_nulls(reasons | left_out | {"others": NOT_GIVEN})}
