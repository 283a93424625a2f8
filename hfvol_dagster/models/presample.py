"""The days of daily closes or returns alone that come before a symbol's first measured variance.

- The presample is the days before the first usable one that have a return and no measure, if there are 30 or more.
  Their `status` is `missing`. They count towards `min_history` and `window`.
- The first origin is the presample's last day, or the `min_history`-th day if that is later. So a model with
  `refit_days = "never"` is fitted on the presample alone.
- Closes give close-to-close returns, so forecast `rv5_overnight`. Against `rv5` the forecasts run high, until most
  days of the window have a `return_oc`.
- While a window reaches into the presample, no forecast is `below_window`.
"""

import math

import polars as pl

RETURNS = ("return_oc", "return_cc")
FEWEST_DAYS = 30
"""The shortest presample. Fewer days are only gaps at the start of a daily file."""


def presample(days: pl.DataFrame, target: str) -> pl.DataFrame:
    """The rows of `realized_measures` before the first usable day that have a daily return and no measure.

    `days` are in order. Models on returns alone learn from these rows too (Galbraith and Kisinbay, 3.2).
    """
    names = [name for name in RETURNS if name in days]
    first = ((days["status"] == "ok") & (days[target] > 0) & (days[target] < math.inf)).fill_null(False).arg_max() or 0
    if first < FEWEST_DAYS or not names:
        return days.clear()
    found = days.head(first).filter(pl.col("status") == "missing", pl.any_horizontal(pl.col(names).is_not_null()))
    if found.height < FEWEST_DAYS:
        return days.clear()
    return found.with_columns(pl.lit(None, days[target].dtype).alias(target))
