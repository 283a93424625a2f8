"""The first screen, in plain words, and the same figures as a row of the table `reports`."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from hfvol_dagster.models.days import WHOLE_DAY_TARGETS
from hfvol_dagster.outside import EVENTS_ENDED, SERIES_MISSING, SERIES_OLD
from hfvol_dagster.report import horizons, outside
from hfvol_dagster.report.arithmetic import Figure, other_levels, risk_columns, risk_figures
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.notice import count_serious
from hfvol_dagster.report.record import last_day
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.untested import describe_move
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import NOTHING, counted, day_name, listed
from hfvol_dagster.risk.provisional import FIRST_DAYS
from hfvol_dagster.risk.shocks import WEIGHT

NOTABLE_SHOCK = 1.05
MARKS = {
    "below_window": "The model's own forecast was implausibly low, and a mean of past days stands in for it.",
    "capped": "The model's own forecast was implausibly high, and is capped at the largest value in its window.",
    SERIES_OLD: "An outside series lacks its latest value.",
    SERIES_MISSING: "An outside series has no value to use, so the forecast does without it.",
    EVENTS_ENDED: "The dates of an event have run out, so these figures may miss the next one.",
}


@dataclass(frozen=True)
class NextDay:
    title: str
    alerts: list[str]
    figures: list[Figure] = field(default_factory=list)
    small_print: str = ""
    notes: list[str] = field(default_factory=list)
    """Paragraphs on events, outside series and longer horizons. Empty ones are not shown."""


def headline(results: Results, choice: Choice) -> Row:
    """The values of the `reports` table."""
    days = results.measures
    row: Row = {
        "first_date": days["date"].min(),
        "last_date": days["date"].max(),
        "days": days.height,
        "days_not_ok": days.height - results.ok_days.height,
        "notices": len(results.notices),
        "serious_notices": count_serious(results.notices),
        "simulated": results.simulated,
        "value": results.position.value,
        "currency": results.position.currency,
    }
    if forecast := choice.forecast or choice.stand_in:
        row |= {name: forecast[name] for name in ("model", "origin", "target", "measure")}
        row["annualized_volatility"] = math.sqrt(forecast["variance"] * results.days_per_year)
    for tail in choice.tails[:1]:
        row |= risk_columns(tail, results.days_per_year, results.position)
    row |= verdict_columns(choice) | last_day(days, choice.record)
    if choice.untested:
        largest = choice.untested.largest or {}
        row["days_not_tested"] = len(choice.untested.days)
        row |= {"largest_untested_move": largest.get("move"), "largest_untested_date": largest.get("date")}
    events = outside.symbol_events(results, choice)
    row["outside_text"] = outside.forecast_inputs(results, choice, events) or None
    row |= outside.event_columns(events, choice.tails, outside.unknown_events(results.outside.events, choice.tails))
    return row | horizons.horizon_columns(choice.horizons)


def verdict_columns(choice: Choice) -> Row:
    """The columns of both reports' tables on how far the figures can be trusted."""
    tests = choice.record.tests if choice.record and choice.provisional else choice.tests
    return {
        "verdict": choice.verdict.name,
        "verdict_text": " ".join(choice.verdict.sentences),
        "verdict_sentence": choice.verdict.sentence,
        "binomial_p": next((test["binomial_p"] for test in tests if test["level"] == choice.tails[0]["level"]), None),
        "provisional": choice.provisional,
        "full_from": choice.wait and choice.wait.until,
    }


def provisional_alerts(choice: Choice) -> list[str]:
    if not (choice.provisional and choice.wait):
        return []
    which = "VaR and ES, and the volatility behind them, are" if choice.model else "figures are"
    return [f"The {which} provisional: a simple rule stands in while the history is short. {choice.wait.sentence}"]


def shock_alerts(tail: Row) -> list[str]:
    if (tail["shock_scale"] or 1) < NOTABLE_SHOCK:
        return []
    usual = "the model gives with the events" if tail["event"] else "the model alone gives"
    return [f"After a recent shock, VaR and ES are {tail['shock_scale']:.1f} times what {usual}."]


def why_no_forecast(results: Results) -> str:
    specs = results.settings.forecast.specs()
    if not specs:
        return "There is no forecast, as no model is listed."
    usable = max(int((results.ok_days[spec.target] > 0).sum()) for spec in specs)
    needed = min(spec.min_history for spec in specs)
    if usable < needed:
        early = f" A provisional one starts at {FIRST_DAYS}." * (usable < FIRST_DAYS < needed)
        needs = f"{needed:,} ok days on which the price moved"
        return f"There is no forecast: it needs {needs}, and the data has {usable:,}.{early}"
    return "There is no forecast, as no model could be fitted; the notices say why."


def next_day(results: Results, choice: Choice) -> NextDay:
    forecast, waiting = choice.forecast or choice.stand_in, [choice.wait.sentence] if choice.wait else []
    if forecast is None:
        return NextDay("The next trading day", [" ".join([why_no_forecast(results), *waiting])])
    dates = choice.tails[0] if choice.tails else forecast
    day = day_name(dates["target"]) if dates["target"] else "the next trading day"
    small_print = f"By {choice.model or 'the provisional rule'}, from data up to {day_name(dates['origin'])}."
    if choice.tails:
        figures = risk_figures(choice.tails[0], results.days_per_year, results.position)
        figures.append(_measure_forecast(results, forecast))
        small_print += f" VaR and ES ({choice.method}) are log returns from close to close, so a loss is negative."
        small_print += other_levels(choice.tails, results.position)
        small_print += " Give the symbol a value for figures in money." * (results.position.value is None)
    else:
        why = " ".join([choice.why_no_risk, *waiting * (not choice.provisional)])
        figures = [_measure_forecast(results, forecast), Figure(NOTHING, "Value at risk and expected shortfall", why)]
    events = outside.symbol_events(results, choice)
    urgent, calm = outside.event_paragraph(events, choice.tails)
    alerts = [*provisional_alerts(choice), *_alerts(results, forecast, dates["origin"]), *urgent, *_risk_alerts(choice)]
    notes = [
        *calm,
        outside.forecast_inputs(results, choice, events),
        horizons.summary(choice.horizons, results.position.both_ways),
    ]
    return NextDay(f"Forecast for {day}", alerts, figures, small_print, notes)


def _alerts(results: Results, forecast: Row, origin: dt.date) -> Iterator[str]:
    later = results.measures.filter(pl.col("date") > forecast["origin"])
    if later.height:
        causes = listed(dict.fromkeys("ok, but unusable" if status == "ok" else status for status in later["status"]))
        days = f"last {counted(later.height, 'day').removeprefix('1 ')} ({causes}) gave no forecast"
        if origin > forecast["origin"]:
            yield (
                f"The {days}, so the volatility is carried on from {forecast['origin']}. "
                "The VaR also knows of any move since then that the prices show."
            )
        else:
            yield f"This forecast is out of date. The data goes on to {later['date'][-1]}, but its {days}."
    for mark in forecast["status"].split(", "):
        if mark != "ok":
            yield MARKS.get(mark, f"The forecast is marked {mark}.")


def _risk_alerts(choice: Choice) -> Iterator[str]:
    if not choice.tails or not choice.untested:
        return
    tail = choice.tails[0]
    yield from shock_alerts(tail)
    for place, day in enumerate(choice.untested.violations):
        if place and day["date"] != tail["origin"]:
            continue
        alert = f"These figures leave out {describe_move(day)}. "
        alert += f"If real, it broke that day's VaR of {day['value_at_risk']:.2%}"
        floor = abs(day["move"]) * math.sqrt(WEIGHT) / (day["event_scale"] or 1)
        if day["date"] == tail["origin"] and floor > tail["volatility"]:
            alert += f", and the next would be about {tail['value_at_risk'] * floor / tail['volatility']:.0%}"
        yield f"{alert}. The notices say how to declare it."


def _measure_forecast(results: Results, forecast: Row) -> Figure:
    variance, measure = forecast["variance"], forecast["measure"]
    hours = hours_of(measure)
    meaning = f"The forecast of the realized measure {measure}. That is {math.sqrt(variance):.2%} for the day."
    past = (
        results.ok_days.filter(pl.col("date") <= forecast["origin"])[measure].drop_nulls().tail(results.days_per_year)
    )
    if past.len():
        usual = math.sqrt(past.to_numpy().mean() * results.days_per_year)
        meaning += f" The last {past.len():,} usable days averaged {usual:.1%} annualized."
    return Figure(f"{math.sqrt(variance * results.days_per_year):.1%}", f"Volatility {hours}, annualized", meaning)


def hours_of(measure: str) -> str:
    return "with the night" if measure in WHOLE_DAY_TARGETS else "within trading hours"
