"""Notices: remarks on a symbol's or portfolio's data that are not errors. They are derived from the store alone."""

from functools import partial

from hfvol_dagster.pipeline.book import day_after, member_rows, provisional_book_rows
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.notices.bars import about_long_bars
from hfvol_dagster.pipeline.notices.calendar import about_calendar_end, about_closed_days, about_nights
from hfvol_dagster.pipeline.notices.clock import about_clock, about_timestamps
from hfvol_dagster.pipeline.notices.codes import about_codes
from hfvol_dagster.pipeline.notices.days import (
    about_days,
    about_extreme_variances,
    about_flags,
    about_long_gaps,
    about_rules,
)
from hfvol_dagster.pipeline.notices.files import about_files, about_replaced_days, about_reused_names
from hfvol_dagster.pipeline.notices.instruments import about_labels, about_rolls, about_unrolled_contracts
from hfvol_dagster.pipeline.notices.models import about_market, about_models, about_targets
from hfvol_dagster.pipeline.notices.outside import about_outside_files, about_outside_inputs, about_risk_events
from hfvol_dagster.pipeline.outside import risk_events
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.portfolio.findings import book_notices
from hfvol_dagster.report.portfolio.results import BookResults, Member
from hfvol_dagster.report.results import is_simulated
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.shards import WHOLE
from hfvol_dagster.store.tables.portfolio_returns import PORTFOLIO_RETURNS
from hfvol_dagster.store.tables.reports import NOTICES
from hfvol_dagster.store.tables.ticks import SOURCE_FILES


def notices(context: Context) -> list[str]:
    # Replaced days stay out of the report and the table, which are then those of a fresh build.
    replaced = about_replaced_days(context) if context.kind == "symbol" else ()
    return [*replaced, *(notice.text for notice in graded_notices(context))]


def graded_notices(context: Context) -> list[Notice]:
    return list(context.once(_notices))


def store_notices(context: Context) -> None:
    """Write the subject's rows of the table `notices`, if they have changed. The caller holds its lock."""
    rows = [
        vars(notice) | {"symbol": context.name, "about": context.kind, "serious": notice.severity >= Severity.SERIOUS}
        for notice in graded_notices(context)
    ]
    ledger = {WHOLE: {"fingerprint": digest(rows), "rows": len(rows)}}
    if context.store.ledger(NOTICES, WHOLE) != ledger:
        with context.store.writing(NOTICES, WHOLE, ledger) as append:
            append(frame_of(rows, NOTICES.columns))


def _notices(context: Context) -> list[Notice]:
    if context.kind == "symbol":
        about_results = *about_market(context), *about_targets(context), *about_models(context, context.measures)
        return [*_about_data(context), *about_results, *about_outside_inputs(context)]
    if context.outside:
        return list(about_outside_files(context))
    results = context.once(book_results) if context.kind == "portfolio" else None
    return book_notices(results) if results else []


def book_results(context: Context) -> BookResults | None:
    """A portfolio's stored results; None if there are none yet, or they are of other members."""
    if not (context.once(member_rows).height and context.store.shards(PORTFOLIO_RETURNS)):
        return None
    members = {name: context.of(name).once(_as_member) for name in context.portfolio.members}
    return BookResults(
        context.store, context.portfolio, members, partial(provisional_book_rows, context), partial(day_after, context)
    )


def _as_member(context: Context) -> Member:
    own = *_about_data(context), *about_risk_events(context)
    serious = [notice.text for notice in own if notice.severity >= Severity.SERIOUS]
    first = next(iter(context.measures.drop_nulls("close")["date"].head(1)), None)
    return Member(
        context.settings,
        first,
        is_simulated(context.store.read(SOURCE_FILES)["file"]),
        serious,
        context.once(risk_events),
    )


def _about_data(context: Context) -> list[Notice]:
    measures = context.measures
    return [
        *about_files(context),
        *about_labels(context),
        *about_unrolled_contracts(context),
        *about_rolls(context),
        *about_reused_names(context),
        *about_clock(context),
        *about_timestamps(context),
        *about_calendar_end(context),
        *about_closed_days(context),
        *about_nights(context),
        *about_rules(context),
        *about_codes(context),
        *about_days(context, measures),
        *about_long_bars(context),
        *about_long_gaps(measures),
        *about_extreme_variances(measures, context.settings.forecast.target),
        *about_flags(measures),
    ]
