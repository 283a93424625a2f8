"""Brings a symbol's source files into the store, and keeps the record of which were read.

A file that disappears, or no longer reads, keeps what it gave. `versions` says what stays of one that changes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hfvol_dagster import readers
from hfvol_dagster.errors import HfvolError, InputError
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.contract_days import write_contract_days
from hfvol_dagster.pipeline.ingest.extent import dates_of_blocks, widen_extent
from hfvol_dagster.pipeline.ingest.file_tables import write_file_tables
from hfvol_dagster.pipeline.ingest.labels import labelled
from hfvol_dagster.pipeline.ingest.survey import file_status, last_good_record, placed, survey, unreadable_error
from hfvol_dagster.pipeline.ingest.versions import with_history
from hfvol_dagster.pipeline.progress import log
from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.store.files import names_in
from hfvol_dagster.store.records import (
    FileRecord,
    file_records,
    held_folder,
    hold_parses,
    write_records,
)


@dataclass
class Intake:
    """The records that a symbol would have after reading its files, and the errors met."""

    records: list[FileRecord]
    errors: list[HfvolError] = field(default_factory=list)
    unreadable: set[str] = field(default_factory=set)


def take_in(context: Context) -> list[HfvolError]:
    """Parse what is new or changed. Returns the errors; the other files are still taken. Hold the symbol's lock."""
    intake = read_files(context)
    keep(context, intake.records)
    return intake.errors


def parse_files(context: Context, records: list[FileRecord]) -> Intake:
    """Store the parses of these files. Returns the records of those that could be read, and the others' errors."""
    intake = Intake([])
    for record in records:
        log.info("%s: reading %s", context.name, Path(record.file).name)
        hold_parses(context.store, [record.key])
        try:
            context.parsed(record.key).acquire(context.name, _batches(context, record))
            intake.records.append(record)
        except InputError as error:
            intake.errors.append(error)
            intake.unreadable.add(record.file)
    return intake


def read_files(context: Context) -> Intake:
    """Parse, without changing the symbol yet. Follow with `keep` or `discard`."""
    known, found = file_records(context.store), survey(context)
    intake = parse_files(context, found.to_read)
    # While a pattern is mistyped, files that it used to name are not given up.
    records = [*found.unchanged, *(found.deselected if found.errors else []), *intake.records]
    parsed = {(record.key, record.source) for record in intake.records}
    for record in (record for record in found.to_read if (record.key, record.source) not in parsed):
        records += last_good_record(known, record.file, record.source)
    intake.errors[:0] = found.errors
    given_up = {record.file for record in found.deselected if not intake.errors}
    before = [placed(context, record) for record in known]
    # The labels say which rows are the symbol's, and so which days a new version of a file has.
    chosen = {(record.key, record.source): record for record in labelled(context, records, before, [])}
    records = [r.taking(own.labels, own.contracts) if (own := chosen.get((r.key, r.source))) else r for r in records]
    records = with_history(context, records, [record for record in before if record.file not in given_up])
    intake.records = labelled(context, records, before, intake.errors)
    return intake


def _widen_extent(context: Context, records: list[FileRecord]) -> None:
    blocks = [block for record in records for block in context.parsed(record.key).blocks_of(*record.labels)]
    widen_extent(context.home, dates_of_blocks(blocks, context.calendar))


def keep(context: Context, records: list[FileRecord]) -> None:
    """Make these records the symbol's files, and give up the parses that it no longer needs. Hold its lock."""
    _widen_extent(context, records)
    hold_parses(
        context.store, {record.key for record in file_records(context.store)} - {record.key for record in records}
    )
    for record in records:
        context.parsed(record.key).claim(context.name)
    write_records(context.store, records)
    write_file_tables(context, [record for record in records if not record.replaced])
    discard(context)
    write_contract_days(context.beside(context.name, context.home_settings))


def discard(context: Context, sparing: Sequence[FileRecord] = ()) -> None:
    """Give up the parses that neither the symbol's record nor `sparing` names."""
    if held := names_in(held_folder(context.store)):
        needed = {record.key for record in file_records(context.store)}
        for key in set(held) - {record.key for record in sparing}:
            if key not in needed:
                context.parsed(key).release(context.name)
            (held_folder(context.store) / key).unlink()


def preview(context: Context) -> Intake:
    """Parse new files without taking them in, as one may still be growing. A run reuses the parses. Hold the lock."""
    intake = read_files(context)
    discard(context, sparing=intake.records)
    _widen_extent(context, intake.records)
    return intake


def _batches(context: Context, record: FileRecord) -> Iterator[Batch]:
    path, source = context.home.path / record.file, context.settings.sources[record.source]

    def refuse_if_changed() -> None:
        if file_status(path, source) != record.status:
            raise InputError("it changed while it was being read", "Run again once it is complete.", path)

    try:
        try:
            yield from readers.read(path, source, context.settings.calendar)
        except Exception:
            # A reader that goes through the file twice may fail in any way if the two passes differ.
            refuse_if_changed()
            raise
        refuse_if_changed()
    except OSError as error:
        raise unreadable_error(path, error) from None
