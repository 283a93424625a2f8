"""What the pages say of coming events, and of the outside series that a forecast took."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from hfvol_dagster.calendars import Calendar, as_days, get_calendar
from hfvol_dagster.outside import Series, have_ended, known_values
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.horizons import event_sentence
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.report.words import counted, day_name, listed, some_of
from hfvol_dagster.store.tables.forecasts import MODEL_PARAMETERS

NOTABLE_EVENT = 1.05
EVENTS_NAMED = 5


class Event(NamedTuple):
    date: dt.date
    name: str
    days_ahead: int
    """Trading days from the origin. It is 0 for the origin's own event, whose news may come after the close."""


def coming_events(events: Mapping[str, np.ndarray], origin: dt.date, horizons: int, calendar: Calendar) -> list[Event]:
    """Each name's next date within so many trading days, and that on the origin itself; the earliest first."""
    days = np.append(as_days([origin]), calendar.following([origin], horizons)[0])
    days, found = days[~np.isnat(days)], []
    for name, dates in events.items():
        near = dates[(dates >= days[0]) & (dates <= days[-1])]
        for date in near[: 1 + int(days[0] in near)]:
            found.append(Event(date.item(), name, int(np.searchsorted(days, date))))
    return sorted(found)


def shared_events(by_member: Mapping[str, list[Event]]) -> list[Event]:
    """The members' events, each once. One that not all have is named after those who do."""
    members = defaultdict(list)
    for member, events in sorted(by_member.items()):
        for event in events:
            members[event.date, event.name].append((member, event.days_ahead))
    found = []
    for (date, name), own in sorted(members.items()):
        whose = f" of {some_of([member for member, _ in own])}" * (len(own) < len(by_member))
        found.append(Event(date, name + whose, min(days for _, days in own)))
    return found


def _when(event: Event) -> str:
    ahead = {0: "the last day of the data", 1: "the next trading day"}.get(event.days_ahead)
    return f"{event.name} on {day_name(event.date)} ({ahead or f'in {event.days_ahead} trading days'})"


def events_in_words(events: list[Event]) -> str:
    more = [counted(len(events) - EVENTS_NAMED, "other")] * (len(events) > EVENTS_NAMED)
    return f"Scheduled: {listed([*map(_when, events[:EVENTS_NAMED]), *more])}." if events else ""


def event_paragraph(events: list[Event], tails: list[Row]) -> tuple[list[str], list[str]]:
    """The coming events and their effect: as an alert if they raise the next day's VaR much, or else as a note."""
    text = " ".join([events_in_words(events), *map(event_sentence, tails[:1])]).strip()
    return ([text], []) if tails and (tails[0]["event_scale"] or 1) >= NOTABLE_EVENT else ([], [text])


def unknown_events(dates: Mapping[str, np.ndarray], tails: list[Row]) -> list[str]:
    """Warnings on the events, by name, whose next date the latest VaR cannot know."""
    if not tails:
        return []
    origin, warnings = as_days([tails[0]["origin"]]), []
    if ended := [name for name, own in dates.items() if have_ended(own, origin)[0]]:
        warnings.append(f"The dates of {some_of(ended)} have run out, so these figures may miss the next one.")
    if absent := [name for name, own in dates.items() if not len(own)]:
        warnings.append(f"No date of {some_of(absent)} is known, so these figures allow for none.")
    return warnings


def event_columns(events: list[Event], tails: list[Row], warnings: list[str]) -> Row:
    """The columns on events of `reports` and `portfolio_reports`."""
    row: Row = {"events_text": " ".join([events_in_words(events), *warnings]).strip() or None}
    row |= {name: tail[name] for tail in tails[:1] for name in ("event", "event_scale")}
    return row | ({"next_event": events[0].name, "next_event_date": events[0].date} if events else {})


def symbol_events(results: Results, choice: Choice) -> list[Event]:
    latest = choice.tails[0] if choice.tails else choice.forecast or choice.stand_in
    if latest is None or not results.outside.events:
        return []
    origin = latest["origin"]
    settings = results.settings
    return coming_events(results.outside.events, origin, settings.forecast.horizons, get_calendar(settings))


def forecast_inputs(results: Results, choice: Choice, events: list[Event]) -> str:
    """What the headline model makes of the coming events, and what it knew of the outside series."""
    spec = next((spec for spec in results.settings.forecast.specs() if spec.name == choice.model), None)
    if spec is None or choice.forecast is None or not (events or results.outside.series):
        return ""
    origin = choice.forecast["origin"]
    fits = results.store.read(MODEL_PARAMETERS, results.store.shards(MODEL_PARAMETERS, model=spec.name))
    fits = fits.filter(pl.col("origin") <= origin).filter(pl.col("origin") == pl.col("origin").max())
    fit, names = dict(fits["parameter", "value"].rows()), list(dict.fromkeys(event.name for event in events))
    sentences = [_event_factors(name, spec.name, fit) for name in names if f"event:{name}:n" in fit]
    if unused := [name for name in (*names, *results.outside.series) if name not in (*spec.events, *spec.series)]:
        sentences.append(f"The volatility by {spec.name} does not allow for {listed(unused)}.")
    calendar = get_calendar(results.settings)
    for name in spec.series:
        sentences.append(_series(name, results.outside.series[name], origin, calendar, None if spec.code else fit))
    return " ".join(sentences)


def _event_factors(name: str, model: str, fit: Mapping[str, float]) -> str:
    if not (cases := int(fit[f"event:{name}:n"])):
        return f"{model} has seen no past date of {name} to learn from."
    own, following = (math.exp(fit[f"event:{name}:day_{day}"] / 2) - 1 for day in (0, 1))
    effect = f"{own:+z.0%} on its day and {following:+z.0%} on the next"
    return f"For {name}, {model} changes the volatility by {effect}, from {counted(cases, 'past date')}."


def _series(name: str, series: Series, origin: dt.date, calendar: Calendar, fit: Collection[str] | None) -> str:
    """What the forecast knew of a series. `fit` has the names of a built-in model's parameters."""
    known = known_values(series, [origin], calendar)
    value, date = known.values[0], known.dates[0]
    if np.isnan(value):
        why = "no value was known" if np.isnat(date) else f"its last value, of {date}, is too old"
        return f"The forecast does without {name}: {why}."
    latest = f"{value:,.6g} on {date}"
    if fit is not None and f"series:{name}:credence" not in fit:
        return f"The forecast does without {name} ({latest}): it has too few past values to learn from."
    if known.old[0]:
        return f"The last known value of {name}, {latest}, is old."
    return f"The forecast takes {name}, last known as {latest}."
