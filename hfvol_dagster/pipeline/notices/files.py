"""Notices on how the files were read."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from shlex import quote

from hfvol_dagster.calendars import DAY
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.labels import same_name, unread_names
from hfvol_dagster.pipeline.ingest.survey import reading_digest
from hfvol_dagster.pipeline.ingest.versions import days_of
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.words import counted, some_of
from hfvol_dagster.store.records import FileRecord, file_records


def about_files(context: Context) -> Iterator[Notice]:
    rejected, warnings, outdated = [], defaultdict(list), []
    for record, parsed in context.files:
        manifest = parsed.manifest
        if manifest["rows_rejected"]:
            rejected.append((record.file, manifest))
        for warning in manifest["warnings"]:
            warnings[warning].append(record.file)
        if parsed.blocks and not parsed.blocks_of(*record.labels):
            warnings[f"no row is of {record.label or context.name}"].append(record.file)
        sources = context.settings.sources[record.source : record.source + 1]
        if (
            record.label
            and not record.contracts
            and any(source.label is None for source in sources)
            and not same_name(record.label, context.name)
        ):
            warnings[
                f'the rows are of {record.label}. If that is {context.name}, confirm it with label = "{record.label}".'
            ].append(record.file)
        readings = [reading_digest(source) for source in sources]
        if readings not in ([], [record.reading]) and not (context.home.path / record.file).exists():
            outdated.append(record)
    if rejected:
        total, (file, manifest) = sum(manifest["rows_rejected"] for _, manifest in rejected), rejected[0]
        first = manifest["first_rejected"]
        yield Notice(
            f"{counted(total, 'row')} could not be read, the first at {file}, line {first['line']}: "
            f"{first['reason']}. The table rejected_rows has them all.",
            Severity.SERIOUS,
            kind="rejected_rows",
        )
    for warning, files in warnings.items():
        yield Notice(f"{some_of(files)}: {warning}", kind="file_warning")
    yield from _about_mixed_bar_ends(context)
    if doubt := unread_names(context, (record for record, _ in context.files)):
        yield Notice(f"Warning: {'. '.join(doubt)}", Severity.SERIOUS, kind="unread_names")
    if outdated:
        yield Notice(
            f"{some_of([record.file for record in outdated])}: gone from disk, so still read as under the earlier "
            "settings. Put back what should be read again.",
            kind="file_gone",
        )
        yield from _about_rows_counted_twice(context, outdated)


def _about_mixed_bar_ends(context: Context) -> Iterator[Notice]:
    """Warn if a source's files disagree on which end of a bar its timestamp is. A short file may not show that."""
    for position, source in enumerate(context.settings.sources):
        by_end = defaultdict(list)
        for record, parsed in context.files if source.bar_stamp == "auto" else ():
            if record.source == position and parsed.manifest["format"] == "delimited":
                by_end[parsed.manifest["details"].get("bar_stamp")].append(record.file)
        if by_end["start"] and by_end["end"]:
            yield Notice(
                f"Warning: the bars of {some_of(by_end['end'])} were read as stamped at their end, and those of "
                f'{some_of(by_end["start"])} at their start. If they are alike, set bar_stamp = "end" or "start".',
                Severity.SERIOUS,
                kind="mixed_bar_stamps",
            )


def _about_rows_counted_twice(context: Context, outdated: list[FileRecord]) -> Iterator[Notice]:
    """Warn if a deleted file overlaps one read under other settings: it may be the same file, moved and changed."""
    hours = defaultdict(list)
    for record, parsed in context.files:
        for block in parsed.blocks_of(*record.labels):
            hours[record.source, block.kind, block.first // DAY].append((record.reading, block))
    doubled = [
        old.file
        for old in outdated
        if any(
            reading != old.reading and own.first < other.last and other.first < own.last
            for own in context.parsed(old.key).blocks_of(*old.labels)
            for reading, other in hours[old.source, own.kind, own.first // DAY]
        )
    ]
    if doubled:
        yield Notice(
            f"Warning: {some_of(doubled)}: files read under other settings cover the same hours, and both count. If "
            f"they hold the same prices, run `hfvol forget {quote(context.name)} --file {quote(doubled[0])}`.",
            Severity.SERIOUS,
            kind="rows_count_twice",
        )


def about_reused_names(context: Context) -> Iterator[Notice]:
    earlier = [record for record, _ in context.files if record.version_of]
    for file in dict.fromkeys(record.path for record in earlier):
        versions = [record for record in earlier if record.path == file]
        days = set().union(*(days_of(context, record) for record in versions))
        yield Notice(
            f"{file} now holds other days, and those of its earlier versions stay: {_stretches(context, days)}. "
            f"If their dates were wrong, run `hfvol forget {quote(context.name)} --file {quote(versions[-1].file)}`"
            f"{', and likewise for the others in source_files' * (len(versions) > 1)}.",
            kind="file_name_reused",
        ).on(days)


def about_replaced_days(context: Context) -> Iterator[str]:
    replaced = [record for record in file_records(context.store) if record.replaced]
    for file, source in dict.fromkeys((record.path, record.source) for record in replaced):
        own = (days_of(context, record) for record in replaced if (record.path, record.source) == (file, source))
        others = (
            days_of(context, record) for record, _ in context.files if record.source == source and record.path != file
        )
        if days := set().union(*own).difference(*others):
            yield (
                f"{file} was replaced by a shorter version, so the rows that it no longer has left the results: "
                f"{_stretches(context, days)}. `hfvol restore {quote(context.name)}` brings them back."
            )


def _stretches(context: Context, days: set[dt.date]) -> str:
    dates = sorted({*days, *context.calendar.trading_days(min(days), max(days))}) if days else []
    runs = [list(run) for inside, run in groupby(dates, days.__contains__) if inside]
    spans = [f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs]
    return f"{some_of(spans)} ({counted(len(days), 'day')})"
