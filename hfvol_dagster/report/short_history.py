"""What a symbol's headline has while its history is too short for the full figures, and when those start."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.models import ModelSpec, usable_days
from hfvol_dagster.models.days import model_days, takes_presample
from hfvol_dagster.models.rolling import IN_SAMPLE_WARM_UP
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import counted
from hfvol_dagster.risk.days import FIGURES, known_returns
from hfvol_dagster.risk.provisional import FIRST_DAYS, PROVISIONAL, provisional_forecasts, provisional_risk

LONGEST_DATED_WAIT = 2500
"""In trading days. The settings may ask for a history that no calendar can count to."""


@dataclass(frozen=True)
class Wait:
    """How long until the full figures start, if every day from now on is usable."""

    days: int
    until: dt.date | None
    """The day whose data gives them; None beyond the calendar's knowledge, or LONGEST_DATED_WAIT."""

    @classmethod
    def of(cls, days: int, day_after: Callable[[int], dt.date | None]) -> "Wait":
        """`day_after` finds the trading day that lies so many after the last."""
        return cls(days, day_after(days) if days <= LONGEST_DATED_WAIT else None)

    @property
    def sentence(self) -> str:
        when = f"with the data of {self.until}, " if self.until else ""
        return f"The full figures should start {when}after {counted(self.days, 'more usable day')}."


def has_risk(results: Results) -> bool:
    """Whether the data and the settings allow for a VaR at all. A single day cannot have a return yet."""
    days = results.measures
    return bool(results.settings.risk.methods) and (days.height < 2 or not known_returns(days).is_empty())


def _days_lacking(results: Results, spec: ModelSpec) -> int:
    """The days until the model's first VaR, or its first forecast if there can be no VaR. 0 if more would not help."""
    options, days = results.settings.risk, results.measures
    residuals = options.first_residuals if has_risk(results) else 0
    if options.fit_on_learning_set:
        residuals = max(0, residuals - (spec.min_history - IN_SAMPLE_WARM_UP))
    if (origins := results.next_day_forecasts.filter(model=spec.name)["origin"]).len():
        return max(0, residuals - known_returns(days).filter(pl.col("target") > origins[0]).height)
    if usable_days(days, spec.target).is_empty():
        return 0
    lacking = spec.min_history - model_days(days, spec.target, takes_presample(spec)).height
    return lacking + residuals if lacking > 0 else 0


def wait_for(results: Results, measure: str | None) -> tuple[Wait | None, str]:
    """The wait for the first model of this measure, or of any, to be ready; and that model's measure."""
    options = results.settings.forecast
    waits = [(_days_lacking(results, spec), spec.target) for spec in options.specs() if measure in (None, spec.target)]
    if not (waits := [wait for wait in waits if wait[0]]):
        return None, measure or options.target
    days, measure = min(waits, key=lambda wait: (wait[1] != options.target, wait[0]))
    calendar, last = get_calendar(results.settings), results.measures["date"][-1]
    return Wait.of(days, lambda count: calendar.following([last], count)[0, -1].item()), measure


def provisional_rows(results: Results, measure: str, model: str | None) -> pl.DataFrame:
    """The rows of the table `provisional_risk`, with "provisional" for their model."""
    settings, events = results.settings, results.outside.events
    dates = {name: events[name] for name in settings.forecast.events if name in events}
    rows = provisional_risk(results.measures, get_calendar(settings), settings.risk, measure, dates)
    # Once the model forecasts the trading hours, the whole day is not shown as calmer than those.
    made = results.next_day_forecasts.filter(pl.col("model").eq_missing(model)).select("origin", "variance")
    factor = (pl.col("variance").sqrt() / pl.col("volatility")).fill_null(1).clip(lower_bound=1)
    rows = rows.join(made, on="origin", how="left", maintain_order="left")
    rows = rows.with_columns(pl.col(FIGURES) * factor).drop("variance")
    return (rows if settings.risk.methods else rows.clear()).with_columns(model=pl.lit(PROVISIONAL))


def provisional_forecast(results: Results, measure: str) -> Row | None:
    """A stand-in for the next day's row of `forecasts`."""
    if usable_days(results.measures, measure).height < FIRST_DAYS:
        return None
    row = provisional_forecasts(results.measures, measure).row(-1, named=True)
    target = get_calendar(results.settings).following([row["origin"]], 1)[0, 0]
    return row | {"model": None, "measure": measure, "target": target.item()}
