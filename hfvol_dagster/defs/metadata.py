"""What the UI shows beside an asset and each of its materializations."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from hfvol_dagster.defs.partitions import SYMBOLS, symbol_key
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.work import Outcome, Span, Work
from hfvol_dagster.store.shards import Ledger, month_of
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES
from hfvol_dagster.store.tables.reports import REPORTS


def columns_metadata(stage: Stage) -> dict[str, Any]:
    table = stage.tables[0]
    columns = [dg.TableColumn(column.name, column.sql_type, column.comment) for column in table.columns]
    return {
        "dagster/table_name": table.name,
        "dagster/column_schema": dg.TableSchema(columns),
        "tables": ", ".join(table.name for table in stage.tables),
    }


def materializations(
    stage: Stage, work: Work, outcome: Outcome, dates: dict[str, Span], driver: Driver
) -> Iterator[dg.AssetMaterialization]:
    """An event for each partition. A backfill fails unless fresh partitions get one too; a planned run spares them."""
    if driver.planned and not outcome.touched:
        return
    key = symbol_key(work.symbol)
    if not stage.by_date:
        metadata: dict[str, Any] = {f"{stage.unit} recomputed": len(outcome.recomputed), "rows": outcome.rows}
        metadata |= _headline(work, driver.notices(work.symbol)) if stage.tables[0] is REPORTS else {}
        yield dg.AssetMaterialization(stage.name, partition=key, metadata=metadata)
        return
    first, last = min(outcome.touched, default=""), max(outcome.touched, default="")
    for date, span in dates.items():
        if driver.planned and not (first <= str(span.last) and date <= last):
            continue
        days = {day: entry for day, entry in work.store.ledger(stage.tables[0], month_of(date)).items() if day in span}
        # Partitions without data between those with, such as weekends, would otherwise show as holes.
        if not driver.planned or not days or any(day in span for day in outcome.touched):
            partition = dg.MultiPartitionKey({"date": date, SYMBOLS: key})
            yield dg.AssetMaterialization(stage.name, partition=partition, metadata=_of_days(stage, outcome, days))


def _of_days(stage: Stage, outcome: Outcome, days: Ledger) -> dict[str, Any]:
    metadata: dict[str, Any] = {"days": len(days), "days recomputed": len(outcome.recomputed & days.keys())}
    metadata["rows"] = sum(entry["rows"] for entry in days.values())
    if stage.tables[0] is REALIZED_MEASURES:
        not_ok = sorted(f"{day} {entry['status']}" for day, entry in days.items() if entry["status"] != "ok")
        metadata |= {"days not ok": len(not_ok), **({"which": ", ".join(not_ok)} if not_ok else {})}
    return metadata


def _headline(work: Work, notices: list[str]) -> dict[str, Any]:
    metadata: dict[str, Any] = {"notices": "\n".join(notices) or "none"}
    for row in work.store.read(REPORTS).drop("symbol", "path").to_dicts():
        page = work.home.report(work.symbol)
        # Most browsers refuse to follow a file: link from a served page, so the path is there to copy.
        metadata |= {"report": dg.MetadataValue.url(page.as_uri()), "report path": dg.MetadataValue.path(page)}
        figures = {name.replace("_", " "): value for name, value in row.items() if value is not None}
        metadata |= {name: value if isinstance(value, int | float) else str(value) for name, value in figures.items()}
    return metadata
