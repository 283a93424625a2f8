"""Writes reports/index.html, with what the store knows of each symbol's and portfolio's state."""

import textwrap
from collections.abc import Collection
from dataclasses import replace
from functools import cache

from hfvol_dagster.calendars import Calendar
from hfvol_dagster.config import Settings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets.realized_measures import feed_deadline
from hfvol_dagster.pipeline.context import Context, Subject
from hfvol_dagster.pipeline.planner import all_subjects
from hfvol_dagster.pipeline.staleness import failed_members_of
from hfvol_dagster.pipeline.state import fresh_steps, read_state
from hfvol_dagster.pipeline.status import why_out_of_date
from hfvol_dagster.report import REPORT_VERSION, render_index
from hfvol_dagster.report.address import INDEX
from hfvol_dagster.report.index import Entry, Reason, Urgency
from hfvol_dagster.report.words import some_of
from hfvol_dagster.store.files import lock, write_text
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.shards import read_shards
from hfvol_dagster.store.tables.portfolio_reports import PORTFOLIO_REPORTS
from hfvol_dagster.store.tables.reports import REPORTS
from hfvol_dagster.version import __version__

LONGEST_ERROR = 300


def write_index(home: Home, settings: Settings, up_to_date: Collection[Subject] = ()) -> None:
    """Write the index, unless it would be the same. The symbols that are `up_to_date` are not checked."""
    root, file = Context(home, "", settings), home.reports / INDEX
    with lock(home.store, "index"):
        entries = _entries(root, up_to_date)
        if not entries and not file.exists():
            return
        calendars = [_calendars(root.of(entry.name, entry.kind)) for entry in entries]
        options = [[calendar.options for calendar in own] for own in calendars]
        inputs = digest(__version__, REPORT_VERSION, [vars(entry) for entry in entries], options, settings.automation)
        # The last line is a digest of the page and its inputs, so an idle run loads no calendar and renders nothing.
        old = file.read_text(encoding="utf-8", errors="replace") if file.exists() else ""
        if old == _with_digest(old.rpartition("\n")[0], inputs):
            return
        lag, deadline = settings.automation.feed_lag_days, cache(feed_deadline)
        for place, (entry, own) in enumerate(zip(entries, calendars, strict=True)):
            if entry.report and settings.automation.live_feeds:
                due = (deadline(calendar, entry.report["last_date"], lag) for calendar in own)
                entries[place] = replace(entry, late_from=max(filter(None, due), default=None))
        write_text(file, _with_digest(render_index(entries), inputs))


def _with_digest(page: str, inputs: str) -> str:
    return f"{page}\n<!-- {digest(inputs, page)} -->"


def _entries(root: Context, up_to_date: Collection[Subject]) -> list[Entry]:
    subjects, entries = all_subjects(root.home_settings), []
    for kind, table in (("portfolio", PORTFOLIO_REPORTS), ("symbol", REPORTS)):
        contexts = [root.of(*subject) for subject in subjects if subject.kind == kind]
        rows = read_shards([path for own in contexts for path in own.store.paths(table)], table).to_dicts()
        reports = {row[kind]: row for row in rows}
        for own in contexts:
            report = reports.get(own.name)
            entries.append(Entry(own.name, kind, report, None if own.subject in up_to_date else _problem(own, report)))
    return entries


def _problem(context: Context, report: object) -> Reason | None:
    """Why a symbol's or portfolio's page may be out of date: it stays on disk when a run fails or inputs change."""
    if context.settings_error:
        return Reason(Urgency.FAILED, f"Its settings are broken: {_short(context, context.settings_error)}")
    state = read_state(context.store)
    if errors := [error for own in state.errors.values() for error in own]:
        return Reason(Urgency.FAILED, f"Its last run failed: {_short(context, errors[0])}")
    if context.kind == "portfolio" and (members := failed_members_of(context)):
        return Reason(Urgency.FAILED, f"Its last run failed, as its member {some_of(members)} did.")
    if not report:
        return None
    if context.kind == "portfolio":
        stale = why_out_of_date(context, with_preview=False)
        return Reason(Urgency.STALE, "It is out of date. `hfvol run` updates it.") if stale else None
    # Only a plan could tell for sure, and a run of one symbol must not plan all the others.
    try:
        fresh = REPORTS.name in fresh_steps(context, state)
    except Exception:
        fresh = False
    return None if fresh else Reason(Urgency.STALE, "It may be out of date. `hfvol run` updates it.")


def _short(context: Context, error: object) -> str:
    text = str(error).replace(f"{context.home.path}/", "")
    return textwrap.shorten(text, LONGEST_ERROR, placeholder=" ... `hfvol status` has the rest.")


def _calendars(context: Context) -> list[Calendar]:
    """A symbol's own, or those of a portfolio's members."""
    if context.settings_error:
        return []
    names = context.portfolio.members if context.kind == "portfolio" else [context.name]
    return [context.of(name).calendar for name in names if name in context.home_settings.symbols]
