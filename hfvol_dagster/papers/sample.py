"""One symbol's data for a paper's page, and its forecasts under that paper's settings. The home is only read."""

import json
import re
import shutil
import tomllib
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import duckdb
import polars as pl

from hfvol_dagster.config import SymbolSettings
from hfvol_dagster.config.sections import Methods
from hfvol_dagster.home import Home
from hfvol_dagster.models import usable_days
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.executor import execute
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES
from hfvol_dagster.store.warehouse import sql_folder

# These sections of a paper's settings are applied. The days are measured as the home's settings say.
_SECTIONS = ("forecast", "evaluation", "risk")
_SUMMARIES = ("stylized_facts", "beta_forecasts")
FEWEST_DAYS_TO_LEARN = 60


@dataclass
class Fit:
    """A symbol's results under some settings. Each asset is computed in a scratch home when a table of it is read."""

    measured: Context
    context: Context
    _done: set[str] = field(default_factory=set)

    @property
    def settings(self) -> SymbolSettings:
        return self.context.settings

    def read(self, table: Table) -> pl.DataFrame:
        """Any table of a symbol, as the warehouse would have it."""
        owner = next(name for name, asset in ASSETS.items() if table.name in {own.name for own in asset.tables})
        needed = assets_until(owner, "symbol")
        if owner == REALIZED_MEASURES.name == table.name:
            return self.measured.measures
        if "forecasts" not in needed and owner not in _SUMMARIES:
            return self.measured.store.read(table)
        for name in (name for name in needed if not ASSETS[name].scope.by_date and name not in self._done):
            execute(ASSETS[name], self.context)
            self.context.forget_results()
            self._done.add(name)
        return self.context.store.read(table)

    def query(self, name: str) -> pl.DataFrame:
        """The rows of a query in `sql/papers`, such as "db_table_4"."""
        text = (sql_folder() / "papers" / f"{name}.sql").read_text(encoding="utf-8")
        tables = {table.name: table for asset in ASSETS.values() for table in asset.tables}
        with duckdb.connect() as connection:
            for table in sorted(tables.keys() & set(re.findall(r"\b(?:from|join)\s+(\w+)", text))):
                connection.register(table, self.read(tables[table]))
            return connection.sql(text).pl()


@dataclass
class Sample:
    context: Context
    """That of the home where the symbol's days are measured."""
    example: str
    scratch: Path
    notes: dict[str, None] = field(default_factory=dict)
    """How the paper's settings were adapted to this symbol."""
    _fits: dict[str, Fit] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.context.name

    @cached_property
    def target(self) -> str:
        """The paper's measure of variance, or the home's where most days lack that."""
        wanted, ok = self._paper["forecast"].get("target", "rv5"), self.context.measures.filter(status="ok")
        if 2 * ok[wanted].count() > ok.height or wanted == (own := self.context.settings.forecast.target):
            return wanted
        self.notes[f"It has no {wanted}, so {own} stands in."] = None
        return own

    @cached_property
    def days(self) -> pl.DataFrame:
        """The rows of `realized_measures` that are ok and have a positive target."""
        return usable_days(self.context.measures, self.target)

    @cached_property
    def learning_days(self) -> int:
        """The days before the first forecast: the paper's, or half of a history that is too short for that."""
        wanted = self._paper["forecast"].get("min_history", 250)
        days = min(wanted, max(self.days.height // 2, FEWEST_DAYS_TO_LEARN))
        if days < wanted:
            self.notes[f"The models learn on {days:,} days, in place of the paper's {wanted:,}."] = None
        return days

    def fit(self, **changes: dict[str, Any]) -> Fit:
        """The results under the paper's settings, with any keys changed, as in `fit(forecast={"target": "rv30"})`."""
        adapted = {"forecast": {"target": self.target, "min_history": self.learning_days}}
        sections = {name: self._paper[name] | adapted.get(name, {}) | changes.get(name, {}) for name in _SECTIONS}
        if (key := json.dumps(sections, sort_keys=True)) not in self._fits:
            methods = Methods.model_validate(sections | {"measures": self.context.settings.measures})
            own = self.context.settings.model_copy(update={name: getattr(methods, name) for name in _SECTIONS})
            settings = replace(self.context.home_settings, symbols={self.name: own})
            context = Context(Home(Path(mkdtemp(dir=self.scratch))), self.name, settings)
            for table in ("realized_measures", "realized_betas"):
                if (folder := self.context.store.folder / table).is_dir():
                    shutil.copytree(folder, context.store.folder / table)
            self._fits[key] = Fit(self.context, context)
        return self._fits[key]

    @cached_property
    def _paper(self) -> dict[str, dict[str, Any]]:
        file = sql_folder().with_name("examples") / f"{self.example}.toml"
        return {name: {} for name in _SECTIONS} | tomllib.loads(file.read_text(encoding="utf-8"))
