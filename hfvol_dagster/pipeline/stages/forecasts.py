"""From daily measures to each model's forecasts, one origin at a time."""

import datetime as dt
from dataclasses import fields
from typing import ClassVar

import polars as pl

from hfvol_dagster.home import file_name
from hfvol_dagster.models import ModelSpec, roll, usable_days
from hfvol_dagster.pipeline.fingerprints import chain, digest, fingerprint
from hfvol_dagster.pipeline.stage import Check, Computed, Stage, Wanted
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.store.shards import as_dates
from hfvol_dagster.store.tables.forecasts import FORECASTS, MODEL_PARAMETERS
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES

VERSION = 1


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
    tables = (FORECASTS, MODEL_PARAMETERS)
    unit = "origins"
    checks: ClassVar[tuple[Check, ...]] = (
        Check("forecasts_are_valid", "Every variance is positive or marked as failed, and lies ahead.", _impossible),
    )

    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        measures, entries = work.measures, work.store.entries(REALIZED_MEASURES)
        wanted, targets = {}, {}
        for shard, spec in specs_by_shard(work).items():
            days = usable_days(measures, spec.target)
            if days.height < spec.min_history:
                continue
            dates: list[dt.date] = days["date"].to_list()
            if (spec.target, spec.horizons) not in targets:
                ahead = work.calendar.following(dates, spec.horizons)
                targets[spec.target, spec.horizons] = [digest(row) for row in ahead.astype("int64").tolist()]
            # Each origin's digest takes in all earlier days, so a corrected day makes stale the origins from it on.
            values = days.select(spec.target, *(name for name in spec.model.inputs if name != spec.target)).iter_rows()
            links = chain((entries[str(date)]["data"], str(date), row) for date, row in zip(dates, values, strict=True))
            origins = list(zip(dates, links, targets[spec.target, spec.horizons], strict=True))[spec.min_history - 1 :]
            recipe = _recipe(spec)
            wanted[shard] = {str(date): Wanted(fingerprint(recipe, link, ahead)) for date, link, ahead in origins}
        return wanted

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        spec, origins = specs_by_shard(work)[shard], as_dates(keys)
        rolled = roll(usable_days(work.measures, spec.target), spec, set(origins))
        names = {"model": pl.lit(spec.name), "measure": pl.lit(spec.target)}
        targets = work.calendar.following(
            [date for date in origins if date not in rolled.skipped] or origins, spec.horizons
        )
        forecasts = rolled.forecasts.with_columns(**names, target=targets.ravel()[: rolled.forecasts.height])
        notes = {str(origin): {"skipped": reason} for origin, reason in rolled.skipped.items()}
        for origin, status in (
            forecasts.filter(pl.col("variance").is_null(), horizon=1).select("origin", "status").rows()
        ):
            notes[str(origin)] = {"failed": status}
        return Computed(
            {FORECASTS.name: forecasts, MODEL_PARAMETERS.name: rolled.parameters.with_columns(**names)}, notes
        )
