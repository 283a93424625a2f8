"""Moves that are more likely a split, or a change of units, than a return."""

import math

from hfvol_dagster.measures.sums import changes
from hfvol_dagster.schema import Floats

FLAGS = {
    "suspected_split": "The overnight move looks like a split that is not declared.",
    "scale_break": "The price changed by a power of ten overnight.",
    "squared_return": "The day was not ok, and its realized variances are its squared open-to-close return.",
}
# A ratio, and how far off it a move may be, in logs. Real falls of a third do happen, so 3:2 must be met closely.
SPLIT_RATIOS = ((1.5, 0.025), (2.0, 0.07))
BEYOND_ANY_RETURN = 2.5
INTRADAY_BREAK = 5.0


def overnight_flag(before: float, after: float, may_split: bool = True) -> str | None:
    """A key of FLAGS, or None for a move that is taken as real. Without `may_split`, only units can change."""
    size = abs(math.log(after / before))
    powers = round(size / math.log(10))
    if powers >= (2 if may_split else 1) and abs(size - powers * math.log(10)) < 0.25:
        return "scale_break"
    if not may_split:
        return None
    near_ratio = any(abs(size - math.log(ratio)) < tolerance for ratio, tolerance in SPLIT_RATIOS)
    return "suspected_split" if near_ratio or size > math.log(BEYOND_ANY_RETURN) else None


def breaks_within(log_prices: Floats) -> bool:
    """Whether one price is many times the one before, as where files in different units meet within a day."""
    limit = math.log(INTRADAY_BREAK)
    if len(log_prices) < 2 or log_prices.max() - log_prices.min() <= limit:
        return False
    return bool(abs(changes(log_prices)).max() > limit)
