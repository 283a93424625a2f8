"""The rows of a symbol's daily files, which enter at `realized_measures`."""

from dataclasses import dataclass, field
from typing import Any

from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.readers.batch import DAILY


@dataclass
class DailyRows:
    by_date: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The values that each date has, without NULLs."""
    superseded: list[str] = field(default_factory=list)
    """Dates for which an earlier file has other values."""


def _read(context: Context) -> DailyRows:
    rows = DailyRows()
    for record, parsed in context.files:
        for part in {block.part: None for block in parsed.blocks_of(*record.labels) if block.kind == DAILY}:
            frame = parsed.scan(part, *record.labels).drop("line", "kind").collect()
            for row in frame.iter_rows(named=True):
                date = row.pop("ts").date().isoformat()
                values = {name: value for name, value in row.items() if value is not None}
                earlier = rows.by_date.get(date, {})
                if any(earlier.get(name, value) != value for name, value in values.items()):
                    rows.superseded.append(date)
                rows.by_date[date] = earlier | values
    return rows


def daily_rows(context: Context) -> DailyRows:
    """The daily files' values by date. Files that share a date pool their columns, and the later one wins a clash."""
    return context.once(_read)
