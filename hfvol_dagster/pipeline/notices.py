"""What a user should know about a symbol's data that is no failure. All of it follows from the store."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import polars as pl

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.home import file_name
from hfvol_dagster.measures.activity import Activity, clock_shifts
from hfvol_dagster.measures.breaks import overnight_flag
from hfvol_dagster.models import usable_days
from hfvol_dagster.pipeline.daily_rows import daily_rows
from hfvol_dagster.pipeline.intake import reading_digest
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.store.shards import as_dates
from hfvol_dagster.store.tables.facts import REALIZED_BETAS
from hfvol_dagster.store.tables.forecasts import FORECASTS
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES
from hfvol_dagster.store.tables.prices import CLEAN_PRICES, RAW_TICKS
from hfvol_dagster.store.tables.risk import RISK_FORECASTS

NAMED = 3
FLAG_REMEDIES = {
    "suspected_split": 'The overnight return is left out. Declare a split as splits = { DATE = "4:1" }, '
    "or a real move as splits = { DATE = 1 }.",
    "scale_break": "The overnight return is left out. Give the files in other units a source with its price_scale.",
    "squared_return": "These days were not ok, and count with their squared return.",
}


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - NAMED:,} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def notices(work: Work) -> list[str]:
    measures = work.measures
    return [
        *_about_files(work),
        *_about_clock(work),
        *_about_days(work, measures),
        *_about_breaks(measures),
        *_about_market(work),
        *_about_models(work, measures),
    ]


def _about_files(work: Work) -> Iterator[str]:
    rejected, warnings, outdated = [], defaultdict(list), []
    for record, parsed in work.files:
        manifest = parsed.manifest
        if manifest["rows_rejected"]:
            rejected.append((record.file, manifest))
        for warning in manifest["warnings"]:
            warnings[warning].append(record.file)
        if parsed.blocks and not parsed.blocks_of(record.label):
            warnings[f"no row is of {record.label or work.symbol}"].append(record.file)
        readings = [reading_digest(source) for source in work.settings.sources[record.source : record.source + 1]]
        if readings not in ([], [record.reading]) and not (work.home.path / record.file).exists():
            outdated.append(record.file)
    if rejected:
        total, (file, manifest) = sum(manifest["rows_rejected"] for _, manifest in rejected), rejected[0]
        first = manifest["first_rejected"]
        yield (
            f"{counted(total, 'row')} could not be read, the first at {file}, line {first['line']}: "
            f"{first['reason']}. The table rejected_rows has them all."
        )
    for warning, files in warnings.items():
        yield f"{some_of(files)}: {warning}"
    if outdated:
        yield (
            f"{some_of(outdated)}: gone from disk, so still read as under the earlier settings. "
            "Put back what should be read again."
        )


def _about_days(work: Work, measures: pl.DataFrame) -> Iterator[str]:
    raw = work.store.entries(RAW_TICKS)
    if superseded := {key: entry["superseded"] for key, entry in raw.items() if "superseded" in entry}:
        yield (
            f"Overlapping files disagree on {counted(sum(superseded.values()), 'row')} ({some_of(list(superseded))}). "
            "The later name counts; the others are in the table overlap_rows."
        )
    if dates := daily_rows(work).superseded:
        yield f"Daily files disagree on {some_of(dates)}. The later source or name counts."
    if unknown := [str(date) for date in as_dates(raw) if not work.calendar.knows(date)]:
        yield f"The calendar {work.settings.calendar} does not cover {some_of(unknown)}, so these have no measures."
    skipped = Counter(rule for day in work.store.entries(CLEAN_PRICES).values() for rule in day.get("skipped", ()))
    if skipped:
        yield f"Cleaning rules skipped for lack of a column, as cleaning_log shows: {', '.join(skipped)}."
    not_ok = measures.filter(pl.col("status") != "ok")
    if not_ok.height:
        statuses = ", ".join(f"{count:,} {status}" for status, count in Counter(not_ok["status"]).most_common())
        share = f"{not_ok.height:,} of {counted(measures.height, 'day')}"
        yield f"Not ok, and left out of fits and scores: {share} ({statuses})."
    if (
        any(entry["rows"] for entry in raw.values())
        and measures.height
        and not measures["n_ticks"].sum()
        and not daily_rows(work).by_date
    ):
        yield "No row survives cleaning. Check timezone and calendar, and see the table cleaning_log."


def _about_clock(work: Work) -> Iterator[str]:
    raw = work.store.entries(RAW_TICKS)
    days = {
        dt.date.fromisoformat(key): Activity(*entry["activity"]) for key, entry in raw.items() if "activity" in entry
    }
    stretches = defaultdict(list)
    for shift in clock_shifts(days, get_calendar(work.settings.model_copy(update={"hours": None}))):
        stretches[shift.hours].append(f"{shift.first} to {shift.last}")
    for hours, spans in stretches.items():
        off = f"{abs(hours):g} h {'later' if hours > 0 else 'earlier'}"
        yield (
            f"Warning: the time zone looks wrong. Activity comes {off} than the hours of {work.settings.calendar} from "
            f"{' and '.join(spans[:6])}{' and later' * (len(spans) > 6)}. Check timezone; a file on another country's "
            'summer time needs a shifted clock, such as "Europe/London-5h".'
        )


def _about_breaks(measures: pl.DataFrame) -> Iterator[str]:
    days = measures.drop_nulls("close").filter(pl.col("close") > 0).with_columns(before=pl.col("close").shift())
    found = defaultdict(list)
    for day in days.filter(pl.col("return_cc").is_null() | pl.col("flag").is_not_null()).iter_rows(named=True):
        after = day["open"] or day["close"]
        # No return spans a gap, but a change of units across one is still news.
        across_gap = day["before"] and overnight_flag(day["before"], after) == "scale_break"
        if flag := day["flag"] or (across_gap and "scale_break"):
            move = f" ({day['before']:g} to {after:g})" if flag != "squared_return" else ""
            found[flag].append(f"{day['date']}{move}")
    for flag, dates in found.items():
        yield f"Flagged {flag}: {some_of(dates)}. {FLAG_REMEDIES[flag]}"


def _about_market(work: Work) -> Iterator[str]:
    if work.settings.market in work.others and work.store.shards(REALIZED_MEASURES):
        betas = work.store.read(REALIZED_BETAS)
        if not betas["beta"].count():
            reason = betas["null_reason"][0] if betas.height else "the two have no intraday prices in the same hours"
            if work.market and not work.market.store.shards(CLEAN_PRICES):
                reason = "it has no clean prices, as it was not run yet or has only daily files"
            yield f"No beta against {work.settings.market}: {reason}."


def _awaited_risk(work: Work, shard: str) -> Iterator[str]:
    options, origins = work.settings.risk, work.store.ledger(RISK_FORECASTS, shard)
    wanted = {(method, level) for method in options.methods for level in options.levels}
    if origins[max(origins)]["rows"] >= len(wanted):
        return
    if not work.measures["return_cc"].count():
        yield "no VaR, as the data has no close-to-close returns"
        return
    made = work.store.read_keys(RISK_FORECASTS, shard, [max(origins)], ("method", "level")).rows()
    needs = {(method, options.residuals_needed(method, level)) for method, level in wanted - set(made)}
    listed = ", ".join(f"{method} needs {count}" for method, count in sorted(needs, key=lambda need: need[::-1]))
    yield f"{'some' if made else 'all'} VaR still waits for past forecasts with a close-to-close return ({listed})"


def _about_models(work: Work, measures: pl.DataFrame) -> Iterator[str]:
    models_by_news = defaultdict(list)
    ok = measures.filter(pl.col("status") == "ok")
    for spec in work.settings.forecast.specs() if measures.height else ():
        usable, absent = usable_days(measures, spec.target).height, ok[spec.target].null_count()
        shard = file_name(spec.name)
        origins = list(work.store.ledger(FORECASTS, shard).values())
        news = []
        if flat := ok.height - usable - absent:
            news.append(f"{counted(flat, 'day')} left out, as {spec.target} is not above 0 (constant prices)")
        if absent:
            remedy = (
                "; set [forecast] target to a measure or extra grid that the data has" if absent == ok.height else ""
            )
            news.append(f"{counted(absent, 'ok day')} left out, as {spec.target} is NULL{remedy}")
        if usable < spec.min_history:
            news.append(f"no forecasts yet, with {counted(usable, 'usable day')} and min_history = {spec.min_history}")
        elif origins and "skipped" in origins[-1]:
            news.append(f"skipped, {origins[-1]['skipped']}")
        elif work.store.ledger(RISK_FORECASTS, shard):
            news += _awaited_risk(work, shard)
        if failed := [entry["failed"] for entry in origins if "failed" in entry]:
            news.append(f"no forecast at {counted(len(failed), 'origin')} ({failed[-1]})")
        for item in news:
            models_by_news[item].append(spec.name)
    for item, models in models_by_news.items():
        who = "All models" if len(models) == len(work.settings.forecast.specs()) > 1 else ", ".join(models)
        yield f"{who}: {item}."
