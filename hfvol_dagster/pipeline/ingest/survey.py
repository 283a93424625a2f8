"""Compares a symbol's source files on disk with the record of those that were read. It parses none."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from hfvol_dagster import readers
from hfvol_dagster.config import Source
from hfvol_dagster.errors import HfvolError, InputError
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.discovery import could_match, matching_files
from hfvol_dagster.readers.formats import companions
from hfvol_dagster.store.fingerprints import digest, file_digest
from hfvol_dagster.store.records import (
    NO_SOURCE,
    FileRecord,
    file_records,
)


@dataclass
class Survey:
    """How the files on disk differ from the record."""

    unchanged: list[FileRecord] = field(default_factory=list)
    to_read: list[FileRecord] = field(default_factory=list)
    gone: list[FileRecord] = field(default_factory=list)
    deselected: list[FileRecord] = field(default_factory=list)
    """Still on disk, but no longer named by the settings."""
    errors: list[HfvolError] = field(default_factory=list)


def reading_digest(source: Source) -> str:
    """A digest of the settings that say how a source's files are read."""
    # Stored digests begin with the 3, and must go on matching for files that are gone.
    return digest(3, source.model_dump(mode="json", exclude_unset=True, exclude={"files", "label"}))


def reader_of(context: Context) -> str:
    """The reader's version and the calendar, on which a parse depends beside its file and its source's settings."""
    return f"{readers.READER_VERSION} {context.settings.calendar}"


def _with_companions(path: Path, source: Source) -> list[Path]:
    return [path, *(other for other in companions(path, source) if other.exists())]


def sizes_and_times(files: Iterable[Path]) -> list[int]:
    """The size, mtime and ctime of each file, in one list."""
    statuses = [file.stat() for file in files]
    return [fact for status in statuses for fact in (status.st_size, status.st_mtime_ns, status.st_ctime_ns)]


def file_status(path: Path, source: Source) -> list[int]:
    """`sizes_and_times` of a source file and of the other files that its rows depend on."""
    return sizes_and_times(_with_companions(path, source))


def is_settled(status: list[int], before: float | None) -> bool:
    """Whether a file with this `file_status` was last changed by then. A copy may carry any mtime, but no ctime."""
    if before is None:
        return True
    modified = [moment for moment in status[1::3] if moment <= time.time_ns()]
    return max([*status[2::3], *modified]) <= before * 1e9


@lru_cache(maxsize=4096)
def _content(files: tuple[Path, ...], status: tuple[int, ...]) -> str:
    """A digest of the files, remembered while their `status` stays: hundreds of symbols may share one."""
    return "+".join(map(file_digest, files))


def unreadable_error(path: Path, error: OSError) -> InputError:
    return InputError(f"it cannot be read ({error.strerror})", "Check that it exists and that you may read it.", path)


def survey(context: Context) -> Survey:
    """Sort the symbol's files into unchanged, to be read, gone and deselected."""
    home, known, found = context.home, file_records(context.store), Survey()
    by_file = {record.file: record for record in known}
    parsed_keys = {record.key for record in known if context.parsed(record.key).exists()}
    named = set()
    for position, source in enumerate(context.settings.sources):
        paths, reading = set(), reading_digest(source)
        for pattern in source.files:
            matches = matching_files(home, pattern)
            paths.update(matches)
            archived = (
                file for file in by_file if could_match(home, pattern, file) and not (home.path / file).exists()
            )
            if not matches and not any(archived):
                remedy = f"Paths are relative to the home, {home.path}. Fix the pattern or put the files there."
                place = f"symbols.{context.name}.files"
                found.errors.append(InputError(f'no file matches "{pattern}"', remedy, home.settings_file, place))
        for path in sorted(paths):
            file, old = home.relative(path), by_file.get(home.relative(path))
            named.add(file)
            try:
                status = file_status(path, source)
                if old and old.status == status:
                    content = old.content
                elif is_settled(status, context.settled_before):
                    content = _content(tuple(_with_companions(path, source)), tuple(status))
                else:
                    found.unchanged += last_good_record(known, file, position)
                    continue
            except OSError as error:
                found.errors.append(unreadable_error(path, error))
                found.unchanged += last_good_record(known, file, position)
                continue
            record = FileRecord(file, position, status, content, reading, reader=reader_of(context))
            record = record.taking(old.labels, old.contracts) if old else record
            (found.unchanged if record.key in parsed_keys else found.to_read).append(record)
    for record in known:
        if record.file not in named:
            (found.deselected if (home.path / record.file).exists() else found.gone).append(placed(context, record))
    return found


def last_good_record(known: list[FileRecord], file: str, source: int) -> list[FileRecord]:
    """What a file that no longer reads gave before, if anything. Two sources may have read it differently."""
    earlier = sorted((record for record in known if record.file == file), key=lambda record: record.source != source)
    return [replace(record, source=source) for record in earlier[:1]]


def placed(context: Context, record: FileRecord) -> FileRecord:
    """The record with the position of the source whose patterns now match its file, or with NO_SOURCE."""
    naming = [
        position
        for position, source in enumerate(context.settings.sources)
        if any(could_match(context.home, pattern, record.path) for pattern in source.files)
    ]
    return record if record.source in naming else replace(record, source=naming[0] if naming else NO_SOURCE)
