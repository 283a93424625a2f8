"""Quick looks at source files, which read none of them."""

from contextlib import suppress
from pathlib import Path

from hfvol_dagster.errors import StoreError
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.discovery import matching_files
from hfvol_dagster.pipeline.ingest.intake import file_status, is_settled, reader_of
from hfvol_dagster.pipeline.ingest.outside import outside_files
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.records import file_records
from hfvol_dagster.version import __version__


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
    """A digest of the settings and of the files that a run would use now, and those that would wait."""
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
    if context.kind == "symbol":
        own_models = [spec.code for spec in context.settings.forecast.specs()]
        return digest(__version__, context.settings, own_models, reader_of(context))
    if context.kind == "portfolio":
        return digest(context.portfolio, context.portfolio.holdings_digest)
    return digest(context.outside or context.home_settings.text, context.is_unused)
