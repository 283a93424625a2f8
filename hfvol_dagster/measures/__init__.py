"""Daily realized measures. Each estimator is a plain function on arrays; `measure_day` runs them all."""

from hfvol_dagster.measures.daily import adopt_day, measure_columns, measure_day
from hfvol_dagster.measures.options import MeasureOptions
from hfvol_dagster.measures.power import bipower_variation, realized_quarticity, realized_variance
from hfvol_dagster.measures.returns import PreviousClose
from hfvol_dagster.measures.sampling import Day

__all__ = [
    "Day",
    "MeasureOptions",
    "PreviousClose",
    "adopt_day",
    "bipower_variation",
    "measure_columns",
    "measure_day",
    "realized_quarticity",
    "realized_variance",
]
