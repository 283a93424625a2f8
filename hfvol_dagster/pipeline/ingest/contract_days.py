"""The table `contract_days`: each futures contract's volume by day, and the contract that the day uses."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import polars as pl

from hfvol_dagster.calendars import CalendarOptions
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.executor import batches
from hfvol_dagster.pipeline.ingest.contracts import contract_name
from hfvol_dagster.pipeline.ingest.rolls import Choice, Trading, choose_contracts
from hfvol_dagster.pipeline.ingest.rows import Blocks, blocks_by_date, day_inputs, priced_dates, rows_of_days
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.dates import as_dates
from hfvol_dagster.store.fingerprints import digest
from hfvol_dagster.store.shards import WHOLE
from hfvol_dagster.store.tables.ticks import CONTRACT_DAYS

# Raise it when volumes would be counted otherwise.
VERSION = 1
# No contract has this name, so a day that uses it has no rows.
NO_CONTRACT = ""


def has_contracts(context: Context) -> bool:
    return any(record.contracts for record, _ in context.files)


def contracts_used(context: Context) -> dict[dt.date, str]:
    """The contract of each date that has rows or is a trading day. Empty for a symbol without contracts."""
    return {date: choice.contract or NO_CONTRACT for date, choice in context.once(_choices).items()}


def write_contract_days(context: Context) -> None:
    """Bring the table up to date with the symbol's files. Hold its lock."""
    if not has_contracts(context):
        if context.store.shards(CONTRACT_DAYS):
            context.store.remove(CONTRACT_DAYS, WHOLE)
        return
    rows = list(_rows(context))
    ledger = {WHOLE: {"fingerprint": digest(rows), "days": context.once(_digests)}}
    if context.store.ledger(CONTRACT_DAYS, WHOLE) != ledger:
        with context.store.writing(CONTRACT_DAYS, WHOLE, ledger) as append:
            append(frame_of(rows, CONTRACT_DAYS.columns))


def _rows(context: Context) -> Iterator[dict[str, Any]]:
    for date, choice in context.once(_choices).items():
        trading = context.once(_trading).get(date, {})
        for name in sorted({*trading, *filter(None, [choice.contract])}):
            used, own = name == choice.contract, trading.get(name, Trading(0, 0, None))
            chosen_by = choice.chosen_by if used else None
            yield {"date": date, "contract": name, "used": used, "chosen_by": chosen_by, **own._asdict()}


def _choices(context: Context) -> dict[dt.date, Choice]:
    if not has_contracts(context) or not (blocks := context.once(_blocks)):
        return {}
    open_days, roll = set(context.calendar.trading_days(min(blocks), max(blocks))), context.settings.roll
    dates, trading = sorted({*blocks, *open_days}), context.once(_trading)
    given = {date: contract_name(name) for date, name in roll.items()} if isinstance(roll, dict) else {}
    days = ((date, date in open_days, trading.get(date, {})) for date in dates)
    return dict(zip(dates, choose_contracts(days, given), strict=True))


def _blocks(context: Context) -> dict[dt.date, Blocks]:
    return dict(blocks_by_date(context, span)) if (span := context.once(priced_dates)) else {}


def _contracts_in(blocks: Blocks) -> list[str]:
    """The contract of each block."""
    return [record.contracts[record.labels.index(block.label)] for record, block in blocks if record.contracts]


def _digests(context: Context) -> dict[str, str]:
    """For each date, a digest of what its volumes are counted from."""
    recipe = digest(VERSION, context.settings.model_dump(mode="json", include=set(CalendarOptions.model_fields)))
    days = context.once(_blocks).items()
    return {str(date): digest(recipe, day_inputs(context, date, own), _contracts_in(own)) for date, own in days}


def _trading(context: Context) -> dict[dt.date, dict[str, Trading]]:
    """Each date's contracts. Only dates whose rows have changed are counted again."""
    blocks, digests = context.once(_blocks), context.once(_digests)
    stored = context.store.ledger(CONTRACT_DAYS, WHOLE).get(WHOLE, {}).get("days", {})
    due = sorted(key for key in digests if stored.get(key) != digests[key])
    known = set(blocks).difference(as_dates(due))
    found: dict[dt.date, dict[str, Trading]] = defaultdict(dict)
    for date, name, *counts in context.store.read(CONTRACT_DAYS).select("date", "contract", *Trading._fields).rows():
        if date in known and counts[0]:
            found[date][name] = Trading(*counts)
    sizes = {str(date): sum(block.rows for _, block in own) for date, own in blocks.items()}
    for dates in map(as_dates, batches(due, sizes)):
        for name in {name for date in dates for name in _contracts_in(blocks[date])}:
            for date, trading in _count(*rows_of_days(context, dates, name)):
                found[date][name] = trading
    return found


def _count(rows: pl.DataFrame, left_out: pl.DataFrame) -> Iterator[tuple[dt.date, Trading]]:
    covered = dict(left_out["date"].value_counts().rows()) if left_out.height else {}
    size = pl.col("size") if "size" in rows else pl.lit(None, pl.Float64)
    rows = rows.select("date", "kind", size=pl.when(size.is_finite() & (pl.col("kind") != "quote")).then(size.abs()))
    # Trades and bars tell of the same volume.
    volume = pl.max_horizontal(pl.col("size").filter(pl.col("kind") == kind).sum() for kind in ("trade", "bar"))
    days = rows.group_by("date").agg(pl.len(), pl.when(pl.col("size").count() > 0).then(volume).alias("volume"))
    for date, count, total in days.rows():
        # The last bits of a sum depend on which days are read together.
        yield date, Trading(count + covered.get(date, 0), count, None if total is None else float(f"{total:.10g}"))
