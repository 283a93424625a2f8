"""Notices on outside series and event dates: their files, and what a symbol's forecasts lack of them."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from hfvol_dagster.models.blend.series import FEWEST_VALUES, Reader
from hfvol_dagster.outside import Series, known_values
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.outside import other_spellings, outside_of, risk_events
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.words import counted, listed, some_of
from hfvol_dagster.store.tables.outside import EVENT_FILES, OUTSIDE_SERIES, SERIES_FILES

# VIX's largest move in a day was a factor of 2.2.
LARGEST_FACTOR = 4
# A company's reports are a quarter apart, give or take some weeks.
SHORTEST_SHARE_OF_GAP, LONGEST_MULTIPLE_OF_GAP = 0.75, 2.5


def _files(context: Context) -> pl.DataFrame:
    return context.store.read(SERIES_FILES if context.kind == "series" else EVENT_FILES)


def about_outside_files(context: Context) -> Iterator[Notice]:
    """The notices of a series or a set of events."""
    files = _files(context)
    for file, left_out in files.drop_nulls("left_out")["file", "left_out"].rows():
        yield Notice(f"Left out of {file}: {left_out}.", kind="rows_left_out")
    if gone := files.filter(status="gone")["file"].to_list():
        remedy = "To drop it, set `files` so that it no longer matches them."
        yield Notice(f"Gone from disk, with their data kept: {some_of(gone)}. {remedy}", kind="file_gone")
    yield from _about_extreme_changes(context)
    if context.is_unused:
        key = "series" if context.kind == "series" else "events"
        text = f'No forecast or VaR takes it. List it under [forecast], as in {key} = ["{context.name}"].'
        yield Notice(text, Severity.NOTABLE, kind="input_not_used")


def _about_extreme_changes(context: Context) -> Iterator[Notice]:
    if context.kind == "series" and context.home_settings.series[context.name].kind == "implied_volatility":
        changes = context.store.read(OUTSIDE_SERIES).filter(pl.col("value").log().diff().abs() > np.log(LARGEST_FACTOR))
        if places := [f"{date} ({file}, line {line})" for date, file, line in changes["date", "file", "line"].rows()]:
            text = f"{context.name} changes by a factor of over {LARGEST_FACTOR} on {some_of(places)}."
            yield Notice(f"{text} Check for a typo or another unit.", Severity.SERIOUS, kind="series_leaps").on(
                changes["date"]
            )


def about_outside_inputs(context: Context) -> Iterator[Notice]:
    """A symbol's notices on the series and events that it takes."""
    outside = context.once(outside_of)
    if not (outside.series or outside.events) or (days := context.measures.filter(status="ok")["date"]).is_empty():
        return
    for name, series in outside.series.items():
        yield from _about_unread_files(context.of(name, "series"))
        yield from _about_extreme_changes(context.of(name, "series"))
        yield from _about_series(context, name, series, days)
    for name, dates in outside.events.items():
        yield from _about_events(context, name, dates, days)
        if name not in context.settings.forecast.events:
            text = f"VaR and ES learn nothing of the returns around {name}, as only a model's item names it."
            yield Notice(f"{text} List it in [forecast] events too.", Severity.NOTABLE, kind="events_not_in_risk")


def about_risk_events(context: Context) -> Iterator[Notice]:
    """The notices on the events that a symbol's VaR allows for. Its portfolios repeat the serious ones."""
    if (events := context.once(risk_events)) and len(days := context.measures.filter(status="ok")["date"]):
        for name, dates in events.items():
            yield from _about_events(context, name, dates, days)


def _about_unread_files(source: Context) -> Iterator[Notice]:
    for error in _files(source)["error"].drop_nulls():
        yield Notice(
            f"A file of the {source.subject.label} was not read. {error}", Severity.SERIOUS, kind="input_not_read"
        )


def _about_series(context: Context, name: str, series: Series, days: pl.Series) -> Iterator[Notice]:
    known = known_values(series, days.to_list(), context.calendar)
    missing, latest = np.isnan(known.values), known.dates[-1]
    reader = Reader.of(known)
    doubted = ~missing & ~known.old & (reader.readings(known)[0] == 0 if reader else True)
    if missing[-1]:
        why = "no value was known by then" if np.isnat(latest) else f"its last known value is of {latest}"
        yield Notice(
            f"The forecast from {days[-1]} was made without {name}: {why}. Update its file.",
            Severity.SERIOUS,
            kind="series_missing",
        ).on(days[-1:])
    elif known.old[-1]:
        text = f"The forecast from {days[-1]} lacks the latest value of {name}: the last known is of {latest}."
        yield Notice(f"{text} Update its file, unless it had a holiday.", Severity.NOTABLE, kind="series_old").on(
            days[-1:]
        )
    elif doubted[-1]:
        why = (
            "repeats the day before's or is implausible"
            if reader
            else f"is among fewer than {FEWEST_VALUES} that differ"
        )
        yield Notice(
            f"The forecast from {days[-1]} was made without {name}: its value {why}.",
            Severity.NOTABLE,
            kind="series_doubted",
        ).on(days[-1:])
    lacks = {"missing": missing, "old": known.old, "repeated or implausible": doubted & bool(reader)}
    counts = [f"{word} on {counted(int(own.sum()), 'day')}" for word, own in lacks.items() if own[:-1].any()]
    if counts:
        yield Notice(f"{name} was {listed(counts)} of {len(days):,}.", kind="series_gaps").on(
            days.filter(np.any(list(lacks.values()), axis=0))
        )


def _about_events(context: Context, name: str, dates: np.ndarray, days: pl.Series) -> Iterator[Notice]:
    yield from _about_unread_files(context.of(name, "event"))
    if not len(dates):
        text = f"The events {name} have no date for {context.name}"
        if others := other_spellings(context, name):
            remedy = f"If that means {context.name}, spell it so in the file."
            yield Notice(f"{text}, only for {some_of(others)}. {remedy}", Severity.SERIOUS, kind="events_misspelled")
        else:
            remedy = f"Check how its file spells the symbol, or set forecast.events for {context.name} without them."
            yield Notice(f"{text}. {remedy}", Severity.NOTABLE, kind="no_event_dates")
        return
    first, last = np.datetime64(days[0]), np.datetime64(days[-1])
    gaps = np.diff(dates).astype(np.int64)
    usual = float(np.median(gaps)) if len(gaps) else 0.0
    if last > dates[-1]:
        is_due = (last - dates[-1]).astype(np.int64) >= SHORTEST_SHARE_OF_GAP * usual
        text = f"The dates of {name} have run out: the last is {dates[-1]}, so forecasts and VaR know of no later one."
        yield Notice(
            f"{text} Add the coming dates.", Severity.SERIOUS if is_due else Severity.NOTABLE, kind="events_ended"
        ).on(dates[-1:])
    edges = np.append(min(first, dates[0]), dates)
    holes = np.flatnonzero(np.diff(edges).astype(np.int64) > LONGEST_MULTIPLE_OF_GAP * (usual or np.inf))
    holes = holes[(edges[holes + 1] > first) & (edges[holes] < last)]
    if spans := [f"{edges[at]} to {edges[at + 1]}" for at in holes]:
        yield Notice(
            f"The events {name} have no date from {some_of(spans)}. Any in between count as ordinary days.",
            kind="events_gaps",
        ).on(edges[[holes[0], holes[-1] + 1]])
