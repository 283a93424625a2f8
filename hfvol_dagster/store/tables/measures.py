"""The tables of daily measures."""

from functools import cache

from hfvol_dagster.measures import MeasureOptions, measure_columns
from hfvol_dagster.measures.intraday import SIGNATURE_COLUMNS, SPOT_COLUMNS
from hfvol_dagster.measures.liquidity import LIQUIDITY_COLUMNS
from hfvol_dagster.store.table import DATE, SYMBOL, Table


@cache
def realized_measures_table(options: MeasureOptions) -> Table:
    return Table(
        "realized_measures",
        "One row for each trading day from a symbol's first to its last. Variances are daily and decimal.",
        (SYMBOL, DATE, *measure_columns(options)),
        key="date",
    )


REALIZED_MEASURES = realized_measures_table(MeasureOptions())
SIGNATURES = Table(
    "signatures",
    "Each ok day's variance at many sampling steps. Its mean by kind and step is a signature plot.",
    (SYMBOL, DATE, *SIGNATURE_COLUMNS),
    key="date",
    copied=False,
)
SPOT_VARIANCE = Table(
    "spot_variance",
    "The variance through each ok day that has a Fourier estimate, by Fejér inversion.",
    (SYMBOL, DATE, *SPOT_COLUMNS),
    key="date",
    copied=False,
)
LIQUIDITY = Table(
    "liquidity",
    'Spreads, as shares of the midpoint, and other measures of liquidity, with [measures] extra = ["liquidity"].',
    (SYMBOL, DATE, *LIQUIDITY_COLUMNS),
    key="date",
)
