"""Whether a day's prices cover its hours well enough to be trusted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.measures.breaks import breaks_within
from hfvol_dagster.measures.options import USUAL_MIN_PRICES, MeasureOptions
from hfvol_dagster.measures.registry import measures_for
from hfvol_dagster.measures.sampling import Day, grid_points

LARGEST_VARIANCE = 10.0
STATUSES = {
    "ok": "The prices cover the day.",
    "missing": "The calendar has a trading day, but the files have no clean price in it.",
    "too_few_prices": "Fewer prices than `min_prices`, and not a full day of long bars.",
    "late_start": "Prices start late: none is in the first tenth of the hours, or the `edge_share` that is set.",
    "early_end": "Prices end early: none is in the last tenth of the hours, or the `edge_share` that is set.",
    "too_many_gaps": "Half or more of the intervals hold no price, or the `max_empty_share` that is set.",
    "scale_break": "A price is over five times the one before, or under a fifth of it.",
    "impossible": "A daily file has a variance above 10, or a semivariance over twice the whole.",
    "closed": "A daily file has a row for a date on which the calendar is closed.",
}


def reaches_close(last_clock: int, length: int, options: MeasureOptions) -> bool:
    return last_clock >= (1 - options.edge_share) * length


def empty_share(day: Day) -> float:
    """The share of intervals without a price. They are 5 minutes, or the bar length if that is longer."""
    points = grid_points(day.length, max(5 * MINUTE, day.bar_length))
    prices_so_far = day.clock.searchsorted(points, side="right")
    prices_so_far[0] = 0
    return np.count_nonzero(prices_so_far[1:] == prices_so_far[:-1]) / (len(points) - 1)


def has_too_few_prices(day: Day, options: MeasureOptions) -> bool:
    """Whether the day falls short of `min_prices`. Unless that was raised, a day with all its bars never does."""
    if len(day.prices) >= options.min_prices:
        return False
    if len(day.prices) < 2 or options.min_prices > USUAL_MIN_PRICES:
        return True
    return bool(day.clock[-1] < day.length or np.diff(day.clock, prepend=0).max() > day.bar_length)


def open_and_close_break(given: Mapping[str, Any]) -> bool:
    return given.get("open", 0) > 0 < given.get("close", 0) and breaks_within(np.log([given["open"], given["close"]]))


def daily_row_status(given: Mapping[str, Any], options: MeasureOptions) -> str:
    """The status of a daily file's row. `given` holds no NULL."""
    measures = [measure for measure in measures_for(options) if measure.column.name in given]
    if not measures:
        return "missing"
    if open_and_close_break(given):
        return "scale_break"
    largest = max((given[measure.column.name] for measure in measures if measure.power == 2), default=0)
    larger_part = max(given.get("rsv5_down", 0), given.get("rsv5_up", 0))
    return "impossible" if largest > LARGEST_VARIANCE or larger_part > 2 * given.get("rv5", np.inf) else "ok"


def day_status(day: Day, options: MeasureOptions) -> str:
    if not len(day.prices):
        return "missing"
    if has_too_few_prices(day, options):
        return "too_few_prices"
    if breaks_within(day.log_prices):
        return "scale_break"
    if day.clock[0] > options.edge_share * day.length:
        return "late_start"
    if not reaches_close(day.clock[-1], day.length, options):
        return "early_end"
    return "too_many_gaps" if empty_share(day) >= options.max_empty_share else "ok"
