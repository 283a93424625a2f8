"""How a table is declared, and the columns that many share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from hfvol_dagster.schema import Column, polars_schema

SYMBOL = Column("symbol", "The symbol's name in hfvol.toml.", "VARCHAR")
PORTFOLIO_NAME = Column("portfolio", "The portfolio's name in hfvol.toml.", "VARCHAR")
DATE = Column("date", "The trading day.", "DATE")
FILE = Column("file", "The source file, relative to the home where it lies inside.", "VARCHAR")
LINE = Column("line", "The row's line in that file, from 1.", "BIGINT")


@dataclass(frozen=True)
class Table:
    name: str
    comment: str
    columns: Sequence[Column]
    key: str | None = None
    """The date column by which rows go stale. Without one, a symbol's rows are replaced together."""
    copied: bool = True
    """Whether the warehouse holds a copy. Tables too large for that are views of the store's files."""

    @cached_property
    def schema(self) -> pl.Schema:
        return polars_schema(self.columns)
