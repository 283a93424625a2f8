"""From a portfolio's returns and realized covariances to each model's forecast of the next day's matrix."""

import datetime as dt
from typing import Any

import numpy as np
import polars as pl
import xxhash

from hfvol_dagster.pipeline.asset import PORTFOLIO, Check, Computed, Input, OriginAsset, Wanted
from hfvol_dagster.pipeline.assets.by_origin import model_of, origins_by_shard
from hfvol_dagster.pipeline.assets.portfolios.member_returns import MemberReturns
from hfvol_dagster.pipeline.assets.portfolios.realized_covariances import RealizedCovariances, realized_matrices
from hfvol_dagster.pipeline.book import book_days, members, next_days
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.portfolio.models import MODELS
from hfvol_dagster.portfolio.rolling import FIT_FAILED, roll_covariance_with_statuses
from hfvol_dagster.schema import Floats, frame_of_arrays
from hfvol_dagster.store.fingerprints import chain, digest, recipe_of
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.covariance_forecasts import COVARIANCE_FORECASTS


def forecast_matrices(context: Context, model: str) -> Floats:
    """A model's stored forecasts, T x n x n: row t is made at the close of day t of `book_days`, or is NaN."""
    dates, count = context.once(book_days).dates, len(members(context))
    matrices, recipe = np.full((len(dates), count, count), np.nan), _recipe(context, model)
    places = {key: place for place, key in enumerate(np.datetime_as_string(dates).tolist())}
    a, b = np.triu_indices(count)
    for shard in context.store.shards(COVARIANCE_FORECASTS, model=model):
        ledger = context.store.ledger(COVARIANCE_FORECASTS, shard)
        if keys := [key for key in ledger if key in places and recipe_of(ledger[key]["fingerprint"]) == recipe]:
            stored = context.store.scan(COVARIANCE_FORECASTS, shard, keys).select("covariance").collect()
            rows = np.array([places[key] for key in keys])[:, None]
            matrices[rows, a, b] = matrices[rows, b, a] = stored["covariance"].to_numpy().reshape(len(keys), -1)
    return matrices


def matrices_by_target(context: Context, model: str) -> Floats:
    """(T + 1) x n x n, as `roll_covariance` gives them: row t is the forecast for date t."""
    made = forecast_matrices(context, model)
    return np.concatenate([np.full_like(made[:1], np.nan), made])


def one_day_returns(context: Context) -> Floats:
    """The members' returns, with one that spans k days divided by √k."""
    days = context.once(book_days)
    return days.returns / np.sqrt(np.maximum(days.spans, 1))[:, None]


def _first_origin(context: Context) -> int | None:
    """The row of the day that completes `min_history` returns."""
    known, needed = np.flatnonzero(context.once(book_days).spans), context.portfolio.forecast.min_history
    return int(known[needed - 1]) if len(known) >= needed else None


def _recipe(context: Context, model: str) -> str:
    options = context.portfolio.forecast
    return digest(CovarianceForecasts.version, model, options.window, options.min_history, members(context))


def _wanted(context: Context) -> dict[str, dict[str, Wanted]]:
    """Each origin's digest takes in all earlier days, so a corrected day makes stale the origins from it on."""
    if (first := _first_origin(context)) is None:
        return {}
    dates = context.once(book_days).dates
    daily = [context.once(next_days), context.once(one_day_returns)]
    realized = np.array([xxhash.xxh3_64_intdigest(day.data) for day in context.once(realized_matrices)], np.uint64)
    wanted: dict[str, dict[str, Wanted]] = {}
    for model in context.portfolio.forecast.models:
        links = chain(dates, [*daily, realized] if MODELS[model].reads_realized else daily, dt.date.min)
        wanted |= origins_by_shard(model, _recipe(context, model), links, str(dates[first]))
    return wanted


def _failed_origins(ledger: Ledger) -> list[str]:
    return [f"{origin}: {entry['status']}" for origin, entry in ledger.items() if FIT_FAILED in entry["status"]]


def _failures(context: Context) -> list[str]:
    return [
        f"{model} {origin}"
        for model in context.portfolio.forecast.models
        for year in context.store.by_shard(COVARIANCE_FORECASTS, _failed_origins, model)
        for origin in year
    ]


class CovarianceForecasts(OriginAsset):
    name = "covariance_forecasts"
    description = "Each model's forecast of the next day's covariance matrix, from data up to each origin only."
    scope = PORTFOLIO
    inputs = (Input(MemberReturns), Input(RealizedCovariances))
    tables = (COVARIANCE_FORECASTS,)
    checks = (Check("covariance_fits_succeed", "Every model has a forecast at every origin.", _failures, warns=True),)

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        return context.once(_wanted)

    def figures(self, context: Context) -> dict[str, Any]:
        entries = context.store.entries(COVARIANCE_FORECASTS, model=context.portfolio.forecast.models[0])
        return {"origins": len(entries), "last origin": max(entries, default=None)}

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        model, dates = model_of(shard), context.once(book_days).dates
        origins = np.searchsorted(dates, np.array(keys, "datetime64[D]"))
        known = slice(origins[-1] + 1)
        # The library counts a forecast's row by its target, which is one after the origin's.
        rolled = roll_covariance_with_statuses(
            context.once(realized_matrices)[known],
            context.once(one_day_returns)[known],
            model,
            context.portfolio.forecast.window,
            (_first_origin(context) or 0) + 1,
            first=int(origins[0]) + 1,
        )
        statuses, names = rolled.statuses[origins + 1].tolist(), pl.Series(members(context))
        a, b = np.triu_indices(len(names))
        days = pl.DataFrame({"origin": dates[origins], "target": context.once(next_days)[origins], "status": statuses})
        rows = days.join(pl.DataFrame({"a": names[a], "b": names[b]}), how="cross", maintain_order="left_right")
        rows = rows.hstack(frame_of_arrays({"covariance": rolled.matrices[origins[:, None] + 1, a, b].ravel()}))
        notes = {key: {"status": status} for key, status in zip(keys, statuses, strict=True)}
        return Computed({COVARIANCE_FORECASTS.name: rows.with_columns(model=pl.lit(model))}, notes)
