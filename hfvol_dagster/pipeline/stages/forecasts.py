"""From daily measures to each model's forecasts, one origin at a time."""

import datetime as dt
import zlib
from dataclasses import fields
from functools import cache, partial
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

VERSION = 3


def _impossible(work: Work) -> list[str]:
    fault = (pl.col("variance") <= 0) | ~pl.col("variance").is_finite() | (pl.col("target") <= pl.col("origin"))
    fault |= pl.col("variance").is_null() & ~pl.col("status").str.starts_with("fit_failed")
    return [f"{model} {origin}" for model, origin in work.store.read(FORECASTS).filter(fault)["model", "origin"].rows()]


def specs_by_shard(work: Work) -> dict[str, ModelSpec]:
    return {file_name(spec.name): spec for spec in work.settings.forecast.specs()}


def _recipe(spec: ModelSpec) -> str:
    model = type(spec.model)
    return digest(VERSION, model.__name__, model.version, [getattr(spec, field.name) for field in fields(spec)])


def _usable_days(work: Work) -> dict[str, pl.DataFrame]:
    """By target."""
    return {
        target: usable_days(work.measures, target)
        for target in {spec.target for spec in work.once(specs_by_shard).values()}
    }


def _wanted(work: Work) -> dict[str, dict[str, Wanted]]:
    entries, usable = work.store.entries(REALIZED_MEASURES), work.once(_usable_days)

    @cache
    def day_facts(target: str) -> list[tuple[str, str, int]]:
        dates = usable[target]["date"].to_list()
        if not dates:
            return []
        schedule = schedule_of(dates, work.settings.forecast.horizons, work.calendar)
        return [
            (date, entries[date]["data"], zlib.crc32(ahead.tobytes() + hours.tobytes()))
            for date, ahead, hours in zip(map(str, dates), schedule.dates, schedule.hours, strict=True)
        ]

    @cache
    def links(target: str, inputs: tuple[str, ...]) -> list[tuple[str, str]]:
        """Each origin's digest takes in all earlier days, so a corrected day makes stale the origins from it on."""
        columns = dict.fromkeys(name for name in (target, *inputs) if name in work.measures)
        values = zip(*(usable[target][name].to_list() for name in columns), strict=True)
        facts = day_facts(target)
        return list(zip((day[0] for day in facts), chain(zip(facts, values, strict=True)), strict=True))

    wanted = {}
    for shard, spec in work.once(specs_by_shard).items():
        recipe, origins = _recipe(spec), links(spec.target, spec.model.inputs)[spec.min_history - 1 :]
        wanted[shard] = {origin: Wanted(linked(recipe, link)) for origin, link in origins}
    return wanted


def _stored_parameters(work: Work, shard: str, origin: dt.date) -> dict[str, float]:
    """Of the fit at this origin, if it is fresh."""
    entry = work.store.ledger(MODEL_PARAMETERS, shard).get(str(origin), {})
    if entry.get("fingerprint") != work.once(_wanted)[shard][str(origin)].fingerprint:
        return {}
    rows = work.store.read(MODEL_PARAMETERS, [shard])["origin", "parameter", "value"]
    return {name: value for fitted_at, name, value in rows.iter_rows() if fitted_at == origin}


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
        return work.once(_wanted)

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        spec, stored = work.once(specs_by_shard)[shard], partial(_stored_parameters, work, shard)
        rolled = roll(work.once(_usable_days)[spec.target], spec, set(as_dates(keys)), work.calendar, stored)
        notes = {str(origin): {"skipped": reason} for origin, reason in rolled.skipped.items()}
        if rolled.forecasts["variance"].has_nulls():
            failed = rolled.forecasts.filter(pl.col("variance").is_null(), horizon=1)
            notes |= {str(origin): {"failed": status} for origin, status in failed.select("origin", "status").rows()}
        names = {"model": pl.lit(spec.name), "measure": pl.lit(spec.target)}
        frames = zip(self.tables, (rolled.forecasts, rolled.parameters, rolled.in_sample), strict=True)
        return Computed({table.name: rows.with_columns(**names) for table, rows in frames if rows.height}, notes)
