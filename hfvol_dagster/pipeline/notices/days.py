"""Notices on the days and their measures."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain

import polars as pl

from hfvol_dagster.cleaning import RULES
from hfvol_dagster.measures.daily import is_plain_variance
from hfvol_dagster.models import usable_days
from hfvol_dagster.models.presample import presample
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.daily_rows import daily_rows
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.words import counted, some_of
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES, RAW_TICKS

FLAG_REMEDIES = {
    "suspected_split": 'The overnight return is left out. Declare a split as splits = { DATE = "4:1" }, '
    "or a real move as splits = { DATE = 1 }.",
    "scale_break": "The overnight return is left out. Give the files in other units a source with its price_scale.",
    "squared_return": "These days were not ok, and count with their squared return.",
}
RULE_REMEDIES = {
    "crossed_quote": "Bid and ask look swapped: check `columns`.",
    "other_venue": "Check that `venue` under [cleaning] is spelled as in raw_ticks.venue.",
    "sale_condition": 'If the codes are not TAQ\'s, set condition_codes = "other" under [cleaning], and list those to '
    "remove in remove_conditions. sale_conditions = false turns the rule off.",
}
MANY_NOT_OK = 0.1
LONG_GAP = dt.timedelta(days=180)
# The worst days of crashes reach a few hundred times the usual variance.
SUSPECT_MULTIPLE = 1000


def _superseded(raw: Ledger) -> dict[str, int]:
    return {key: entry["superseded"] for key, entry in raw.items() if "superseded" in entry}


def _skipped_rules(clean: Ledger) -> list[str]:
    return list({rule: None for day in clean.values() for rule in day.get("skipped", ())})


def about_days(context: Context, measures: pl.DataFrame) -> Iterator[Notice]:
    store = context.store
    if superseded := {key: rows for own in store.by_shard(RAW_TICKS, _superseded) for key, rows in own.items()}:
        yield Notice(
            f"Overlapping files disagree on {counted(sum(superseded.values()), 'row')} ({some_of(list(superseded))}). "
            "The later name counts; the others are in the table overlap_rows.",
            Severity.SERIOUS,
            kind="files_disagree",
        ).on(superseded)
    if dates := daily_rows(context).superseded:
        yield Notice(
            f"Daily files disagree on {some_of(dates)}. The later source or name counts.",
            Severity.SERIOUS,
            kind="daily_files_disagree",
        ).on(dates)
    given = {name for values in daily_rows(context).by_date.values() for name in values}
    unstored = sorted(filter(is_plain_variance, given.difference(measures.columns)))
    if unstored and measures.height:
        minutes = ", ".join(name.removeprefix("rv") for name in unstored)
        yield Notice(
            f"The daily files have {', '.join(unstored)}, which the table lacks. "
            f"Set `extra_grids = [{minutes}]` under [measures] to store or forecast that.",
            kind="measure_not_stored",
        )
    if skipped := dict.fromkeys(chain(*store.by_shard(CLEAN_PRICES, _skipped_rules))):
        yield Notice(
            f"The files lack the columns that some cleaning rules need, so these were skipped: {', '.join(skipped)}.",
            kind="rules_skipped",
        )
    if (earlier := presample(measures, context.settings.forecast.target)).height:
        yield Notice(
            f"Up to {earlier['date'][-1]}, {counted(earlier.height, 'day')} have a daily return and no measure. Their "
            "status is missing, and only the models on returns alone, such as garch, learn from them.",
            kind="returns_only",
        ).on(earlier["date"])
        measures = measures.filter(~pl.col("date").is_in(earlier["date"].implode()))
    not_ok = measures.filter(pl.col("status") != "ok")
    if not_ok.height:
        statuses = ", ".join(f"{count:,} {status}" for status, count in Counter(not_ok["status"][::-1]).most_common())
        latest_first = not_ok["date"].reverse().cast(pl.String).to_list()
        many = not_ok.height > MANY_NOT_OK * measures.height
        share = f"{not_ok.height:,} of {counted(measures.height, 'day')}"
        yield Notice(
            f"Not ok, and left out of the fits and scores of variance: {share} ({statuses}): {some_of(latest_first)}.",
            Severity.SERIOUS if many else Severity.NOTABLE,
            kind="days_not_ok",
        ).on(not_ok["date"])
    if (
        store.count_rows(RAW_TICKS)
        and measures.height
        and not measures["n_ticks"].sum()
        and not daily_rows(context).by_date
        and not context.once(_days_by_rule)
    ):
        yield Notice(
            "No row survives cleaning. Check timezone and calendar, and see the table cleaning_log.",
            Severity.GRAVE,
            kind="no_clean_prices",
        )


def _mostly_removed_days(clean: Ledger) -> dict[str, str]:
    return {key: entry["mostly_removed_by"] for key, entry in clean.items() if "mostly_removed_by" in entry}


def _days_by_rule(context: Context) -> dict[str, list[str]]:
    found = defaultdict(list)
    for days in context.store.by_shard(CLEAN_PRICES, _mostly_removed_days):
        for key, rule in days.items():
            found[rule].append(key)
    return found


def about_rules(context: Context) -> Iterator[Notice]:
    by_rule = context.once(_days_by_rule)
    for rule, days in ((rule, by_rule[rule.name]) for rule in RULES if rule.name in by_rule):
        switch = f"{rule.setting} = false under [cleaning] turns it off." if rule.setting else "See removed_rows."
        advice = RULE_REMEDIES.get(rule.name, switch)
        yield Notice(
            f"The rule {rule.name} removed most of the rows on {counted(len(days), 'day')}: {some_of(days)}. {advice}",
            Severity.SERIOUS,
            kind="most_rows_removed",
        ).on(days)


def about_long_gaps(measures: pl.DataFrame) -> Iterator[Notice]:
    dates = measures.filter(pl.col("status") != "missing").select("date", before=pl.col("date").shift())
    if gaps := dates.filter(pl.col("date") - pl.col("before") > LONG_GAP).rows():
        ends = [f"{before} and {date}" for date, before in gaps]
        yield Notice(
            f"Warning: there is no data between {some_of(ends)}. The models treat the days on both sides as "
            "neighbours. If a date is mistyped, source_files has each file's span and raw_ticks each row's line.",
            Severity.GRAVE,
            kind="long_gap",
        ).on(chain(*gaps))


def about_extreme_variances(measures: pl.DataFrame, target: str) -> Iterator[Notice]:
    extreme = usable_days(measures, target).filter(pl.col(target) > SUSPECT_MULTIPLE * pl.col(target).median())
    if suspect := extreme["date"].cast(pl.String).to_list():
        yield Notice(
            f"Warning: {target} is over {SUSPECT_MULTIPLE:,} times its median on {some_of(suspect)}, "
            "and the models take it as real. Check those days for bad values or other units; listing a date in "
            "closures leaves it out.",
            Severity.GRAVE,
            kind="extreme_variance",
        ).on(suspect)


def about_flags(measures: pl.DataFrame) -> Iterator[Notice]:
    days = measures.drop_nulls("close").filter(pl.col("close") > 0).with_columns(before=pl.col("close").shift())
    found: dict[str, dict[dt.date, str]] = defaultdict(dict)
    for day in days.drop_nulls("flag").iter_rows(named=True):
        overnight = day["flag"] != "squared_return" and day["before"]
        move = f" ({day['before']:g} to {day['open'] or day['close']:g})" if overnight else ""
        found[day["flag"]][day["date"]] = f"{day['date']}{move}"
    for flag, dates in found.items():
        yield Notice(
            f"Flagged {flag}: {some_of(list(dates.values()))}. {FLAG_REMEDIES[flag]}",
            Severity.MINOR if flag == "squared_return" else Severity.GRAVE,
            kind=flag,
        ).on(dates)
