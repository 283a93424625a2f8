"""Step 3: where the header is, and which column holds the time, the prices and the rest."""

from hfvol_dagster.readers.roles.columns import plan_columns
from hfvol_dagster.readers.roles.daily import DailyPlan, plan_daily
from hfvol_dagster.readers.roles.header import Shape, below_titles, find_shape
from hfvol_dagster.readers.roles.lookup import MISSING_VALUE, NO_VALUE, ignored_columns, wanted_values
from hfvol_dagster.readers.roles.outside import (
    OUTSIDE_NAMES,
    event_columns,
    find_dated_shape,
    has_date,
    label_to_read,
    series_columns,
)
from hfvol_dagster.readers.roles.plan import Plan
from hfvol_dagster.readers.roles.survey import surveyed
from hfvol_dagster.readers.roles.times import DAILY_PRICES

__all__ = [
    "DAILY_PRICES",
    "MISSING_VALUE",
    "NO_VALUE",
    "OUTSIDE_NAMES",
    "DailyPlan",
    "Plan",
    "Shape",
    "below_titles",
    "event_columns",
    "find_dated_shape",
    "find_shape",
    "has_date",
    "ignored_columns",
    "label_to_read",
    "plan_columns",
    "plan_daily",
    "series_columns",
    "surveyed",
    "wanted_values",
]
