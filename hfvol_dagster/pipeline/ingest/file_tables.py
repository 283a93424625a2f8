"""The tables `source_files` and `rejected_rows`: how each of a symbol's files was read."""

import polars as pl

from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.records import (
    FileRecord,
)
from hfvol_dagster.store.shards import WHOLE
from hfvol_dagster.store.tables.ticks import REJECTED_ROWS, SOURCE_FILES


def write_file_tables(context: Context, records: list[FileRecord]) -> None:
    """Write both tables, unless they describe these records already."""
    ledger = {WHOLE: {"fingerprint": digest([(record.file, record.key, *record.labels) for record in records])}}
    if all(context.store.ledger(table, WHOLE) == ledger for table in (SOURCE_FILES, REJECTED_ROWS)):
        return
    with context.store.writing(REJECTED_ROWS, WHOLE, ledger) as append:
        for record in (record for record in records if context.parsed(record.key).manifest["rows_rejected"]):
            append(context.parsed(record.key).rejected().with_columns(file=pl.lit(record.file)))
    with context.store.writing(SOURCE_FILES, WHOLE, ledger) as append:
        append(frame_of((_summary(context, record) for record in records), SOURCE_FILES.columns))


def _summary(context: Context, record: FileRecord) -> dict[str, object]:
    parsed = context.parsed(record.key)
    blocks = parsed.blocks_of(*record.labels)
    manifest, kept = parsed.manifest, sum(block.rows for block in blocks)
    ignored = manifest["ignored"] | {"other instrument": sum(block.rows for block in parsed.blocks) - kept}
    layout = [*manifest["details"].items(), *(("decided", decision.finding) for decision in parsed.decisions)]
    return {
        "file": record.file,
        "format": manifest["format"],
        "clock": manifest["clock"],
        "layout": "; ".join(f"{name}: {value}" for name, value in layout),
        "rows_read": kept + manifest["rows_rejected"] + sum(ignored.values()),
        "rows_kept": kept,
        "rows_rejected": manifest["rows_rejected"],
        "rows_ignored": sum(ignored.values()),
        "ignored_reasons": "; ".join(f"{reason}: {count}" for reason, count in ignored.items() if count) or None,
        "first_ts": min((block.first for block in blocks), default=None),
        "last_ts": max((block.last for block in blocks), default=None),
    }
