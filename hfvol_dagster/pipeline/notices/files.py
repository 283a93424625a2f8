"""Notices on how the files were read."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.measures.activity import Activity, clock_shifts
from hfvol_dagster.pipeline.intake import reading_digest
from hfvol_dagster.pipeline.labels import same_name
from hfvol_dagster.pipeline.notices.words import some_of
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.words import counted
from hfvol_dagster.store.tables.prices import RAW_TICKS


def about_files(work: Work) -> Iterator[Notice]:
    rejected, warnings, outdated = [], defaultdict(list), []
    for record, parsed in work.files:
        manifest = parsed.manifest
        if manifest["rows_rejected"]:
            rejected.append((record.file, manifest))
        for warning in manifest["warnings"]:
            warnings[warning].append(record.file)
        if parsed.blocks and not parsed.blocks_of(record.label):
            warnings[f"no row is of {record.label or work.symbol}"].append(record.file)
        sources = work.settings.sources[record.source : record.source + 1]
        if (
            record.label
            and any(source.label is None for source in sources)
            and not same_name(record.label, work.symbol)
        ):
            warnings[
                f'the rows are of {record.label}. If that is {work.symbol}, confirm it with label = "{record.label}".'
            ].append(record.file)
        readings = [reading_digest(source) for source in sources]
        if readings not in ([], [record.reading]) and not (work.home.path / record.file).exists():
            outdated.append(record.file)
    if rejected:
        total, (file, manifest) = sum(manifest["rows_rejected"] for _, manifest in rejected), rejected[0]
        first = manifest["first_rejected"]
        yield Notice(
            f"{counted(total, 'row')} could not be read, the first at {file}, line {first['line']}: "
            f"{first['reason']}. The table rejected_rows has them all.",
            Severity.SERIOUS,
        )
    for warning, files in warnings.items():
        yield Notice(f"{some_of(files)}: {warning}")
    if outdated:
        yield Notice(
            f"{some_of(outdated)}: gone from disk, so still read as under the earlier settings. "
            "Put back what should be read again."
        )


def about_clock(work: Work) -> Iterator[Notice]:
    raw = work.store.entries(RAW_TICKS)
    days = {
        dt.date.fromisoformat(key): Activity(*entry["activity"]) for key, entry in raw.items() if "activity" in entry
    }
    stretches = defaultdict(list)
    for shift in clock_shifts(days, get_calendar(work.settings.model_copy(update={"hours": None}))):
        stretches[shift.hours].append(f"{shift.first} to {shift.last}")
    for hours, spans in stretches.items():
        off = f"{abs(hours):g} h {'later' if hours > 0 else 'earlier'}"
        yield Notice(
            f"Warning: the time zone looks wrong. Activity comes {off} than the hours of {work.settings.calendar} from "
            f"{' and '.join(spans[:6])}{' and later' * (len(spans) > 6)}. Check timezone; a file on another country's "
            'summer time needs a shifted clock, such as "Europe/London-5h".',
            Severity.GRAVE,
        )


def about_stamps(work: Work) -> Iterator[Notice]:
    days = [entry for entry in work.store.entries(RAW_TICKS).values() if entry["rows"]]
    coarse = [entry["stamp_minutes"] for entry in days if "stamp_minutes" in entry]
    if 2 * len(coarse) <= len(days):
        return
    if 2 * sum(entry.get("stamps_repeat", False) for entry in days) > len(coarse):
        yield Notice(
            "Warning: the stamps have no seconds, and a minute's ticks merge to their median, which lowers the "
            "variances. A spreadsheet drops seconds on saving: export the file again with them.",
            Severity.GRAVE,
        )
    elif (minutes := Counter(coarse).most_common(1)[0][0]) > 1:
        yield Notice(
            f"The prices come every {minutes} minutes and are read as ticks, so finer measures see no more than they "
            f'do. If they are the closes of bars, set bar_length = "{minutes}min" and bar_stamp.'
        )
