"""Decides what stays of a file that has gone or was overwritten.

What a new version of a file lacks gets a record of its own, named FILE@FIRST-DAY, like that of a file that is gone.
"""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.readers.batch import DAILY, Batch, Layout
from hfvol_dagster.schema import Ints
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.parsed import Block
from hfvol_dagster.store.records import FileRecord, hold_parses

# In these formats equal bytes under two names may be two days.
DATED_BY_NAME = ("lean", "lobster", "taq")
# A version that starts or ends less than this short of the last was corrected, not cut.
CUT_OFF = 60 * MINUTE


def with_history(context: Context, present: list[FileRecord], known: list[FileRecord]) -> list[FileRecord]:
    """The records of the `present` files, and of what stays of the `known` ones."""
    known_files, current = {record.file for record in known}, {(r.file, r.source): r for r in known}
    by_name, by_source = {r.file: r for r in present}, {(r.file, r.source): r for r in present}
    by_content: dict[str, list[FileRecord]] = {}
    for record in present:
        by_content.setdefault(record.content, []).append(record)
    records = list(present)
    for old in known:
        new = by_source.get((old.path, old.source)) or by_name.get(old.path)
        last = current.get((old.path, old.source)) if old.version_of else old
        changed = new is not None and (last is None or last.content != new.content)
        # A mere copy takes a file's place only where they would disagree, since the copy may yet be overwritten.
        twins = [
            twin
            for twin in by_content.get(old.content, [])
            if twin.file not in known_files or (twin.source == old.source and (changed or not twin.is_read_like(old)))
        ]
        if any(_is_same_file(context, old, twin) for twin in twins):
            continue
        if new and changed:
            records += _remainder(context, old, new)
        elif new is None or old.version_of:
            records.append(old)
    return records


def _is_same_file(context: Context, old: FileRecord, twin: FileRecord) -> bool:
    before, after = context.parsed(old.key), context.parsed(twin.key)
    if not before.exists() or before.blocks == after.blocks:
        return True
    dates = [re.findall(r"\d{8}", Path(record.path).name.replace("-", "")) for record in (old, twin)]
    return not twin.is_read_like(old) and (dates[0] == dates[1] or before.manifest["format"] not in DATED_BY_NAME)


def _dates(context: Context, kind: str, instants: Ints) -> np.ndarray:
    if kind == DAILY:
        return instants.astype("datetime64[us]").astype("datetime64[D]")
    return context.calendar.dates_of(instants + (kind == "bar"))


def _blocks(context: Context, record: FileRecord) -> list[Block]:
    return parsed.blocks_of(*record.labels) if (parsed := context.parsed(record.key)).exists() else []


def days_of(context: Context, record: FileRecord) -> set[dt.date]:
    """The trading dates on which a file has rows of the symbol."""
    blocks = _blocks(context, record)
    edges = {
        kind: [t for b in blocks if b.kind == kind for t in (b.first, b.last)] for kind in {b.kind for b in blocks}
    }
    return {date for kind, instants in edges.items() for date in _dates(context, kind, np.array(instants)).tolist()}


def _remainder(context: Context, old: FileRecord, new: FileRecord) -> list[FileRecord]:
    """What `new` lacks of `old`. It goes on counting if they do not overlap, and is otherwise marked as replaced."""
    ours, theirs = _blocks(context, old), _blocks(context, new)
    days, taken = days_of(context, old), days_of(context, new)
    if not ours:
        return []
    whole = replace(old, file=f"{old.path}@{min(days)}", version_of=old.path, status=[])
    if days.isdisjoint(taken):
        return [whole]
    (start, end), (first, last) = ((min(b.first for b in own), max(b.last for b in own)) for own in (ours, theirs))
    lacks_days, apart = not days <= taken, end < first or last < start
    if apart and (lacks_days or old.version_of):
        return [whole]
    # As many rows on the same days are the same data, perhaps on another clock.
    shorter = lacks_days or apart or old.version_of or sum(b.rows for b in theirs) < sum(b.rows for b in ours)
    if not lacks_days and not (shorter and max(first - start, end - last) > CUT_OFF):
        return []
    covered = first if first - start > CUT_OFF else start, last if end - last > CUT_OFF else end
    part = replace(whole, content=digest(old.key, new.key, *old.labels, covered, sorted(taken)))
    hold_parses(context.store, [part.key])
    context.parsed(part.key).acquire(context.name, _rows_outside(context, old, taken, covered))
    replaced = old.replaced or not old.version_of
    return [replace(part, file=f"{old.path}@{min(days_of(context, part))}", replaced=replaced)]


def _rows_outside(context: Context, record: FileRecord, days: set[dt.date], span: tuple[int, int]) -> Iterator[Batch]:
    parsed = context.parsed(record.key)
    layout = Layout(*(parsed.manifest[name] for name in ("format", "clock", "details")))
    for part, label, kind in dict.fromkeys((block.part, block.label, block.kind) for block in _blocks(context, record)):
        rows = parsed.scan(part, label).filter(kind=kind).with_columns(label=pl.lit(label)).collect()
        ts = rows["ts"].to_physical().to_numpy()
        on_days = np.isin(_dates(context, kind, ts), np.array(sorted(days), "datetime64[D]"))
        yield Batch(layout, rows.filter(~on_days | (ts < span[0]) | (ts > span[1])))
