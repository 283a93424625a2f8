"""The sections of `hfvol.toml`. Those of single methods are declared beside the method."""

import datetime as dt
import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PositiveFloat,
    StringConstraints,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from hfvol_dagster.calendars import CalendarOptions
from hfvol_dagster.cleaning import CleaningOptions
from hfvol_dagster.config.fetching import DownloadOptions, FetchOptions
from hfvol_dagster.config.operations import AutomationOptions, ExecutionOptions
from hfvol_dagster.errors import suggestion
from hfvol_dagster.evaluation.options import EvaluationOptions
from hfvol_dagster.measures import MeasureOptions, measure_columns
from hfvol_dagster.measures.covariation import BetaOptions
from hfvol_dagster.measures.options import EXTRA_VARIANCES
from hfvol_dagster.models import ForecastOptions
from hfvol_dagster.readers.notation.names import power_of
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.risk import RiskOptions
from hfvol_dagster.schema import Options, Texts

Currency = Annotated[str, StringConstraints(pattern=r"^[A-Za-z]{3,5}$", to_upper=True)]


class Source(ReadOptions):
    files: Texts = Field(min_length=1)
    """Paths or globs, relative to the home or absolute. `**` descends into folders."""
    label: str | None = None
    """The instrument's name inside files that hold several. Unset, the symbol's own name is looked for."""


class Methods(Options):
    """Sections that stand at the top of the file, and that a symbol may override key by key."""

    cleaning: CleaningOptions = CleaningOptions()
    measures: MeasureOptions = MeasureOptions()
    betas: BetaOptions = BetaOptions()
    forecast: ForecastOptions = ForecastOptions()
    evaluation: EvaluationOptions = EvaluationOptions()
    risk: RiskOptions = RiskOptions()

    @model_validator(mode="after")
    def _targets_exist(self) -> Self:
        known = [column.name for column in measure_columns(self.measures) if power_of(column.name) == 2]
        known += self.measures.daily.extra
        for target in {spec.target for spec in self.forecast.specs()} - set(known):
            if target in EXTRA_VARIANCES:
                raise ValueError(f'the forecast target "{target}" is turned off. Add it to [measures] extra')
            raise ValueError(f'the forecast target "{target}" is no measure of variance. {suggestion(target, known)}')
        return self


class SymbolSettings(Methods, CalendarOptions):
    sources: tuple[Source, ...] = Field(min_length=1)
    """Several sets of files, each with its own reading settings. Where they overlap in time, the later one counts."""
    market: str | None = None
    """The symbol that its beta is measured against."""
    splits: dict[dt.date, PositiveFloat] = Field(default_factory=dict)
    """The first day of trading after each split, with new shares for each old one: `{ 2020-08-31 = "4:1" }`, or 4.
    A ratio of 1 says that a move which looks like a split is real."""
    currency: Currency | None = None
    """What its prices are in, such as "USD", for figures in money. Unset, its exchange or its name tells."""
    fetch: FetchOptions | None = None
    """Where `hfvol fetch` gets its files: `{ vendor = "binance", start = 2024-01-01 }`."""
    contracts: tuple[str, ...] = ()
    """The futures contracts that make up the symbol: a pattern such as "ES*", or a list of names or patterns. They are
    looked for in the files' symbol column, or else in the files' names."""
    roll: Literal["volume"] | dict[dt.date, str] = "volume"
    """When the next contract takes over: after a day on which it had more volume, or on given dates, as in
    `{ 2024-03-08 = "ESM4" }`."""
    value: float | None = Field(None, strict=True)
    """The money held in it, in its `currency`, for VaR and ES in money. A short position needs a portfolio."""

    @property
    def patterns(self) -> list[str]:
        """The file patterns of all its sources."""
        return [pattern for source in self.sources for pattern in source.files]

    @field_validator("contracts", mode="before")
    @classmethod
    def _numbers_as_names(cls, contracts: Any) -> Any:
        listed = contracts if isinstance(contracts, list | tuple) else [contracts]
        return [str(name) if type(name) is int else name for name in listed]

    @field_validator("value")
    @classmethod
    def _held_long(cls, value: float | None) -> float | None:
        if value is not None and value < 0:
            raise ValueError(
                "a short position loses when the price rises, and a symbol's VaR is for a fall. Make it a portfolio: "
                f"under [portfolios.short], write weights = {{ SYMBOL = -1 }} and value = {-value:.15g}"
            )
        return value

    @field_validator("roll", mode="wrap")
    @classmethod
    def _volume_or_dates(cls, roll: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(roll)
        except ValidationError:
            raise ValueError('it is "volume", or the first date of each contract: { 2024-03-08 = "ESM4" }') from None

    @model_validator(mode="after")
    def _contracts_fit(self) -> Self:
        if "roll" in self.model_fields_set and not self.contracts:
            raise ValueError('`roll` needs the contracts, as in `contracts = "ES*"`')
        if self.contracts and any(source.label is not None for source in self.sources):
            raise ValueError("`label` takes one instrument and `contracts` several. Remove one of the two")
        return self

    @model_validator(mode="after")
    def _forecasts_reach_the_risk_horizons(self) -> Self:
        if self.forecast.models and (longest := max(self.risk.horizons, default=0)) > self.forecast.horizons:
            raise ValueError(
                f"VaR for {longest} days needs forecasts that far ahead, but they end after {self.forecast.horizons}. "
                f"Raise [forecast] horizons to {longest}, or shorten [risk] horizons"
            )
        return self

    @field_validator("splits", mode="before")
    @classmethod
    def _ratios(cls, splits: Any) -> Any:
        def ratio(given: Any) -> Any:
            parts = re.fullmatch(r"(\d+(?:\.\d+)?) ?: ?([1-9]\d*(?:\.\d+)?)", str(given))
            return float(parts[1]) / float(parts[2]) if parts else given

        return {date: ratio(given) for date, given in splits.items()} if isinstance(splits, dict) else splits


class PartitionOptions(Options):
    grain: Literal["month", "day", "year"] = "month"
    """The dates in one Dagster partition. Staleness is by day whichever it is; finer ones cost more bookkeeping."""
    start: dt.date | None = None
    """The first partition, where it should be earlier than the data seen so far."""


class Document(Methods):
    """The whole file. Named sections are checked one by one later, so that a fault in one spares the others."""

    partitions: PartitionOptions = PartitionOptions()
    execution: ExecutionOptions = ExecutionOptions()
    automation: AutomationOptions = AutomationOptions()
    downloads: DownloadOptions = DownloadOptions()
    symbols: dict[str, dict[str, Any]] = Field(default_factory=dict)
    portfolios: dict[str, dict[str, Any]] = Field(default_factory=dict)
    series: dict[str, dict[str, Any]] = Field(default_factory=dict)
    events: dict[str, dict[str, Any]] = Field(default_factory=dict)
