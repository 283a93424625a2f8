"""From daily measures to facts about the whole sample."""

from typing import Any

import polars as pl

from hfvol_dagster.measures.stylized import stylized_facts
from hfvol_dagster.pipeline.asset import Check, Input, SummaryAsset
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.store.tables.betas_and_facts import (
    AUTOCORRELATIONS,
    DENSITIES,
    SCALING_LAW,
    SHRUNK_VARIANCE,
    STYLIZED_FACTS,
)


def _unexplained(context: Context) -> list[str]:
    facts = context.store.read(STYLIZED_FACTS)
    faulty = facts.filter(~pl.col("value").is_finite().fill_null(False), pl.col("null_reason").is_null())
    return [f"{series} {statistic}" for series, statistic in faulty.select("series", "statistic").iter_rows()]


def described_days(context: Context) -> tuple[pl.DataFrame, str]:
    """The days that the facts are about, and their column of variance."""
    days = context.measures.filter(pl.col("status") == "ok")
    measure = "rv5" if days["rv5"].count() else context.settings.forecast.target
    return days.select("date", "return_oc", "rq5", "n_returns", *{measure: None, "rv5": None}), measure


class StylizedFacts(SummaryAsset):
    name = "stylized_facts"
    description = "Moments, memory and densities of realized variance and of the returns standardized by it."
    inputs = (Input(RealizedMeasures),)
    tables = (STYLIZED_FACTS, AUTOCORRELATIONS, DENSITIES, SHRUNK_VARIANCE, SCALING_LAW)
    checks = (Check("nulls_have_reasons", "Every statistic is a number, or NULL with a reason.", _unexplained),)

    def input_digests(self, context: Context) -> Any:
        days, _ = described_days(context)
        return (days.write_csv(), context.returns_per_day) if context.measures.height else None

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        found = stylized_facts(*described_days(context), context.returns_per_day)
        frames = found.facts, found.autocorrelations, found.densities, found.shrunk, found.scaling
        return {table.name: frame for table, frame in zip(self.tables, frames, strict=True)}
