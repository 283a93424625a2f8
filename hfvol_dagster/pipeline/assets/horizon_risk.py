"""From one-day VaR and ES and the variance paths to VaR and ES for several days."""

import datetime as dt
from collections.abc import Callable, Mapping

import numpy as np
import polars as pl
import xxhash

from hfvol_dagster.models import ModelSpec
from hfvol_dagster.pipeline.asset import Computed, Input, OriginAsset, Wanted
from hfvol_dagster.pipeline.assets.by_origin import rows_of_origins
from hfvol_dagster.pipeline.assets.forecasts import Forecasts, spec_of
from hfvol_dagster.pipeline.assets.outside_inputs import EVENT_INPUTS
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.assets.risk_forecasts import RiskForecasts
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.outside import risk_events
from hfvol_dagster.risk.events import Marks, marks_of
from hfvol_dagster.risk.horizons import forecast_horizon_risk
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.fingerprints import digest, linked
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables.forecasts import FORECASTS
from hfvol_dagster.store.tables.horizons import HORIZON_RISK
from hfvol_dagster.store.tables.risk import RISK_FORECASTS

NO_HORIZONS = "no [risk] horizons are set"


def origins_ahead(
    context: Context,
    one_day: Table,
    recipe: str,
    ahead: Callable[[np.ndarray], tuple[np.ndarray, Mapping[str, Marks]]],
) -> dict[str, dict[str, Wanted]]:
    """The wanted origins: those of the one-day table, each with the days and events in its horizon as further inputs.

    `ahead` gives the days after some origins, and each symbol's marks of events on them.
    """
    ledgers = {shard: context.store.ledger(one_day, shard) for shard in context.store.shards(one_day, context.span)}
    if not (keys := sorted(set().union(*ledgers.values()))):
        return {}
    days, marks = ahead(np.array(keys, "M8[D]"))
    facts = [days.view(np.uint8), *(own.reshape(len(keys), -1) for events in marks.values() for own in events.values())]
    scheduled = dict(zip(keys, np.hstack(facts), strict=True))
    recipe = digest(recipe, [list(events) for events in marks.values()])

    def wanted(key: str, made_from: str) -> Wanted:
        link = xxhash.xxh3_64_hexdigest(made_from.encode() + scheduled[key].tobytes())
        return Wanted(linked(recipe, link))

    return {
        shard: {key: wanted(key, entry["fingerprint"]) for key, entry in ledger.items()}
        for shard, ledger in ledgers.items()
    }


def one_day_rows(context: Context, one_day: Table, model: str, first: dt.date) -> pl.DataFrame:
    """A model's stored rows from this origin on."""
    shards = context.store.shards(one_day, Span(first=first), model)
    return context.store.read(one_day, shards).filter(pl.col("origin") >= first)


def _risk_from(context: Context, spec: ModelSpec, first: dt.date) -> pl.DataFrame:
    if (one_day := one_day_rows(context, RISK_FORECASTS, spec.name, first)).is_empty():
        return one_day
    # Only what events add is learned from the earlier years.
    events = context.once(risk_events)
    span = Span() if events else Span(first=one_day["forecast_origin"][0])
    forecasts = context.store.read(FORECASTS, context.store.shards(FORECASTS, span, spec.name))
    horizons = context.settings.risk.horizons
    risk = forecast_horizon_risk(one_day, forecasts, context.measures, context.calendar, horizons, events)
    return risk.with_columns(model=pl.lit(spec.name))


class HorizonRisk(OriginAsset):
    name = "horizon_risk"
    description = "Value at risk and expected shortfall for several days, from each model's variance path."
    inputs = (Input(RealizedMeasures), Input(Forecasts), Input(RiskForecasts), *EVENT_INPUTS)
    tables = (HORIZON_RISK,)

    def not_wanted(self, context: Context) -> str | None:
        return None if context.settings.risk.horizons else NO_HORIZONS

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        if not (horizons := sorted(set(context.settings.risk.horizons))):
            return {}

        def ahead(origins: np.ndarray) -> tuple[np.ndarray, dict[str, Marks]]:
            days = context.calendar.following(origins.tolist(), horizons[-1])
            return days, {context.name: marks_of(context.once(risk_events), days, context.calendar)}

        return origins_ahead(context, RISK_FORECASTS, digest(self.version, horizons), ahead)

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        spec = spec_of(context, shard)
        rows = rows_of_origins(context, HORIZON_RISK, shard, keys, lambda first: _risk_from(context, spec, first))
        return Computed({HORIZON_RISK.name: rows})
