"""Forecasts and fits."""

from hfvol_dagster.models import FORECAST_COLUMNS, PARAMETER_COLUMNS
from hfvol_dagster.schema import Column
from hfvol_dagster.store.tables.base import MODEL, SYMBOL, Table

FORECASTS = Table(
    "forecasts",
    "Out-of-sample forecasts of one day's variance.",
    (
        SYMBOL,
        MODEL,
        *FORECAST_COLUMNS[:2],
        Column("target", "The day forecast: `horizon` trading days after the origin, by the calendar.", "DATE"),
        *FORECAST_COLUMNS[2:],
        Column("measure", "The column of realized_measures that is forecast.", "VARCHAR"),
    ),
    key="origin",
    copied=False,
)
MODEL_PARAMETERS = Table(
    "model_parameters",
    "Each fit's parameters. They hold until the model's next origin in this table.",
    (SYMBOL, MODEL, *PARAMETER_COLUMNS),
    key="origin",
    copied=False,
)

TABLES = (
    FORECASTS,
    MODEL_PARAMETERS,
)
