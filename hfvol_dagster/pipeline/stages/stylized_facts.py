"""From daily measures to facts about the whole sample."""

from typing import Any, ClassVar

import polars as pl

from hfvol_dagster.measures.stylized import stylized_facts
from hfvol_dagster.pipeline.stage import Check
from hfvol_dagster.pipeline.stages.by_symbol import SummaryStage
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.store.tables.facts import AUTOCORRELATIONS, DENSITIES, SHRUNK_VARIANCE, STYLIZED_FACTS


def _unexplained(work: Work) -> list[str]:
    facts = work.store.read(STYLIZED_FACTS)
    faulty = facts.filter(~pl.col("value").is_finite().fill_null(False), pl.col("null_reason").is_null())
    return [f"{series} {statistic}" for series, statistic in faulty.select("series", "statistic").iter_rows()]


def _sample(work: Work) -> tuple[pl.DataFrame, str]:
    days = work.measures.filter(pl.col("status") == "ok")
    measure = "rv5" if days["rv5"].count() else work.settings.forecast.target
    return days.select("date", "return_oc", "rq5", "n_returns", *{measure: None, "rv5": None}), measure


class StylizedFacts(SummaryStage):
    name = "stylized_facts"
    description = "Moments, memory and densities of realized variance and of the returns standardized by it."
    upstream = ("realized_measures",)
    tables = (STYLIZED_FACTS, AUTOCORRELATIONS, DENSITIES, SHRUNK_VARIANCE)
    checks: ClassVar[tuple[Check, ...]] = (
        Check("nulls_have_reasons", "Every statistic is a number, or NULL with a reason.", _unexplained),
    )

    def inputs(self, work: Work) -> Any:
        days, _ = _sample(work)
        return (days.write_csv(), work.returns_per_day) if work.measures.height else None

    def summarize(self, work: Work) -> dict[str, pl.DataFrame]:
        found = stylized_facts(*_sample(work), work.returns_per_day)
        frames = found.facts, found.autocorrelations, found.densities, found.shrunk
        return {table.name: frame for table, frame in zip(self.tables, frames, strict=True)}
