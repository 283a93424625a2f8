"""A symbol's rows by trading date, from its parsed files."""

import datetime as dt
from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.calendars import ONE_DAY, dates_between
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.extent import dates_of_blocks
from hfvol_dagster.pipeline.ingest.overlap import resolve_overlap
from hfvol_dagster.readers.batch import DAILY, ROW_SCHEMA
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.parsed import Block
from hfvol_dagster.store.records import FileRecord

Blocks = list[tuple[FileRecord, Block]]


def price_blocks(context: Context) -> Blocks:
    """The blocks of the symbol's prices, in rising precedence, each with its file."""
    blocks = ((record, block) for record, parsed in context.files for block in parsed.blocks_of(*record.labels))
    return [(record, block) for record, block in blocks if block.kind != DAILY]


def priced_dates(context: Context) -> Span | None:
    """The span from the trading date of the symbol's first price to that of its last."""
    return dates_of_blocks([block for _, block in context.once(price_blocks)], context.calendar)


def blocks_by_date(context: Context, span: Span) -> dict[dt.date, Blocks]:
    """For each date, the blocks that may hold rows of it."""
    after, until = context.calendar.last_instant(span.first - ONE_DAY), context.calendar.last_instant(span.last)
    ranked = [item for item in context.once(price_blocks) if item[1].last >= after and item[1].first <= until]
    edges = np.array([block.dating_instants for _, block in ranked], np.int64).reshape(-1, 2)
    firsts, lasts = (context.calendar.dates_of(edges[:, side]) for side in (0, 1))
    found = defaultdict(list)
    for item, first, last in zip(ranked, firsts.tolist(), lasts.tolist(), strict=True):
        for date in dates_between(first, last):
            found[date].append(item)
    return found


def of_contract(blocks: Blocks, contract: str | None) -> Blocks:
    """The blocks of one futures contract, or all for None."""
    return blocks if contract is None else [(r, b) for r, b in blocks if b.label in r.labels_of(contract)]


def day_inputs(context: Context, date: dt.date, blocks: Blocks) -> tuple[Any, ...]:
    """What a date's rows from these blocks depend on, for a fingerprint."""
    bounds = context.calendar.last_instant(date - ONE_DAY), context.calendar.last_instant(date)
    return bounds, [(record.source, record.file, block.kind, block.digest) for record, block in blocks]


def rows_of_days(context: Context, dates: list[dt.date], contract: str | None) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of these sorted dates in time order, and those left out as other files cover them.

    They are the rows of one futures contract, or all for None.
    """
    after, until = context.calendar.last_instant(dates[0] - ONE_DAY), context.calendar.last_instant(dates[-1])
    parts = [
        (rank, record, rows)
        for rank, (record, parsed) in enumerate(context.files)
        for rows in parsed.rows_between(record.labels if contract is None else record.labels_of(contract), after, until)
    ]
    may_overlap = len({rank for rank, _, _ in parts}) > 1
    frames = [pl.DataFrame(schema={name: ROW_SCHEMA[name] for name in ("line", "kind", "ts", "price")})]
    for rank, record, rows in parts:
        precedence = {"source": pl.lit(record.source), "rank": pl.lit(rank)} if may_overlap else {}
        frames.append(rows.with_columns(file=pl.lit(record.file), **precedence))
    dated = _dated(context, pl.concat(frames, how="diagonal"), dates)
    return resolve_overlap(dated) if may_overlap and dated.height else (dated, pl.DataFrame())


def _dated(context: Context, rows: pl.DataFrame, dates: list[dt.date]) -> pl.DataFrame:
    """The rows of these dates, in time order; equal timestamps keep the order of files and lines."""
    rows = rows if rows["ts"].is_sorted() else rows.sort("ts", maintain_order=True)
    instants = rows["ts"].to_physical().to_numpy()
    # A bar that starts on a boundary lies in the day that begins there.
    found = context.calendar.dates_of(instants + (rows["kind"] == "bar").to_numpy())
    days = found.astype(np.int32)
    rows = rows.with_columns(date=pl.Series(days).cast(pl.Date))
    wanted = np.array(dates, dtype="datetime64[D]").astype(np.int32)
    if len(days) and not np.isin(np.arange(days.min(), days.max() + 1), wanted).all():
        rows = rows.filter(np.isin(days, wanted))
    return rows if rows["date"].is_sorted() else rows.sort("date", maintain_order=True)
