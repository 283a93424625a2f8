"""The `[portfolios.NAME]` sections."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import PositiveFloat, PrivateAttr, field_validator, model_validator
from xxhash import xxh3_64_hexdigest

from hfvol_dagster.config.currencies import currency_of
from hfvol_dagster.config.sections import Currency, SymbolSettings
from hfvol_dagster.errors import InputError, SettingsError, suggestion
from hfvol_dagster.portfolio.forecast_options import CovarianceForecastOptions
from hfvol_dagster.portfolio.realized_options import CovarianceOptions
from hfvol_dagster.portfolio.weights import ALWAYS, Schedule
from hfvol_dagster.readers.holdings import read_holdings
from hfvol_dagster.readers.options import ReadOptions
from hfvol_dagster.risk import RiskOptions
from hfvol_dagster.schema import Options

# Time, memory and disk grow with the square of the members.
MAX_MEMBERS = 100


class PortfolioSettings(Options):
    weights: dict[str, float] | str | None = None
    """Each member's share of the value, negative if short: `{ AAPL = 0.6, TSLA = -0.3 }`. Or a file of dated ones."""
    positions: dict[str, float] | str | None = None
    """In place of `weights`: the units held of each member, such as `{ AAPL = 1200 }`. Or a file of dated ones."""
    value: PositiveFloat | None = None
    """The money that the weights are shares of. Unset, positions are shares of their gross exposure."""
    currency: Currency | None = None
    """The currency of the figures in money, such as "USD". Positions must be quoted in it."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """For a file in which every date reads both ways."""
    decimal: Literal[".", ","] | None = None
    """For a file in which every number reads both ways."""
    covariance: CovarianceOptions = CovarianceOptions()
    forecast: CovarianceForecastOptions = CovarianceForecastOptions()
    risk: RiskOptions = RiskOptions()

    _schedule: Schedule = PrivateAttr(default_factory=dict)
    _file: Path | None = PrivateAttr(default=None)

    @field_validator("weights", "positions", mode="before")
    @classmethod
    def _amounts_by_name(cls, amounts: Any) -> Any:
        for name, amount in amounts.items() if isinstance(amounts, dict) else ():
            if isinstance(amount, dict):
                raise ValueError(f'a name with a dot needs quotes, as in "{name}.{next(iter(amount), "")}"')
            if isinstance(amount, bool | str):
                raise ValueError(f"{name} needs a number, such as 0.25 or -100")
        return amounts

    @model_validator(mode="after")
    def _one_way_to_hold(self) -> Self:
        if (self.weights is None) == (self.positions is None) or not (self.weights or self.positions):
            raise ValueError("it needs either weights or positions, as in weights = { AAPL = 0.6, MSFT = 0.4 }")
        return self

    @property
    def schedule(self) -> Schedule:
        """The weights or positions, by the date from whose close they are held."""
        return self._schedule

    @property
    def file(self) -> Path | None:
        """The file that they were read from."""
        return self._file

    @property
    def holdings_digest(self) -> str:
        """A digest of the weights or positions and of the value, also where a file has them."""
        dated = sorted((str(date), sorted(own.items())) for date, own in self._schedule.items())
        return xxh3_64_hexdigest(json.dumps([self.weights is None, self.value, dated]).encode())

    @property
    def members(self) -> list[str]:
        """Every symbol that it ever holds, in order of name."""
        return sorted(set().union(*self._schedule.values()))

    def resolve(self, folder: Path, names: Collection[str], symbols: Mapping[str, SymbolSettings]) -> None:
        """Read any file, and check the members: among all `names`, and the `symbols` whose settings have no error."""
        amounts = self.weights or self.positions or {}
        if isinstance(amounts, str):
            self._file = folder / Path(amounts).expanduser()
            try:
                options = ReadOptions(date_order=self.date_order, decimal=self.decimal)
                self._schedule = read_holdings(self._file, names, options)
            except InputError as error:
                raise SettingsError(error.problem, error.remedy, error.file, error.place) from None
        else:
            self._schedule = {ALWAYS: amounts}
        members = self.members
        for member in members:
            if member not in names:
                raise SettingsError(f'"{member}" is not a symbol', f"{suggestion(member, names)} Add it first.".strip())
            if member not in symbols:
                raise SettingsError(f'the settings of its member "{member}" have an error', "Fix those.")
        if not 0 < len(members) <= MAX_MEMBERS:
            remedy = "Split it into smaller books, or hold an index in place of its smallest positions."
            raise SettingsError(f"it has {len(members)} members, and a portfolio may have 1 to {MAX_MEMBERS}", remedy)
        if self.positions:
            self._refuse_other_currencies({member: currency_of(member, symbols[member]) for member in members})

    def _refuse_other_currencies(self, currencies: dict[str, str]) -> None:
        by_currency = {currency: member for member, currency in reversed(currencies.items())}
        if self.currency and not (len(by_currency) == 1 and min(by_currency).startswith("that of")):
            by_currency.setdefault(self.currency, "the portfolio")
        if len(by_currency) > 1:
            listed = " and ".join(f"{member} is in {currency}" for currency, member in sorted(by_currency.items()))
            raise SettingsError(
                f"positions in several currencies cannot be added up: {listed}",
                "Give weights and a value, which leave exchange rates out. If they do share one, state it for each "
                'symbol, as in currency = "USD".',
            )


def with_defaults(section: dict[str, Any], content: dict[str, Any]) -> dict[str, Any]:
    """A portfolio's section, with what it takes over from the top-level `[forecast]` and `[risk]`."""
    forecast = {key: value for key, value in content.get("forecast", {}).items() if key in ("window", "min_history")}
    inherited = {"forecast": {k: v for k, v in forecast.items() if isinstance(v, int)}, "risk": content.get("risk", {})}
    merged = {
        name: own | section.get(name, {}) for name, own in inherited.items() if isinstance(section.get(name, {}), dict)
    }
    return section | merged
