"""Forecast models of daily variance, and the one rolling loop that serves them all."""

from hfvol_dagster.calendars import CalendarOptions, get_calendar
from hfvol_dagster.models.base import CannotFit, Estimate, Fitted, History, MissingInput, Model
from hfvol_dagster.models.columns import FORECAST_COLUMNS, PARAMETER_COLUMNS
from hfvol_dagster.models.days import usable_days
from hfvol_dagster.models.options import ForecastOptions, ModelSpec
from hfvol_dagster.models.registry import MODELS
from hfvol_dagster.models.rolling import Rolled, roll
from hfvol_dagster.models.trend import decompose
from hfvol_dagster.outside import Outside, Series

__all__ = [
    "FORECAST_COLUMNS",
    "MODELS",
    "PARAMETER_COLUMNS",
    "CalendarOptions",
    "CannotFit",
    "Estimate",
    "Fitted",
    "ForecastOptions",
    "History",
    "MissingInput",
    "Model",
    "ModelSpec",
    "Outside",
    "Rolled",
    "Series",
    "decompose",
    "get_calendar",
    "roll",
    "usable_days",
]
