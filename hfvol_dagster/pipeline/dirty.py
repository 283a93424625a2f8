"""Which dates a change of source files can reach, so that a new day is not compared with all earlier ones."""

from collections import Counter
from typing import Any

from hfvol_dagster.calendars import DAY
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.contract_days import has_contracts
from hfvol_dagster.pipeline.ingest.extent import dates_of_blocks
from hfvol_dagster.pipeline.ingest.rows import price_blocks, priced_dates
from hfvol_dagster.readers.batch import DAILY
from hfvol_dagster.readers.meanings import doubts_about
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.parsed import Block
from hfvol_dagster.store.records import FileRecord


def _with_places(context: Context, blocks: list[tuple[FileRecord, Block]]) -> dict[tuple[Any, ...], Block]:
    """The blocks, keyed by all that enters a day's fingerprint, including their order within a file's day."""
    found, counts = {}, Counter[tuple[int, str, int]]()
    for record, block in blocks:
        day = record.source, record.file, block.first // DAY
        counts[day] += 1
        doubts = doubts_about(context.parsed(record.key).manifest, block.kind, context.settings.calendar)
        found[day, counts[day], block.label, block.kind, block.digest, doubts] = block
    return found


def _identity(record: FileRecord) -> tuple[Any, ...]:
    return record.source, record.file, record.key, *record.labels, *record.contracts


def dirty_dates(before: Context, after: Context) -> Span:
    """The dates whose raw rows may differ between two sets of a symbol's files; all dates where that is unknown."""
    if any(block.kind == DAILY for side in (before, after) for _, parsed in side.files for block in parsed.blocks):
        return Span()
    old, new = before.once(price_blocks), after.once(price_blocks)
    was, now = priced_dates(before), after.once(priced_dates)
    if was is None or now is None:
        return Span()
    shared = {_identity(r) for r, _ in before.files}
    shared &= {_identity(r) for r, _ in after.files}
    sides = [
        _with_places(side, [(r, block) for r, block in own if _identity(r) not in shared])
        for side, own in ((before, old), (after, new))
    ]
    changed = [block for own, other in (sides, sides[::-1]) for key, block in own.items() if key not in other]
    # The trading days without rows between an old end and a new one come or go too.
    ends = [date for pair in ((was.first, now.first), (was.last, now.last)) if pair[0] != pair[1] for date in pair]
    spans = [span for span in (dates_of_blocks(changed, after.calendar), *(Span(date, date) for date in ends)) if span]
    dirty = Span.covering(spans or [Span(now.last, now.last)])
    # One day's volume may move every later roll.
    return Span(first=dirty.first) if has_contracts(before) or has_contracts(after) else dirty
