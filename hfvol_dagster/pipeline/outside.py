"""The outside series and event dates that a symbol's settings name, as they are stored."""

import re

import numpy as np
import polars as pl

from hfvol_dagster.outside import Outside, Series
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.outside_tables import EVENT_DATES, OUTSIDE_SERIES

# Vendors write BRK.B, BRK-B, BRK/B and BRK B.
_SEPARATORS = r"[-/_ ]"


def outside_of(context: Context) -> Outside:
    """All that any of a symbol's models takes."""
    forecast = context.settings.forecast
    return Outside(
        {name: context.of(name, "series").once(_series) for name in forecast.all_series},
        {name: _dates(context, name) for name in forecast.all_events},
    )


def risk_events(context: Context) -> dict[str, np.ndarray]:
    """The dates that a symbol's VaR allows for, by the events' name."""
    return {name: _dates(context, name) for name in context.settings.forecast.events}


def _series(context: Context) -> Series:
    rows, own = context.store.read(OUTSIDE_SERIES), context.home_settings.series[context.name]
    return Series(rows["date"].to_numpy(), rows["value"].to_numpy(), own.known_at, own.kind, own.max_age_days)


def _events(context: Context) -> pl.DataFrame:
    symbol = pl.col("symbol").str.to_lowercase().str.replace_all(_SEPARATORS, ".")
    return context.store.read(EVENT_DATES).select("date", symbol)


def _dates(context: Context, name: str) -> np.ndarray:
    labels = filter(None, [context.name, *(source.label for source in context.settings.sources)])
    own = pl.col("symbol").is_in([re.sub(_SEPARATORS, ".", label.lower()) for label in labels]).fill_null(True)
    return np.unique(context.of(name, "event").once(_events).filter(own)["date"].to_numpy())
