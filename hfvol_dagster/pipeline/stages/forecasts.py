"""From daily measures to each model's forecasts, one origin at a time."""

import zlib
from dataclasses import fields
from functools import cache
from typing import ClassVar

import polars as pl

from hfvol_dagster.home import file_name
from hfvol_dagster.models import ModelSpec, roll, usable_days
from hfvol_dagster.models.rolling import schedule_of
from hfvol_dagster.pipeline.fingerprints import chain, digest, linked
from hfvol_dagster.pipeline.stage import Check, Computed, Stage, Wanted
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.store.shards import as_dates
from hfvol_dagster.store.tables.forecasts import FORECASTS, IN_SAMPLE_FORECASTS, MODEL_PARAMETERS
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES

VERSION = 2


def _impossible(work: Work) -> list[str]:
    fault = (pl.col("variance") <= 0) | ~pl.col("variance").is_finite() | (pl.col("target") <= pl.col("origin"))
    fault |= pl.col("variance").is_null() & ~pl.col("status").str.starts_with("fit_failed")
    return [
        f"{model} {origin}"
        for shard in work.store.shards(FORECASTS)
        for model, origin in work.store.scan(FORECASTS, shard).filter(fault).select("model", "origin").collect().rows()
    ]


def specs_by_shard(work: Work) -> dict[str, ModelSpec]:
    return {file_name(spec.name): spec for spec in work.settings.forecast.specs()}


def _recipe(spec: ModelSpec) -> str:
    model = type(spec.model)
    return digest(VERSION, model.__name__, model.version, [getattr(spec, field.name) for field in fields(spec)])


class Forecasts(Stage):
    name = "forecasts"
    description = "Each model's variance forecasts for the next trading days, from data up to each origin only."
    upstream = ("realized_measures",)
    tables = (FORECASTS, MODEL_PARAMETERS, IN_SAMPLE_FORECASTS)
    unit = "origins"
    checks: ClassVar[tuple[Check, ...]] = (
        Check("forecasts_are_valid", "Every variance is positive or marked as failed, and lies ahead.", _impossible),
    )

    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        entries = work.store.entries(REALIZED_MEASURES)

        @cache
        def day_facts(target: str) -> list[tuple[str, str, int]]:
            dates = usable_days(work.measures, target)["date"].to_list()
            if not dates:
                return []
            schedule = schedule_of(dates, work.settings.forecast.horizons, work.calendar)
            return [
                (str(date), entries[str(date)]["data"], zlib.crc32(ahead.tobytes() + hours.tobytes()))
                for date, ahead, hours in zip(dates, schedule.dates, schedule.hours, strict=True)
            ]

        @cache
        def links(target: str, inputs: tuple[str, ...]) -> list[tuple[str, str]]:
            """Each origin's digest takes in all earlier days, so a corrected day makes stale the origins from it on."""
            columns = dict.fromkeys(name for name in (target, *inputs) if name in work.measures)
            values = usable_days(work.measures, target).select(*columns).iter_rows()
            facts = day_facts(target)
            return list(zip((day[0] for day in facts), chain(zip(facts, values, strict=True)), strict=True))

        wanted = {}
        for shard, spec in specs_by_shard(work).items():
            recipe, origins = _recipe(spec), links(spec.target, spec.model.inputs)[spec.min_history - 1 :]
            wanted[shard] = {origin: Wanted(linked(recipe, link)) for origin, link in origins}
        return wanted

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        spec = specs_by_shard(work)[shard]
        rolled = roll(usable_days(work.measures, spec.target), spec, set(as_dates(keys)), work.calendar)
        notes = {str(origin): {"skipped": reason} for origin, reason in rolled.skipped.items()}
        failed = rolled.forecasts.filter(pl.col("variance").is_null(), horizon=1)
        notes |= {str(origin): {"failed": status} for origin, status in failed.select("origin", "status").rows()}
        names = {"model": pl.lit(spec.name), "measure": pl.lit(spec.target)}
        frames = rolled.forecasts, rolled.parameters, rolled.in_sample
        return Computed(
            {t.name: rows.with_columns(**names) for t, rows in zip(self.tables, frames, strict=True)}, notes
        )
