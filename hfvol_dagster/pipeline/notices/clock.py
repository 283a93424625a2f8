"""Notices on the clock of the files: a zone that looks wrong, and timestamps without seconds."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from hfvol_dagster.calendars import ONE_DAY, get_calendar
from hfvol_dagster.measures.activity import Activity, ClockShift, joined, judged_stretches, sunday_before
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.readers.batch import DAILY
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.words import counted, some_of
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.ticks import RAW_TICKS

# A manifest's `clock` starts with this where `timezone` did not apply: for epochs, and timestamps with offsets.
STATED_CLOCK = "UTC, by"
REMEDIES = {
    "for local times": "Check timezone; a file on another country's summer time needs a shifted clock, such as "
    '"Europe/London-5h".',
    "for epochs": "Numeric timestamps are read as UTC. If they count on another clock, as some brokers' do, set "
    'epoch_clock = "timezone", and name that clock in timezone.',
    "for offsets": "Timestamps that state their offset from UTC are read by it. Check calendar; if the offsets are "
    "wrong, export the file without them.",
    "for other hours": "If the market keeps other hours, as futures with a night do, state them in sessions.",
}


def _judged_weeks(context: Context, year: int) -> list[ClockShift]:
    """How far a year's activity lies off the calendar's hours, in whole weeks from the one with its first day."""
    span = Span(sunday_before(dt.date(year, 1, 1)), sunday_before(dt.date(year + 1, 1, 1)) - ONE_DAY)

    def judge() -> list[list[Any]]:
        raw = context.store.entries(RAW_TICKS, span).items()
        days = {dt.date.fromisoformat(key): Activity(*entry["activity"]) for key, entry in raw if "activity" in entry}
        regular_hours = get_calendar(context.settings.model_copy(update={"hours": None}))
        return [[str(own.first), str(own.last), own.hours] for own in judged_stretches(days, regular_hours)]

    found = context.store.summary(f"clock {year}", RAW_TICKS, context.store.shards(RAW_TICKS, span), judge)
    return [
        ClockShift(dt.date.fromisoformat(first), dt.date.fromisoformat(last), hours) for first, last, hours in found
    ]


def about_clock(context: Context) -> Iterator[Notice]:
    years = {int(shard[:4]) + later for shard in context.store.shards(RAW_TICKS) for later in (0, 1)}
    stretches = defaultdict(list)
    for shift in joined(stretch for year in sorted(years) for stretch in _judged_weeks(context, year)):
        if shift.hours:
            stretches[shift.hours].append(shift)
    for hours, shifts in stretches.items():
        off = f"{abs(hours):g} h {'later' if hours > 0 else 'earlier'}"
        spans = " and ".join(f"{shift.first} to {shift.last}" for shift in shifts[:6])
        yield Notice(
            f"Warning: the time zone looks wrong. Activity comes {off} than the hours of {context.settings.calendar} "
            f"from {spans}{' and later' * (len(shifts) > 6)}. {_remedies(context, shifts)}",
            Severity.GRAVE,
            kind="wrong_time_zone",
        ).on([shifts[0].first, shifts[-1].last])


def _remedies(context: Context, shifts: list[ClockShift]) -> str:
    """Advice on the settings that decide the time zone of the files with rows in these stretches."""
    last_instant, remedies = context.calendar.last_instant, set()
    spans = [(last_instant(shift.first - ONE_DAY), last_instant(shift.last)) for shift in shifts]
    for record, parsed in context.files:
        blocks = (block for block in parsed.blocks_of(*record.labels) if block.kind != DAILY)
        if any(block.last > after and block.first <= until for block in blocks for after, until in spans):
            by_timestamps = "for epochs" if "epoch_unit" in parsed.manifest["details"] else "for offsets"
            remedies.add(by_timestamps if parsed.manifest["clock"].startswith(STATED_CLOCK) else "for local times")
    if context.settings.calendar != "fx" and not context.settings.sessions:
        remedies.add("for other hours")
    return " ".join(remedy for case, remedy in REMEDIES.items() if case in remedies)


def _coarse_days(raw: Ledger) -> dict[str, Any]:
    """The number of days with rows, the days that lost their seconds, and the steps of other days' whole minutes."""
    days = {key: entry for key, entry in raw.items() if entry["rows"]}
    return {
        "days": len(days),
        "repeating": [key for key, entry in days.items() if entry.get("stamps_repeat")],
        "steps": Counter(str(entry["stamp_minutes"]) for entry in days.values() if entry.get("stamps_repeat") is False),
    }


def about_timestamps(context: Context) -> Iterator[Notice]:
    shards = context.store.by_shard(RAW_TICKS, _coarse_days)
    days, steps = sum(own["days"] for own in shards), sum((Counter(own["steps"]) for own in shards), Counter[str]())
    if repeating := sorted(key for own in shards for key in own["repeating"]):
        yield Notice(
            f"Warning: the timestamps have no seconds on {len(repeating):,} of {counted(days, 'day')}: "
            f"{some_of(repeating)}. A minute's ticks merge to their median, which lowers the variances. "
            "A spreadsheet drops seconds on saving: export the file again with them.",
            Severity.GRAVE,
            kind="no_seconds",
        ).on(repeating)
    if 2 * steps.total() > days and (minutes := int(steps.most_common(1)[0][0])) > 1:
        yield Notice(
            f"The prices come every {minutes} minutes and are read as ticks, so finer measures see no more than they "
            f'do. If they are the closes of bars, set bar_length = "{minutes}min" and bar_stamp.',
            kind="bars_read_as_ticks",
        )
