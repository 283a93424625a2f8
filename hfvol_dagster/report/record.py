"""The VaR that the headline gave on each past day, and how it fared."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import polars as pl

from hfvol_dagster.report.untested import Untested
from hfvol_dagster.report.verdict import FEWEST_EXPECTED, Row, Verdict, days_needed, judge
from hfvol_dagster.report.words import counted, level_name, listed
from hfvol_dagster.risk import RECENT_DAYS, backtest_all, risk_outcomes
from hfvol_dagster.risk.days import VIOLATED, known_returns
from hfvol_dagster.risk.provisional import PROVISIONAL

METHODS = ("filtered", "student_t", "normal")
"""In the headline's order of preference."""
_PREFERENCE = pl.col("method").cast(pl.Enum([*METHODS, PROVISIONAL])).to_physical()
# The rounding error of a perfect hedge is no loss.
ROUNDING = 1e-12


def by_headline_method(risk: pl.DataFrame) -> pl.DataFrame:
    """One model's rows by the method that leads at each origin."""
    return risk.filter(_PREFERENCE.eq(_PREFERENCE.min().over("origin")))


@dataclass(frozen=True)
class Record:
    """The headline's past VaRs, with their outcomes and backtests.

    A method that has only just taken over has too few days to judge, so those of the methods before it count too.
    """

    risk: pl.DataFrame
    """The headline model's VaR and ES by all methods, or else the provisional ones, in order of origin."""
    days: pl.DataFrame
    """The rows of `realized_measures` or `portfolio_returns`."""
    method: str
    own_tests: list[Row] = field(default_factory=list)
    """The method's stored backtests, by level."""
    own_recent: list[Row] = field(default_factory=list)
    earlier: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The headline's rows before the `history`, if that is under a year long. They are listed, and not judged."""

    def after(self, provisional_rows: Callable[[], pl.DataFrame]) -> "Record":
        """The record with the VaRs that came before its `history`, unless that covers the last year by itself."""
        year_ago, start = self.days["date"][-1] - dt.timedelta(365), self.history["origin"][0]
        if start <= year_ago:
            return self
        earlier = by_headline_method(self.risk.filter(pl.col("origin") < start))
        if (first := self.risk["origin"][0]) > year_ago:
            earlier = pl.concat([provisional_rows().filter(pl.col("origin") < first), earlier], how="diagonal")
        return replace(self, earlier=earlier)

    @cached_property
    def with_earlier(self) -> "Record":
        """A record whose `history` starts with the `earlier` rows."""
        if self.earlier.is_empty():
            return self
        earlier = self.earlier.with_columns(model=pl.lit(self.risk["model"][0]))
        return Record(pl.concat([earlier, self.history], how="diagonal"), self.days, self.method)

    @cached_property
    def earlier_outcomes(self) -> pl.DataFrame:
        """The `earlier` rows at the headline's level, beside the returns that followed."""
        if self.earlier.is_empty():
            return self.outcomes.clear()
        before = pl.col("origin") < self.history["origin"][0]
        rows = self.with_earlier.outcomes.filter(before, level=self.series["level"][0])
        model = pl.when(method=PROVISIONAL).then("method").otherwise("model")
        return rows.with_columns(model=model).select(self.outcomes.columns)

    @cached_property
    def history(self) -> pl.DataFrame:
        """The rows that the verdict rests on, and the next day's: one for each origin and level."""
        own = self.risk.filter(method=self.method)
        if self.own_tests and self.own_tests[0]["n"] >= days_needed(self.own_tests[0]["level"]):
            return own
        earlier = self.risk.filter(pl.col("origin") < own["origin"][0], pl.col("level").is_in(set(own["level"])))
        return pl.concat([by_headline_method(earlier), own])

    @cached_property
    def series(self) -> pl.DataFrame:
        """The `history` at the headline's level."""
        latest = self.history.filter(origin=self.history["origin"][-1])
        return self.history.filter(level=latest["level"].min())

    @cached_property
    def outcomes(self) -> pl.DataFrame:
        """The `history` beside the returns that followed. A day without risk cannot be violated, and is left out."""
        return self.beside_returns(self.history).filter(pl.col("volatility") > 0)

    @cached_property
    def breach_days(self) -> pl.DataFrame:
        """The outcomes at the headline's level that fell below their VaR, the `earlier` ones too."""
        return pl.concat([self.earlier_outcomes, self.outcomes]).filter(VIOLATED, level=self.series["level"][0])

    def breaches(self, value: float | None) -> pl.DataFrame:
        """The rows of the table `breaches`. A book knows its own returns in money; a symbol's follow from `value`."""
        in_money = pl.col("return_cc") * pl.lit(value, pl.Float64)
        if "return_money" in self.days:
            in_money = pl.col("target").replace_strict(
                self.days["date"], self.days["return_money"], return_dtype=pl.Float64
            )
        days_ago = (pl.lit(self.days["date"][-1]) - pl.col("target")).dt.total_days()
        return self.breach_days.with_columns(date="target", return_money=in_money, days_ago=days_ago)

    def beside_returns(self, rows: pl.DataFrame) -> pl.DataFrame:
        """`risk_outcomes` of rows whose method may change over time."""
        # As one series, so that a return across a hole takes the figures of all its days.
        paired = risk_outcomes(rows.with_columns(made_by="method", method=pl.lit(self.method)), self.days)
        return paired.with_columns(method="made_by").drop("made_by")

    @cached_property
    def last_outcome(self) -> Row | None:
        """The latest known return beside its VaR, and whether it `breached` that; None if it had no VaR."""
        latest = self.beside_returns(self.series).filter(
            pl.col("target").eq_missing(known_returns(self.days)["target"].max())
        )
        rows = latest.with_columns(breached=pl.col("return_cc") < pl.col("value_at_risk") - ROUNDING)
        return next(rows.iter_rows(named=True), None)

    @property
    def is_joined(self) -> bool:
        """Whether the `history` starts with the days of an earlier method."""
        return bool(self.history["method"][0] != self.method)

    def _tested(self, last_days: int | None = None) -> list[Row]:
        one_series = self.outcomes.with_columns(method=pl.lit(self.method))
        return backtest_all(one_series, last_days).sort("level").to_dicts()

    @cached_property
    def tests(self) -> list[Row]:
        """The backtests of the `history`, by level."""
        return self._tested() if self.is_joined or self.method == PROVISIONAL else self.own_tests

    @cached_property
    def recent(self) -> list[Row]:
        """The same over its last days."""
        if self.tests is self.own_tests:
            return self.own_recent
        return self._tested(RECENT_DAYS) if any(test["n"] > RECENT_DAYS for test in self.tests) else self.tests

    @property
    def across_gaps(self) -> int:
        """The tested returns that span a hole."""
        return (self.tests[0]["n_across_gaps"] or 0) if self.tests else 0

    def verdict(self, untested: Untested | None = None) -> Verdict:
        verdict = judge(self.tests, self.recent, untested)
        if not (self.is_joined and self.tests):
            return verdict
        level = self.tests[0]["level"]
        parts = self.outcomes.filter(level=level).group_by("method", maintain_order=True).agg(pl.len(), VIOLATED.sum())
        shares = listed(f"{method} on {count} of {counted(days, 'day')}" for method, days, count in parts.rows())
        joined = (
            f"The method {self.method} is new, so the days before it count with the VaR that they had. "
            f"At {level_name(level)}, the violations were: {shares}."
        )
        if self.method == "filtered" and level * self.risk["origin"].n_unique() < FEWEST_EXPECTED:
            joined += " Its ES is still rough, as it is the mean of only a few past losses."
        # A long sound past must not cover up a bad start.
        if verdict.name != "fails" and (alone := judge(self.own_tests, self.own_recent, untested)).name == "fails":
            return replace(alone, sentences=[f"By itself, {self.method} fails.", *alone.sentences, joined])
        return replace(verdict, sentences=[*verdict.sentences, joined])


def last_day(days: pl.DataFrame, record: Record | None) -> Row:
    """The columns of the reports' tables on the latest return, and on the VaR of the day before."""
    row: Row = {}
    for date, move, _ in known_returns(days).tail(1).rows():
        row = {"last_return": move, "last_return_date": date}
    if record and row:
        record = record.with_earlier
        before = record.series.filter(target=record.series["origin"][-1])
        row["breached"] = record.last_outcome and record.last_outcome["breached"]
        row["previous_value_at_risk"] = next(iter(before["value_at_risk"]), None)
    return row
