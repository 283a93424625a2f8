"""Rows as a table of a paper's page."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hfvol_dagster.papers.paper import NoData
from hfvol_dagster.report.blocks import Listing, Marked
from hfvol_dagster.report.words import NOTHING, number, p_cell

TEXT, P_VALUE = "text", "p"
PERCENT_SQUARED = 1e4
"""The papers give variances in percent squared."""


def listing(rows: pl.DataFrame, columns: Mapping[str, tuple[str, str]], title: str = "", caption: str = "") -> Listing:
    """`columns` gives each its heading and its form: TEXT, P_VALUE, "," for a count, or a format such as ".3f"."""
    if rows.is_empty():
        raise NoData("it has too few usable days")

    def cell(value: Any, form: str) -> str | Marked:
        if form == TEXT:
            return NOTHING if value is None else str(value)
        return p_cell(value) if form == P_VALUE else number(value, form)

    headings, forms = zip(*columns.values(), strict=True)
    cells = [list(map(cell, row, forms)) for row in rows[list(columns)].rows()]
    return Listing(title, caption, headings, cells, [at for at, form in enumerate(forms) if form == TEXT])
