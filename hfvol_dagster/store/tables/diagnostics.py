"""The tables that `[risk] diagnostics` fills."""

from hfvol_dagster.models.trend import TREND_AUTOCORRELATION_COLUMNS, TREND_COLUMNS, TREND_DIAGNOSTIC_COLUMNS
from hfvol_dagster.risk.diagnostics import RESIDUAL_TEST_COLUMNS
from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import SYMBOL, Table

_TREND = (
    SYMBOL,
    Column("measure", "The column of realized_measures that is smoothed.", "VARCHAR"),
    Column("alpha", "The weight of the newest day in the trend."),
)
RESIDUAL_TESTS = Table(
    "residual_tests",
    "Autocorrelation tests of forecast residuals, ES residuals and their squares. Needs [risk] diagnostics.",
    (SYMBOL, *RESIDUAL_TEST_COLUMNS),
)
VOLATILITY_TREND = Table(
    "volatility_trend",
    "Log volatility as a smoothed trend and a rest, as the es_ models split it. Needs [risk] diagnostics.",
    (*_TREND, *TREND_COLUMNS),
)
TREND_DIAGNOSTICS = Table(
    "trend_diagnostics",
    "Whether the series of volatility_trend are symmetric, Gaussian and stationary, over all their days.",
    (*_TREND, *TREND_DIAGNOSTIC_COLUMNS),
)
TREND_AUTOCORRELATIONS = Table(
    "trend_autocorrelations", "Of the series of volatility_trend.", (*_TREND, *TREND_AUTOCORRELATION_COLUMNS)
)
