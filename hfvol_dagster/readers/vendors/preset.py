"""Formats that are settings for the general reader."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hfvol_dagster.readers.batch import Batch
from hfvol_dagster.readers.notation.names import NAMES
from hfvol_dagster.readers.options import PRICE_ROLES, ReadOptions
from hfvol_dagster.readers.rows import clock_warnings, read_table
from hfvol_dagster.readers.table import Table
from hfvol_dagster.readers.vendors.source import Source


def positions(roles: str) -> dict[str, int]:
    """`columns` for roles in the order of the file. A dash skips a column."""
    return {role: position for position, role in enumerate(roles.split(), 1) if role != "-"}


def read_preset(
    source: Source, name: str, clock_hint: str = "", table: Table | None = None, **preset: Any
) -> Iterator[Batch]:
    """Read a table with a vendor's values of `ReadOptions`. None sets nothing, and the user's own values win."""
    table = table or source.table
    # The options may be a subclass, with settings that are none of the reader's business.
    chosen = source.options.model_fields_set & ReadOptions.model_fields.keys()
    given = source.options.model_dump(include=chosen, exclude_none=True)
    if given.get("bar_stamp") == "auto":
        del given["bar_stamp"]
    columns, own = _as_named(source, preset.get("columns") or {}), source.options.columns
    if "price" in own or {"bid", "ask"} <= own.keys():
        columns = {role: column for role, column in columns.items() if role not in PRICE_ROLES}
    if source.decimal_mark == "." and not re.search(r"\d,\d", " ".join(" ".join(row.cells) for row in source.head)):
        preset["decimal"] = "."  # as all these vendors write it, unless a spreadsheet saved the file again
    settings = {setting: value for setting, value in preset.items() if value is not None}
    options = ReadOptions.model_validate({**settings, **given, "columns": columns | own})
    batches = read_table(table, options, name, clock_hint, source.calendar)
    return with_warnings(batches, *clock_warnings(source.options.timezone, preset.get("timezone")))


def _as_named(source: Source, columns: dict[str, Any]) -> dict[str, Any]:
    """The vendor's positions, except where a header has a role's name in another place."""
    if not source.has_header:
        return columns
    moved = {}
    for role, column in columns.items():
        found = [source.header.index(name) + 1 for name in NAMES[role] if name in source.header]
        if found and isinstance(column, int) and column not in found:
            moved[role] = found[0]
    return columns | moved


def with_warnings(batches: Iterator[Batch], *warnings: str) -> Iterator[Batch]:
    for index, batch in enumerate(batches):
        yield batch if index else replace(batch, warnings=(*warnings, *batch.warnings))
