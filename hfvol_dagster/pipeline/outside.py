"""The outside series and event dates that a symbol's settings name, as they are stored."""

import re

import numpy as np
import polars as pl

from hfvol_dagster.outside import Outside, Series
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.tables.outside import EVENT_DATES, OUTSIDE_SERIES

# Vendors write BRK.B, BRK-B, BRK/B and BRK B.
_SEPARATORS = r"[-/_ ]"


def outside_of(context: Context) -> Outside:
    """The series and event dates that any of a symbol's models takes."""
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


def other_spellings(context: Context, name: str) -> list[str]:
    """The names in an events file that may mean this symbol and do not match it, such as AAPL.O or NASDAQ:AAPL."""

    def is_part(short: str, long: str) -> bool:
        return bool(re.search(rf"(?:^|:){re.escape(short)}(?:$|[.:])", long))

    names = context.of(name, "event").once(_events).drop_nulls().unique("symbol", keep="first").sort("symbol")
    own = _spellings(context)
    return [
        written
        for symbol, written in names["symbol", "written"].rows()
        if symbol not in own and any(is_part(one, symbol) or is_part(symbol, one) for one in own)
    ]


def _events(context: Context) -> pl.DataFrame:
    symbol = pl.col("symbol").str.to_lowercase().str.replace_all(_SEPARATORS, ".")
    return context.store.read(EVENT_DATES).select("date", symbol, written="symbol")


def _spellings(context: Context) -> list[str]:
    labels = filter(None, [context.name, *(source.label for source in context.settings.sources)])
    return [re.sub(_SEPARATORS, ".", label.lower()) for label in labels]


def _dates(context: Context, name: str) -> np.ndarray:
    own = pl.col("symbol").is_in(_spellings(context)).fill_null(True)
    return np.unique(context.of(name, "event").once(_events).filter(own)["date"].to_numpy())
