"""One symbol's stored results, as the report reads them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath

import numpy as np
import polars as pl

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.config import SymbolSettings
from hfvol_dagster.config.currencies import currency_of
from hfvol_dagster.outside import Outside
from hfvol_dagster.report.arithmetic import Position
from hfvol_dagster.report.notice import Notice
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables.betas_and_facts import (
    AUTOCORRELATIONS,
    BETA_FORECASTS,
    BETA_SCORES,
    DENSITIES,
    REALIZED_BETAS,
    STYLIZED_FACTS,
)
from hfvol_dagster.store.tables.evaluation import (
    CONTENT_HORIZONS,
    FORECAST_CONTENT,
    FORECAST_COVERAGE,
    FORECAST_SCORES,
    MINCER_ZARNOWITZ,
)
from hfvol_dagster.store.tables.forecasts import FORECASTS
from hfvol_dagster.store.tables.horizons import HORIZON_BACKTESTS, HORIZON_RISK
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES, SIGNATURES, SPOT_VARIANCE, realized_measures_table
from hfvol_dagster.store.tables.risk import RECENT_RISK_BACKTESTS, RISK_BACKTESTS, RISK_FORECASTS, UNTESTED_DAYS
from hfvol_dagster.store.tables.ticks import CLEANING_LOG, SOURCE_FILES

# A change in any of these makes the page stale.
REPORT_TABLES = (
    SOURCE_FILES,
    CLEANING_LOG,
    REALIZED_MEASURES,
    SIGNATURES,
    SPOT_VARIANCE,
    REALIZED_BETAS,
    BETA_FORECASTS,
    BETA_SCORES,
    STYLIZED_FACTS,
    AUTOCORRELATIONS,
    DENSITIES,
    FORECASTS,
    FORECAST_SCORES,
    FORECAST_COVERAGE,
    FORECAST_CONTENT,
    CONTENT_HORIZONS,
    MINCER_ZARNOWITZ,
    RISK_FORECASTS,
    RISK_BACKTESTS,
    RECENT_RISK_BACKTESTS,
    UNTESTED_DAYS,
    HORIZON_RISK,
    HORIZON_BACKTESTS,
)


@dataclass(frozen=True)
class Results:
    store: SymbolStore
    settings: SymbolSettings
    notices: list[Notice]
    tables: dict[str, pl.DataFrame] = field(default_factory=dict, repr=False, compare=False)
    """The tables that are already in memory, by name. The others are read from the store when first needed."""
    outside: Outside = field(default_factory=Outside, repr=False, compare=False)

    def read(self, table: Table) -> pl.DataFrame:
        if table.name not in self.tables:
            if table not in REPORT_TABLES:
                raise ValueError(f"{table.name} is not in REPORT_TABLES, so the page would not follow its changes")
            self.tables[table.name] = self.store.read(table)
        return self.tables[table.name]

    @cached_property
    def days_per_year(self) -> int:
        return get_calendar(self.settings).days_per_year

    @cached_property
    def position(self) -> Position:
        code = currency_of(self.store.symbol, self.settings) if self.settings.value is not None else ""
        return Position(self.settings.value, code if code.isupper() else None)

    @cached_property
    def listed_models(self) -> list[str]:
        return [spec.name for spec in self.settings.forecast.specs()]

    @cached_property
    def measures(self) -> pl.DataFrame:
        return self.store.read(realized_measures_table(self.settings.measures))

    @cached_property
    def ok_days(self) -> pl.DataFrame:
        return self.measures.filter(status="ok")

    @property
    def measure(self) -> str:
        """The measure that describes the symbol."""
        return "rv5" if self.ok_days["rv5"].count() else self.settings.forecast.target

    @property
    def files(self) -> pl.DataFrame:
        return self.read(SOURCE_FILES)

    @property
    def simulated(self) -> bool:
        return is_simulated(self.files["file"])

    @property
    def forecasts(self) -> pl.DataFrame:
        return self.read(FORECASTS)

    @cached_property
    def next_day_forecasts(self) -> pl.DataFrame:
        return self.forecasts.filter(horizon=1).drop_nulls("variance")

    @property
    def scores(self) -> pl.DataFrame:
        return self.read(FORECAST_SCORES)

    @property
    def risk(self) -> pl.DataFrame:
        return self.read(RISK_FORECASTS)

    @property
    def backtests(self) -> pl.DataFrame:
        return self.read(RISK_BACKTESTS)

    def annualized(self, variance: pl.Series) -> pl.Series:
        """Volatility in percent."""
        return pl.Series(variance.name, 100 * np.sqrt(variance.to_numpy() * self.days_per_year), nan_to_null=True)

    def when_ok(self, column: str) -> pl.Series:
        return self.measures.select(pl.when(pl.col("status") == "ok").then(pl.col(column))).to_series()

    def by_day(self, rows: pl.DataFrame, column: str) -> pl.Series:
        """A column of numbers from rows with a `target`, laid on the symbol's days."""
        return on_days(self.measures["date"], rows, column)


def on_days(days: pl.Series, rows: pl.DataFrame, column: str) -> pl.Series:
    """A column of numbers from rows with a `target`, laid on these days."""
    dates, targets = days.to_numpy(), rows["target"].to_numpy()
    place, values = dates.searchsorted(targets), np.full(len(dates), np.nan)
    met = dates.take(place, mode="clip") == targets
    values[place[met]] = rows[column].to_numpy()[met]
    return pl.Series(column, values, nan_to_null=True)


def is_simulated(files: Iterable[str]) -> bool:
    return any("simulated" in PurePosixPath(file).parent.parts for file in files)


def by_model(rows: pl.DataFrame) -> defaultdict[str, pl.DataFrame]:
    """A model without rows has an empty frame."""
    return defaultdict(rows.clear, {own["model"][0]: own for own in rows.partition_by("model")})
