"""From next-day forecasts to VaR and ES."""

import datetime as dt
from functools import cache, partial
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.calendars import LONGEST_CLOSURE_DAYS, ONE_DAY
from hfvol_dagster.models import ModelSpec
from hfvol_dagster.pipeline.asset import Check, Computed, Input, OriginAsset, Wanted
from hfvol_dagster.pipeline.assets.by_origin import is_fresh, origins_by_shard, rows_of_origins
from hfvol_dagster.pipeline.assets.forecast_evaluation import headline_choice
from hfvol_dagster.pipeline.assets.forecasts import Forecasts, latest_plotted, spec_of, specs_by_name
from hfvol_dagster.pipeline.assets.outside_inputs import EVENT_INPUTS
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.outside import risk_events
from hfvol_dagster.report.record import METHODS, Record
from hfvol_dagster.report.words import level_name
from hfvol_dagster.risk import RiskOptions, forecast_risk, forecasts_for_every_day, learning_set, risk_outcomes
from hfvol_dagster.risk.days import VIOLATED, known_returns
from hfvol_dagster.risk.events import Marks, marks_of
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.fingerprints import chain, digest
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.forecasts import FORECASTS, IN_SAMPLE_FORECASTS
from hfvol_dagster.store.tables.risk import RISK_FORECASTS

_SHORTFALL = pl.col("expected_shortfall")
OUT_OF_ORDER = ~((pl.col("value_at_risk") >= _SHORTFALL) & _SHORTFALL.is_finite()).fill_null(False)


def _rows_in(context: Context, span: Span) -> pl.DataFrame:
    """The rows of the years that have these origins."""
    return context.store.read(RISK_FORECASTS, context.store.shards(RISK_FORECASTS, span))


def _known_returns(context: Context) -> pl.DataFrame:
    return known_returns(context.measures)


def _out_of_order(context: Context) -> list[str]:
    faulty = _rows_in(context, context.span).filter(OUT_OF_ORDER)
    return [f"{model} {origin}" for model, origin in faulty.select("model", "origin").iter_rows()]


def last_breach(record: Record | None) -> list[str]:
    """A check's warning, if the latest known return fell below the report's VaR."""
    if not (record and (row := record.last_outcome) and row["breached"]):
        return []
    return [
        f"{row['target']}: the return of {row['return_cc']:.2%} fell below the {level_name(row['level'])} VaR of "
        f"{row['value_at_risk']:.2%} by {row['model']} ({row['method']})"
    ]


def _breached(context: Context) -> list[str]:
    if (returns := context.once(_known_returns)).is_empty():
        return []
    latest, _, days = returns.row(-1)
    since = latest - (2 * days + LONGEST_CLOSURE_DAYS) * ONE_DAY
    recent = _rows_in(context, Span(first=since)).filter(pl.col("origin") >= since)
    lowest = pl.col("level") == pl.col("level").min().over("model", "method")
    # Choosing the report's model takes time, and most days break no model's VaR.
    if risk_outcomes(recent, context.measures).filter(pl.col("target").eq_missing(latest), lowest, VIOLATED).is_empty():
        return []
    return last_breach(context.once(headline_choice).record)


def _first_origin(forecasts: Ledger) -> str:
    return min(forecasts, default="")


def mark_digests(marks: Marks, days: int) -> np.ndarray:
    """A number for each day that changes with its marks and their events' names; 0 for a day without any."""
    numbers = np.zeros(days, dtype=np.uint64)
    for name, marked in marks.items():
        for around, own in enumerate(marked.T):
            numbers[own] ^= np.uint64(int(digest(name, around), 16))
    return numbers


def _wanted(context: Context) -> dict[str, dict[str, Wanted]]:
    recipe, days, store = digest(RiskForecasts.version, context.settings.risk.one_day), context.measures, context.store
    wanted: dict[str, dict[str, Wanted]] = {}
    known = context.once(_known_returns).select(date="target", known="return_cc", spans="days_since_close")

    @cache
    def day_links(first: str, measure: str) -> dict[str, str]:
        dates = context.calendar.trading_days(dt.date.fromisoformat(first), days["date"][-1])
        rows = pl.DataFrame({"date": dates}, {"date": pl.Date})
        for other in (days["date", "status", measure], known):
            rows = rows.join(other, on="date", how="left", maintain_order="left")
        facts = [rows[name].cast(pl.Float64).to_numpy() for name in (measure, "known", "spans")]
        if dates:
            targets = context.calendar.following(dates, 1)
            marks = marks_of(context.once(risk_events), targets.ravel(), context.calendar)
            facts += [np.array(rows["status"].to_list(), "S16"), targets, mark_digests(marks, len(dates))]
        return chain(rows["date"].to_numpy(), facts, context.span.whole_years().first)

    for name, spec in context.once(specs_by_name).items():
        firsts = list(filter(None, store.by_shard(FORECASTS, _first_origin, spec.name)))
        if days.height and firsts:
            # The tails of a learning set also rest on the returns and events before the first origin.
            since = str(days["date"][0]) if context.settings.risk.fit_on_learning_set else firsts[0]
            origins = (link for link in day_links(since, spec.target).items() if link[0] >= firsts[0])
            for year, links in groupby(origins, lambda link: link[0][:4]):
                wanted |= origins_by_shard(name, recipe, _with_forecasts(context, spec, f"{name}@{year}", dict(links)))
    return wanted


def _with_forecasts(context: Context, spec: ModelSpec, shard: str, links: dict[str, str]) -> dict[str, str]:
    """A year's digests by origin, each joined with a digest of the model's forecasts up to its origin."""
    store = context.store
    earlier = [store.shard_digest(FORECASTS, year) for year in store.shards(FORECASTS, model=spec.name) if year < shard]
    forecasts, before = store.ledger(FORECASTS, shard), digest(earlier)
    made = [before + forecasts.get(key, {}).get("fingerprint", "") + link for key, link in links.items()]
    return chain(np.array(list(links), "M8[D]"), [np.array(made, "S65")], dt.date.min)


def _stored_shape(context: Context, spec: ModelSpec) -> dict[dt.date, float]:
    """The degrees of freedom at the model's latest stored origin, if that is fresh."""
    for shard in context.store.shards(RISK_FORECASTS, model=spec.name)[-1:]:
        fitted = context.store.read(RISK_FORECASTS, [shard])["origin", "degrees_of_freedom"].drop_nulls()
        if fitted.height and is_fresh(context, RISK_FORECASTS, shard, str(fitted[-1, 0]), context.once(_wanted)):
            return dict(fitted[-1].rows())
    return {}


def _learning_set(context: Context, spec: ModelSpec, first_origin: dt.date) -> pl.DataFrame:
    shards = context.store.shards(IN_SAMPLE_FORECASTS, Span(last=first_origin), spec.name)
    paths = context.store.read(IN_SAMPLE_FORECASTS, shards).filter(pl.col("origin") <= first_origin)
    return learning_set(paths, context.measures, context.calendar, spec.target)


def model_risk(context: Context, spec: ModelSpec, options: RiskOptions, first: dt.date) -> pl.DataFrame:
    """A model's VaR and ES from this origin on, from its stored forecasts."""
    forecasts = context.store.read(FORECASTS, context.store.shards(FORECASTS, model=spec.name))
    if forecasts.is_empty():
        return pl.DataFrame(schema={"origin": pl.Date})
    paired = forecasts_for_every_day(forecasts, context.measures, context.calendar, forecasts["measure"][0])
    origins = set(paired["origin"].filter(paired["origin"] >= first))
    shapes = _stored_shape(context, spec) if options == context.settings.risk else {}
    learning = _learning_set(context, spec, forecasts["origin"][0]) if options.fit_on_learning_set else None
    risk = forecast_risk(paired, options, origins, shapes, context.once(risk_events), context.calendar, learning)
    return risk.with_columns(model=pl.lit(spec.name))


class RiskForecasts(OriginAsset):
    name = "risk_forecasts"
    description = "One-day value at risk and expected shortfall from each model's forecast and its past residuals."
    inputs = (Input(RealizedMeasures), Input(Forecasts), *EVENT_INPUTS)
    tables = (RISK_FORECASTS,)
    version = 4
    checks = (
        Check("shortfall_lies_beyond_var", "Every ES is finite and at or below its VaR.", _out_of_order),
        Check(
            "no_var_breach",
            "The latest known return stayed above its VaR in the report. A provisional VaR is not checked.",
            _breached,
            warns=True,
        ),
    )

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        return context.once(_wanted)

    def figures(self, context: Context) -> dict[str, Any]:
        rows = latest_plotted(context, RISK_FORECASTS)
        latest = rows.filter(pl.col("origin") == pl.col("origin").max())
        columns = "model", "method", "level", "target", "value_at_risk", "expected_shortfall"
        return min(latest[columns].to_dicts(), key=lambda row: (METHODS.index(row["method"]), row["level"]), default={})

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        risk_from = partial(model_risk, context, spec_of(context, shard), context.settings.risk)
        return Computed({RISK_FORECASTS.name: rows_of_origins(context, RISK_FORECASTS, shard, keys, risk_from)})
