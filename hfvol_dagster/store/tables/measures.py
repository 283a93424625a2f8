"""Daily measures."""

from hfvol_dagster.measures import MeasureOptions, measure_columns
from hfvol_dagster.store.tables.base import DATE, SYMBOL, Table


def realized_measures_table(options: MeasureOptions) -> Table:
    return Table(
        "realized_measures",
        "One row for each trading day from a symbol's first to its last. Variances are daily and decimal.",
        (SYMBOL, DATE, *measure_columns(options)),
        key="date",
    )


REALIZED_MEASURES = realized_measures_table(MeasureOptions())

TABLES = (REALIZED_MEASURES,)
