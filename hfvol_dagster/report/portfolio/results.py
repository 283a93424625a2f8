"""One portfolio's stored results, as its page and its notices read them."""

import datetime as dt
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.config import PortfolioSettings, SymbolSettings
from hfvol_dagster.config.currencies import currency_of
from hfvol_dagster.portfolio.untested import untested_book_days
from hfvol_dagster.report.arithmetic import Position
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.horizons import horizon_rows
from hfvol_dagster.report.record import METHODS, Record
from hfvol_dagster.report.short_history import Wait
from hfvol_dagster.report.untested import Untested
from hfvol_dagster.report.verdict import Row, Verdict
from hfvol_dagster.report.words import counted, money, number
from hfvol_dagster.risk.provisional import FIRST_DAYS, PROVISIONAL
from hfvol_dagster.store.shards import Ledger, SymbolStore
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables.covariance_forecasts import COVARIANCE_FORECASTS
from hfvol_dagster.store.tables.covariances import REALIZED_COVARIANCES
from hfvol_dagster.store.tables.horizons import PORTFOLIO_HORIZON_BACKTESTS, PORTFOLIO_HORIZON_RISK
from hfvol_dagster.store.tables.portfolio_returns import MEMBER_RETURNS, PORTFOLIO_RETURNS
from hfvol_dagster.store.tables.portfolio_risk import PORTFOLIO_BACKTESTS, PORTFOLIO_RISK, RECENT_PORTFOLIO_BACKTESTS


@dataclass(frozen=True)
class Member:
    settings: SymbolSettings
    first_price: dt.date | None
    simulated: bool
    serious_notices: list[str]
    """About its data and its events."""
    events: dict[str, np.ndarray] = field(default_factory=dict)
    """The dates that its VaR allows for."""


def _statuses(ledger: Ledger) -> dict[str, int]:
    return Counter(entry["status"].partition(":")[0] for entry in ledger.values())


def _irregular_days(ledger: Ledger) -> dict[str, list[str]]:
    return {
        "unusable": [f"{day['member']} {day['status']}" for day in ledger.values() if day["status"] != "ok"],
        "unusable_dates": [date for date, day in ledger.items() if day["status"] != "ok"],
        "repaired": [date for date, day in ledger.items() if day["repaired"]],
        "on_grid": [date for date, day in ledger.items() if day["estimator"] == "grid"],
    }


@dataclass(frozen=True)
class BookResults:
    store: SymbolStore
    settings: PortfolioSettings
    members: dict[str, Member]
    provisional_rows: Callable[[], pl.DataFrame]
    day_after: Callable[[int], dt.date | None]
    """The book's day that lies so many after its last."""

    @cached_property
    def days(self) -> pl.DataFrame:
        return self.store.read(PORTFOLIO_RETURNS)

    @cached_property
    def member_days(self) -> pl.DataFrame:
        return self.store.read(MEMBER_RETURNS)

    @property
    def model(self) -> str:
        return self.settings.forecast.headline_model

    @cached_property
    def days_per_year(self) -> int:
        """The fewest among the members, as the book trades only when all of them do."""
        return min(get_calendar(member.settings).days_per_year for member in self.members.values())

    @cached_property
    def currencies(self) -> list[str]:
        return sorted({currency_of(name, member.settings) for name, member in self.members.items()})

    @property
    def currency(self) -> str | None:
        """The currency of the figures in money. Positions share one, but a `value` may be in any."""
        shared = self.currencies[0] if self.settings.positions and self.currencies[0].isupper() else None
        return self.settings.currency or shared

    @property
    def position(self) -> Position:
        return Position(self.days["value"][-1], self.currency)

    def money(self, amount: float | None) -> str:
        return money(amount, self.currency)

    def both_ways(self, row: Row, name: str) -> str:
        """One of a row's figures in percent and, if the book has a value, in money."""
        amount = row[f"{name}_money"]
        return number(row[name], ".2%") + ("" if amount is None else f" ({self.money(amount)})")

    @property
    def simulated(self) -> bool:
        return any(member.simulated for member in self.members.values())

    @cached_property
    def risk(self) -> pl.DataFrame:
        return self.store.read(PORTFOLIO_RISK)

    def latest(self, table: Table) -> pl.DataFrame:
        """The headline model's rows from its last origin, in a table by origin."""
        rows = self.store.read(table, self.store.shards(table, model=self.model)[-1:])
        return rows.filter(pl.col("origin") == pl.col("origin").max())

    def at_headline(self, table: Table) -> list[Row]:
        """The rows that go with the headline VaR, in a table by level and origin."""
        tails = self.choice.tails
        return self.latest(table).filter(level=tails[0]["level"], origin=tails[0]["origin"]).to_dicts() if tails else []

    def realized_days(self, case: str) -> list[str]:
        """The dates of matrices `repaired`, measured `on_grid` or on `unusable_dates`; for `unusable`, the causes."""
        return [day for year in self.store.by_shard(REALIZED_COVARIANCES, _irregular_days) for day in year[case]]

    @property
    def forecast_statuses(self) -> Counter[str]:
        """The headline model's origins by status."""
        return sum(map(Counter, self.store.by_shard(COVARIANCE_FORECASTS, _statuses, self.model)), Counter())

    @cached_property
    def choice(self) -> Choice:
        """The headline's VaR and ES with their backtests, by the first method that has figures at the last origin."""
        tails = self.latest(PORTFOLIO_RISK)
        if (method := next((method for method in METHODS if method in tails["method"]), None)) is None:
            return self._provisional()

        def rows(table: pl.DataFrame) -> list[Row]:
            return table.filter(model=self.model, method=method).sort("level").to_dicts()

        tests, recent = (
            rows(self.store.read(table).filter(pl.col("n") > 0))
            for table in (PORTFOLIO_BACKTESTS, RECENT_PORTFOLIO_BACKTESTS)
        )
        models, own = list(dict.fromkeys([self.model, *self.settings.forecast.models])), rows(tails)
        horizons = horizon_rows(self.store, PORTFOLIO_HORIZON_RISK, PORTFOLIO_HORIZON_BACKTESTS, own)
        risk = self.store.read(PORTFOLIO_RISK, self.store.shards(PORTFOLIO_RISK, model=self.model))
        record = Record(risk, self.days, method, tests, recent).after(self.provisional_rows)
        return Choice([], own[0], models, method, own, tests, recent, self._untested(record), horizons, record)

    def _provisional(self) -> Choice:
        none = Choice(why_no_risk="There is no VaR to test yet.")
        if (lacking := self._days_lacking) <= 0 or not self.settings.risk.methods:
            return none
        wait, risk = Wait.of(lacking, self.day_after), self.provisional_rows()
        if not (tails := risk.filter(origin=self.days["date"][-1]).sort("level").to_dicts()):
            return replace(none, wait=wait)
        record = Record(risk, self.days, PROVISIONAL)
        return Choice(method=PROVISIONAL, tails=tails, untested=self._untested(record), record=record, wait=wait)

    def _untested(self, record: Record) -> Untested:
        risk = record.series
        days = untested_book_days(self.days, risk.with_columns(method=pl.lit(record.method))).join(
            risk.select("value_at_risk", date="target"), on="date", how="left", maintain_order="left"
        )
        # The rounding error of a perfect hedge is no loss.
        earlier = self.days.filter(pl.col("date") <= risk["origin"][0], pl.col("return_since_close").round(12) < 0)
        losses = earlier.sort("return_since_close", "date")["date", "return_since_close"]
        moves = days.with_columns(pl.col("move").round(12)).to_dicts()
        return Untested(moves, record.across_gaps, losses.row(0) if losses.height else None)

    @property
    def verdict(self) -> Verdict:
        return self.choice.verdict

    @property
    def _shared_returns(self) -> int:
        return self.member_days.drop_nulls("return_since_close")["date"].n_unique()

    @property
    def _days_lacking(self) -> int:
        return self.settings.forecast.min_history + self.settings.risk.first_residuals - self._shared_returns

    @property
    def why_no_risk(self) -> str:
        """Why there is no VaR, and when it will start."""
        options, history = self.settings.risk, self.settings.forecast.min_history
        if self.days["date"][-1] < (first := min(self.settings.schedule)):
            return f"There is no VaR, as nothing is held before {first}, and the data ends on {self.days['date'][-1]}."
        if not options.methods:
            return "There is no VaR, as the settings list no method under `risk`."
        residuals, returns = options.first_residuals, self._shared_returns
        if (lacking := self._days_lacking) <= 0:
            return "There is no VaR, although the history is long enough. `hfvol status` says why."
        return (
            f"There is no VaR yet. It starts after about {counted(lacking, 'more trading day')}: the first forecast "
            f"needs {history:,} days with returns (min_history), the first VaR {residuals:,} more, and the members "
            f"share {returns:,}."
        ) + f" A provisional one starts at {FIRST_DAYS - 1}." * (returns < FIRST_DAYS - 1 < history + residuals)
