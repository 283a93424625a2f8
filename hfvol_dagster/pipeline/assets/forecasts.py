"""From daily measures to each model's forecasts, one origin at a time."""

import datetime as dt
import zlib
from dataclasses import fields
from functools import cache, partial
from typing import Any

import polars as pl

from hfvol_dagster.home import file_name
from hfvol_dagster.models import ModelSpec, roll, usable_days
from hfvol_dagster.models.rolling import schedule_of
from hfvol_dagster.pipeline.asset import (
    Asset,
    Check,
    Computed,
    Input,
    Wanted,
)
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.report.choice import RECOMMENDED
from hfvol_dagster.store.dates import as_dates
from hfvol_dagster.store.fingerprints import chain, digest, linked
from hfvol_dagster.store.tables import FORECASTS, IN_SAMPLE_FORECASTS, MODEL_PARAMETERS, REALIZED_MEASURES


def _impossible(context: Context) -> list[str]:
    fault = (pl.col("variance") <= 0) | ~pl.col("variance").is_finite() | (pl.col("target") <= pl.col("origin"))
    fault |= pl.col("variance").is_null() & ~pl.col("status").str.starts_with("fit_failed")
    return [
        f"{model} {origin}" for model, origin in context.store.read(FORECASTS).filter(fault)["model", "origin"].rows()
    ]


def specs_by_shard(context: Context) -> dict[str, ModelSpec]:
    return {file_name(spec.name): spec for spec in context.settings.forecast.specs()}


def plotted_shard(context: Context) -> str:
    """The shard of the model whose figures Dagster plots: the recommended one, or else the first."""
    shards = context.once(specs_by_shard)
    return RECOMMENDED if RECOMMENDED in shards else next(iter(shards), "")


def _recipe(spec: ModelSpec) -> str:
    model = type(spec.model)
    return digest(
        Forecasts.version, model.__name__, model.version, [getattr(spec, field.name) for field in fields(spec)]
    )


def _usable_days(context: Context) -> dict[str, pl.DataFrame]:
    """By target."""
    return {
        target: usable_days(context.measures, target)
        for target in {spec.target for spec in context.once(specs_by_shard).values()}
    }


def _wanted(context: Context) -> dict[str, dict[str, Wanted]]:
    entries, usable = context.store.entries(REALIZED_MEASURES), context.once(_usable_days)

    @cache
    def day_facts(target: str) -> list[tuple[str, str, int]]:
        dates = usable[target]["date"].to_list()
        if not dates:
            return []
        schedule = schedule_of(dates, context.settings.forecast.horizons, context.calendar)
        return [
            (date, entries[date]["data"], zlib.crc32(ahead.tobytes() + hours.tobytes()))
            for date, ahead, hours in zip(map(str, dates), schedule.dates, schedule.hours, strict=True)
        ]

    @cache
    def links(target: str, inputs: tuple[str, ...]) -> list[tuple[str, str]]:
        """Each origin's digest takes in all earlier days, so a corrected day makes stale the origins from it on."""
        columns = dict.fromkeys(name for name in (target, *inputs) if name in context.measures)
        values = zip(*(usable[target][name].to_list() for name in columns), strict=True)
        facts = day_facts(target)
        return list(zip((day[0] for day in facts), chain(zip(facts, values, strict=True)), strict=True))

    wanted = {}
    for shard, spec in context.once(specs_by_shard).items():
        recipe, origins = _recipe(spec), links(spec.target, spec.model.inputs)[spec.min_history - 1 :]
        wanted[shard] = {origin: Wanted(linked(recipe, link)) for origin, link in origins}
    return wanted


def _stored_parameters(context: Context, shard: str, origin: dt.date) -> dict[str, float]:
    """Of the fit at this origin, if it is fresh."""
    entry = context.store.ledger(MODEL_PARAMETERS, shard).get(str(origin), {})
    if entry.get("fingerprint") != context.once(_wanted)[shard][str(origin)].fingerprint:
        return {}
    rows = context.store.read(MODEL_PARAMETERS, [shard])["origin", "parameter", "value"]
    return {name: value for fitted_at, name, value in rows.iter_rows() if fitted_at == origin}


class Forecasts(Asset):
    name = "forecasts"
    description = "Each model's variance forecasts for the next trading days, from data up to each origin only."
    inputs = (Input(RealizedMeasures),)
    tables = (FORECASTS, MODEL_PARAMETERS, IN_SAMPLE_FORECASTS)
    unit = "origin"
    version = 3
    checks = (
        Check("forecasts_are_valid", "Every variance is positive or marked as failed, and lies ahead.", _impossible),
    )

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        return context.once(_wanted)

    def figures(self, context: Context) -> dict[str, Any]:
        rows = context.store.read(FORECASTS, [plotted_shard(context)]).filter(horizon=1).drop_nulls("variance")
        volatility = (pl.col("variance") * context.calendar.days_per_year).sqrt().alias("annualized volatility")
        return next(iter(rows.tail(1).select("model", "target", volatility).to_dicts()), {})

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        spec, stored = context.once(specs_by_shard)[shard], partial(_stored_parameters, context, shard)
        rolled = roll(context.once(_usable_days)[spec.target], spec, set(as_dates(keys)), context.calendar, stored)
        notes = {str(origin): {"skipped": reason} for origin, reason in rolled.skipped.items()}
        if rolled.forecasts["variance"].has_nulls():
            failed = rolled.forecasts.filter(pl.col("variance").is_null(), horizon=1)
            notes |= {str(origin): {"failed": status} for origin, status in failed.select("origin", "status").rows()}
        names = {"model": pl.lit(spec.name), "measure": pl.lit(spec.target)}
        frames = zip(self.tables, (rolled.forecasts, rolled.parameters, rolled.in_sample), strict=True)
        return Computed({table.name: rows.with_columns(**names) for table, rows in frames if rows.height}, notes)
