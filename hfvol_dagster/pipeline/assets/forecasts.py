"""From daily measures to each model's forecasts, one origin at a time."""

import datetime as dt
from dataclasses import fields
from functools import cache, partial
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.home import file_name
from hfvol_dagster.models import ModelSpec, roll
from hfvol_dagster.models.days import history_of, learning_days, model_days, outside_marks, schedule_of, takes_presample
from hfvol_dagster.models.rolling import first_days_read
from hfvol_dagster.pipeline.asset import Check, Computed, Input, OriginAsset, Wanted
from hfvol_dagster.pipeline.assets.by_origin import is_fresh, model_of, origins_by_shard
from hfvol_dagster.pipeline.assets.outside_inputs import OUTSIDE_INPUTS
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.outside import outside_of
from hfvol_dagster.report.choice import RECOMMENDED
from hfvol_dagster.store.dates import as_dates
from hfvol_dagster.store.fingerprints import chain, digest, window_digests
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables.forecasts import FORECASTS, IN_SAMPLE_FORECASTS, MODEL_PARAMETERS
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES


def _impossible(context: Context) -> list[str]:
    fault = (pl.col("variance") <= 0) | ~pl.col("variance").is_finite() | (pl.col("target") <= pl.col("origin"))
    fault |= pl.col("variance").is_null() & ~pl.col("status").str.starts_with("fit_failed")
    faulty = context.store.read(FORECASTS, context.store.shards(FORECASTS, context.span)).filter(fault)
    return [f"{model} {origin}" for model, origin in faulty["model", "origin"].rows()]


def specs_by_name(context: Context) -> dict[str, ModelSpec]:
    """The symbol's models, by their names as shards have them."""
    return {file_name(spec.name): spec for spec in context.settings.forecast.specs()}


def spec_of(context: Context, shard: str) -> ModelSpec:
    return context.once(specs_by_name)[model_of(shard)]


def latest_plotted(context: Context, table: Table) -> pl.DataFrame:
    """The last year's rows of the model whose figures Dagster plots: the recommended one, or else the first."""
    specs = context.once(specs_by_name)
    model = RECOMMENDED if RECOMMENDED in specs else next((spec.name for spec in specs.values()), "")
    return context.store.read(table, context.store.shards(table, model=model)[-1:])


def _recipe(spec: ModelSpec) -> str:
    model = type(spec.model)
    # Stored fingerprints must hold for models that take nothing from outside.
    settings = [value for field in fields(spec) if (value := getattr(spec, field.name)) != ()]
    return digest(Forecasts.version, model.__name__, model.version, settings)


def _days_by_kind(context: Context) -> dict[tuple[str, bool], pl.DataFrame]:
    """The models' days, by target and by whether they start with a presample."""
    kinds = {(spec.target, takes_presample(spec)) for spec in context.once(specs_by_name).values()}
    kinds |= {(target, False) for target, _ in kinds}
    return {kind: model_days(context.measures, *kind) for kind in kinds}


def _days_fitted(context: Context, spec: ModelSpec) -> pl.DataFrame:
    """The days that a model is fitted on."""
    return context.once(_days_by_kind)[spec.target, takes_presample(spec)]


def _wanted(context: Context) -> dict[str, dict[str, Wanted]]:
    entries, by_kind = context.store.entries(REALIZED_MEASURES), context.once(_days_by_kind)

    @cache
    def day_facts(target: str, early: bool) -> list[np.ndarray]:
        dates = by_kind[target, early]["date"]
        schedule = schedule_of(dates.to_list(), context.settings.forecast.horizons, context.calendar)
        data = [entries[key]["data"] for key in dates.cast(pl.String).to_list()]
        return [np.array(data, "S16"), schedule.dates, schedule.hours]

    @cache
    def links(target: str, early: bool, inputs: tuple[str, ...]) -> dict[str, str]:
        """Each origin's digest takes in all earlier days, so a corrected day makes stale the origins from it on."""
        days = by_kind[target, early]
        values = [days[name].cast(pl.Float64).to_numpy() for name in (target, *inputs) if name in days]
        return chain(days["date"].to_numpy(), [*day_facts(target, early), *values], context.span.whole_years().first)

    wanted: dict[str, dict[str, Wanted]] = {}
    for name, spec in context.once(specs_by_name).items():
        days = _days_fitted(context, spec)
        if days.height >= spec.min_history:
            first = str(days["date"][learning_days(days, spec) - 1])
            own = links(spec.target, days[spec.target].has_nulls(), spec.model.inputs)
            if spec.series or spec.events:
                own = _with_outside(context, spec, own)
            wanted |= origins_by_shard(name, _recipe(spec), own, first)
    return wanted


def _with_outside(context: Context, spec: ModelSpec, links: dict[str, str]) -> dict[str, str]:
    """Each origin's digest, joined with one of the outside inputs on the days that its fit and forecast read."""
    days, outside = _days_fitted(context, spec), context.once(outside_of)
    history = history_of(days, spec, context.calendar, outside)
    seen = [*(own for known in history.series.values() for own in (known.values, known.old)), *history.events.values()]
    digests = window_digests(seen, first_days_read(len(history), spec))
    kinds = [known.kind for known in history.series.values()]
    facts = zip(days["date"].cast(pl.String), digests, outside_marks(history, outside), strict=True)
    return {key: digest(links[key], kinds, *own) for key, *own in facts if key in links}


def _stored_parameters(context: Context, spec: ModelSpec, origin: dt.date) -> dict[str, float]:
    """The parameters of the stored fit at this origin, if that is fresh."""
    shard = f"{file_name(spec.name)}@{origin:%Y}"
    if not is_fresh(context, MODEL_PARAMETERS, shard, str(origin), context.once(_wanted)):
        return {}
    return dict(context.store.read(MODEL_PARAMETERS, [shard]).filter(origin=origin)["parameter", "value"].rows())


class Forecasts(OriginAsset):
    name = "forecasts"
    description = "Each model's variance forecasts for the next trading days, from data up to each origin only."
    inputs = (Input(RealizedMeasures), *OUTSIDE_INPUTS)
    tables = (FORECASTS, MODEL_PARAMETERS, IN_SAMPLE_FORECASTS)
    version = 3
    checks = (
        Check("forecasts_are_valid", "Every variance is positive or marked as failed, and lies ahead.", _impossible),
    )

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        return context.once(_wanted)

    def figures(self, context: Context) -> dict[str, Any]:
        rows = latest_plotted(context, FORECASTS).filter(horizon=1).drop_nulls("variance")
        volatility = (pl.col("variance") * context.calendar.days_per_year).sqrt().alias("annualized volatility")
        return next(iter(rows.tail(1).select("model", "target", volatility).to_dicts()), {})

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        spec = spec_of(context, shard)
        stored = partial(_stored_parameters, context, spec)
        days = _days_fitted(context, spec)
        rolled = roll(days, spec, set(as_dates(keys)), context.calendar, stored, context.once(outside_of))
        notes = {str(origin): {"skipped": reason} for origin, reason in rolled.skipped.items()}
        if rolled.forecasts["variance"].has_nulls():
            failed = rolled.forecasts.filter(pl.col("variance").is_null(), horizon=1)
            notes |= {str(origin): {"failed": status} for origin, status in failed.select("origin", "status").rows()}
        names = {"model": pl.lit(spec.name), "measure": pl.lit(spec.target)}
        frames = zip(self.tables, (rolled.forecasts, rolled.parameters, rolled.in_sample), strict=True)
        return Computed({table.name: rows.with_columns(**names) for table, rows in frames if rows.height}, notes)
