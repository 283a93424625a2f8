"""Notices on days that the calendar does not know, or has wrong."""

import datetime as dt
from collections.abc import Iterator
from itertools import chain

import numpy as np

from hfvol_dagster.calendars import BEYOND_CALENDAR, get_calendar
from hfvol_dagster.measures.activity import BIN, BINS, Activity
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.words import some_of
from hfvol_dagster.store.dates import as_dates
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.ticks import RAW_TICKS

WARNING_TIME = dt.timedelta(days=31)
# The share of its quarter hours with rows that makes a session full. Futures trade for part of many holidays.
FULL_SESSION = 0.9


def about_calendar_end(context: Context) -> Iterator[Notice]:
    calendar, name = context.calendar, context.settings.calendar

    def unknown_days(raw: Ledger) -> list[str]:
        return [str(date) for date in as_dates(raw) if not calendar.knows(date)]

    if unknown := list(chain(*context.store.by_shard(RAW_TICKS, unknown_days))):
        remedy = f" {BEYOND_CALENDAR}" * (unknown[-1] > str(calendar.last_known))
        problem = f"The calendar {name} does not cover {some_of(unknown)}, so these have no measures."
        yield Notice(problem + remedy, Severity.SERIOUS, kind="beyond_calendar").on(unknown)
    elif context.measures.height and calendar.last_known - context.measures["date"][-1] <= WARNING_TIME:
        problem = f"The calendar {name} ends on {calendar.last_known}, and later days get no measures or forecasts."
        yield Notice(f"{problem} {BEYOND_CALENDAR}", Severity.NOTABLE, kind="calendar_ends").on([calendar.last_known])


def about_closed_days(context: Context) -> Iterator[Notice]:
    # Days that the user has closed are meant to be left out.
    official = get_calendar(context.settings.model_copy(update={"closures": (), "thin_holidays": False}))

    def is_full_session(date: dt.date, activity: Activity) -> bool:
        if date in context.settings.closures or not official.knows(date):
            return False
        if (usual := official.usual_session(date)) is None:
            return False
        starts = np.arange(usual.open, usual.close, BIN)
        bins = starts[usual.contains(starts, starts + 1)] // BIN % BINS
        return int(np.count_nonzero(np.take(activity.profile, bins))) >= FULL_SESSION * len(bins)

    def traded_while_closed(raw: Ledger) -> list[str]:
        days = ((date, raw[str(date)].get("activity")) for date in as_dates(raw) if not official.session(date))
        return [str(date) for date, activity in days if activity and is_full_session(date, Activity(*activity))]

    if days := list(chain(*context.store.by_shard(RAW_TICKS, traded_while_closed))):
        yield Notice(
            f"The files have a full session on {some_of(days)}, when {context.settings.calendar} is closed, so its "
            f"rows were removed. If the market was open, add openings = [{days[0]}]; if not, closures = [{days[0]}].",
            Severity.NOTABLE,
            kind="traded_while_closed",
        ).on(days)


def about_nights(context: Context) -> Iterator[Notice]:
    """Warn if the files have a night that the calendar leaves out, or lack the nights before holidays."""
    if not context.settings.sessions:
        return
    calendar = context.calendar
    fewest, most = (
        get_calendar(context.settings.model_copy(update={"night": rule}))
        for rule in ("not_before_holidays", "after_each_day")
    )

    def unused_nights(raw: Ledger) -> list[str]:
        days = ((date, raw[str(date)].get("activity")) for date in as_dates(raw) if calendar.session(date))
        return [str(date) for date, activity in days if activity and trades_on(date, Activity(*activity).last)]

    def trades_on(date: dt.date, last_row: int) -> bool:
        following = calendar.following([date], 1)[0, 0].item()
        session = most.session(following) if following else None
        return session is not None and session != calendar.session(following) and last_row > session.open + BIN

    if days := list(chain(*context.store.by_shard(RAW_TICKS, unused_nights))):
        yield Notice(
            f"The files have rows in the night after {some_of(days)}, which were removed, as no night is expected "
            'then. If the market trades on the night before a holiday, set night = "after_each_day".',
            Severity.SERIOUS,
            kind="unused_night",
        ).on(days)
    late = context.measures.filter(status="late_start")["date"].to_list()
    if days := [str(date) for date in late if fewest.session(date) != most.session(date) == calendar.session(date)]:
        yield Notice(
            f"The night is missing after a holiday, on {some_of(days)}. If the market does not trade on the night "
            'before a holiday, set night = "not_before_holidays".',
            kind="missing_night",
        ).on(days)
