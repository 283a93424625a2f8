"""The tables of forecasts and fits."""

from hfvol_dagster.models import FORECAST_COLUMNS, PARAMETER_COLUMNS
from hfvol_dagster.models.columns import IN_SAMPLE_COLUMNS, MEASURE, MODEL
from hfvol_dagster.store.table import SYMBOL, Table

FORECASTS = Table(
    "forecasts",
    "Out-of-sample forecasts of one day's variance.",
    (SYMBOL, MODEL, *FORECAST_COLUMNS, MEASURE),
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
IN_SAMPLE_FORECASTS = Table(
    "in_sample_forecasts",
    "Paths of each model's first fit from the days that it was fitted on. They look ahead, through its parameters.",
    (SYMBOL, MODEL, *IN_SAMPLE_COLUMNS, MEASURE),
    key="origin",
    copied=False,
)
