"""Quick looks at a symbol's source files, which read none of them."""

from contextlib import suppress
from pathlib import Path

from hfvol_dagster import __version__
from hfvol_dagster.errors import StoreError
from hfvol_dagster.pipeline.discovery import matching_files
from hfvol_dagster.pipeline.fingerprints import digest
from hfvol_dagster.pipeline.intake import file_status, is_settled
from hfvol_dagster.pipeline.records import file_records
from hfvol_dagster.pipeline.work import Work


def _statuses(work: Work) -> dict[str, list[int]]:
    statuses: dict[str, list[int]] = {}
    for source in work.settings.sources:
        paths: set[Path] = set()
        # The run says what is wrong with a folder or file that cannot be read.
        for pattern in source.files:
            with suppress(OSError):
                paths.update(matching_files(work.home, pattern))
        for path in paths:
            statuses[work.home.relative(path)] = []
            with suppress(OSError):
                statuses[work.home.relative(path)] = file_status(path, source)
    return statuses


def _recorded(work: Work) -> dict[str, list[int]]:
    with suppress(StoreError):
        return {record.file: record.status for record in file_records(work.store)}
    return {}


def has_new_data(work: Work) -> bool:
    """Whether a file is new or has another size, which nearly always makes something stale."""
    # The symbol's own work meets the same fault, and reports it without stopping the others.
    with suppress(Exception):
        recorded = _recorded(work)
        return any(status[:1] != recorded.get(file, [])[:1] for file, status in _statuses(work).items())
    return False


def look_at(work: Work) -> tuple[str, list[str]]:
    """For the sensor: a digest of the settings and of the files that a run would use now, and those that would wait."""
    statuses = _statuses(work)
    growing = sorted(
        file for file, status in statuses.items() if status and not is_settled(status, work.settled_before)
    )
    if growing:
        recorded = _recorded(work)
        statuses = {f: status for f, status in statuses.items() if f not in growing}
        statuses |= {file: recorded[file] for file in growing if file in recorded}
    own_models = [spec.code for spec in work.settings.forecast.specs()]
    return digest(__version__, work.settings, own_models, statuses), growing
