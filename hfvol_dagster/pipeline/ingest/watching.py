"""Notices changes of source files and settings from the files' sizes and times, without reading them."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hfvol_dagster.errors import InputError, StoreError
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.discovery import matching_files
from hfvol_dagster.pipeline.ingest.survey import file_status, is_settled, reader_of, sizes_and_times
from hfvol_dagster.readers.table import write_ahead_logs
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.records import file_records
from hfvol_dagster.version import __version__


class OutsideFiles(NamedTuple):
    """The files of an outside series or of event dates."""

    patterns: tuple[str, ...]
    statuses: dict[str, list[int]]
    """Each file's sizes and times, in rising precedence. They are empty for one that is still growing."""
    growing: list[str]
    unmatched: dict[str, str]
    """The error of each pattern that names no file."""


def outside_files(context: Context) -> OutsideFiles:
    patterns = context.outside.files if context.outside else ()
    found = OutsideFiles(patterns, {}, [], {})
    for pattern in patterns:
        paths: list[Path] = []
        with suppress(OSError):
            paths = matching_files(context.home, pattern)
        if not paths:
            remedy = "Put the file there, or correct `files`. Paths are relative to the home."
            found.unmatched[pattern] = str(InputError(f'no file matches "{pattern}"', remedy))
        for path in paths:
            name, status = context.home.relative(path), []
            with suppress(OSError):
                status = sizes_and_times([path, *write_ahead_logs(path)])
            if status and not is_settled(status, context.settled_before):
                found.growing.append(name)
            found.statuses[name] = [] if name in found.growing else status
    return found


def _statuses(context: Context) -> dict[str, list[int]]:
    statuses: dict[str, list[int]] = {}
    for source in context.settings.sources:
        paths: set[Path] = set()
        # The run says what is wrong with a folder or file that cannot be read.
        for pattern in source.files:
            with suppress(OSError):
                paths.update(matching_files(context.home, pattern))
        for path in paths:
            statuses[context.home.relative(path)] = []
            with suppress(OSError):
                statuses[context.home.relative(path)] = file_status(path, source)
    return statuses


def _recorded(context: Context) -> dict[str, list[int]]:
    with suppress(StoreError, OSError):
        return {record.file: record.status for record in file_records(context.store)}
    return {}


def look_at(context: Context) -> tuple[str, list[str]]:
    """Returns a digest of the settings and of the files that a run would use now, and the files still growing."""
    if context.outside:
        return digest(context.once(settings_digest), files := outside_files(context)), files.growing
    statuses = _statuses(context) if context.kind == "symbol" else {}
    growing = sorted(
        file for file, status in statuses.items() if status and not is_settled(status, context.settled_before)
    )
    if growing:
        recorded = _recorded(context)
        statuses = {f: status for f, status in statuses.items() if f not in growing}
        statuses |= {file: recorded[file] for file in growing if file in recorded}
    return digest(context.once(settings_digest), statuses), growing


def settings_digest(context: Context) -> str:
    """A digest of all settings of a symbol, group or outside input."""
    if context.kind == "symbol":
        own_models = [spec.code for spec in context.settings.forecast.specs()]
        return digest(__version__, context.settings, own_models, reader_of(context))
    if context.kind == "portfolio":
        return digest(context.portfolio, context.portfolio.holdings_digest)
    return digest(context.outside or context.home_settings.text, context.is_unused)
