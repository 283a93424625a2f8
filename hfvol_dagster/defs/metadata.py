"""What the UI shows beside an asset and each of its materializations."""

from typing import Any

import dagster as dg

from hfvol_dagster.pipeline.notices import notices
from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.work import Outcome, Work
from hfvol_dagster.store.shards import Ledger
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


def partition_metadata(stage: Stage, work: Work, outcome: Outcome, days: Ledger | None = None) -> dict[str, Any]:
    """`days` are the entries of a partition by date."""
    table = stage.tables[0]
    if days is None:
        entries = [entry for shard in work.store.shards(table) for entry in work.store.ledger(table, shard).values()]
        metadata: dict[str, Any] = {f"{stage.unit} recomputed": len(outcome.recomputed)}
    else:
        entries = list(days.values())
        metadata = {"days": len(days), "days recomputed": len(outcome.recomputed & days.keys())}
    metadata["rows"] = sum(entry["rows"] for entry in entries)
    if table is REALIZED_MEASURES and days is not None:
        not_ok = sorted(f"{day} {entry['status']}" for day, entry in days.items() if entry["status"] != "ok")
        metadata |= {"days not ok": len(not_ok), **({"which": ", ".join(not_ok)} if not_ok else {})}
    if table is REPORTS:
        metadata |= _headline(work)
    return metadata


def _headline(work: Work) -> dict[str, Any]:
    metadata: dict[str, Any] = {"notices": "\n".join(notices(work)) or "none"}
    for row in work.store.read(REPORTS).drop("symbol", "path").to_dicts():
        page = work.home.report(work.symbol)
        # Most browsers refuse to follow a file: link from a served page, so the path is there to copy.
        metadata |= {"report": dg.MetadataValue.url(page.as_uri()), "report path": dg.MetadataValue.path(page)}
        figures = {name.replace("_", " "): value for name, value in row.items() if value is not None}
        metadata |= {name: value if isinstance(value, int | float) else str(value) for name, value in figures.items()}
    return metadata
