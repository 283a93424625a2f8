"""From the members' clean prices to a covariance matrix for each of the portfolio's days."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.errors import InputError
from hfvol_dagster.measures.quality import day_status
from hfvol_dagster.measures.sampling import Day
from hfvol_dagster.pipeline.asset import PORTFOLIO, Asset, Check, Computed, Input, Wanted
from hfvol_dagster.pipeline.assets.by_date import by_shard
from hfvol_dagster.pipeline.assets.clean_prices import CleanPrices
from hfvol_dagster.pipeline.assets.portfolios.member_returns import MemberReturns
from hfvol_dagster.pipeline.assets.realized_betas import QUALITY_SETTINGS
from hfvol_dagster.pipeline.book import book_days, members
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.portfolio.realized.days import DayCovariance, daily_covariances
from hfvol_dagster.portfolio.realized.grid import thinned
from hfvol_dagster.portfolio.realized.hours import MemberDay
from hfvol_dagster.portfolio.realized.psd import correlations, is_psd
from hfvol_dagster.report.words import some_of
from hfvol_dagster.schema import Floats, frame_of_arrays
from hfvol_dagster.sessions import Session
from hfvol_dagster.store.dates import date_bounds
from hfvol_dagster.store.fingerprints import digest, fingerprint, recipe_of
from hfvol_dagster.store.shards import Entry
from hfvol_dagster.store.tables.covariances import REALIZED_COVARIANCES
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES

SEMICOVARIANCES = ("semicov_up", "semicov_down", "semicov_up_down", "semicov_down_up")
DAY_COLUMNS = ("status", "member", "estimator", "repaired", "grid_minutes", "n_returns")


def realized_matrices(context: Context) -> Floats:
    """The stored matrices of `book_days`, T x n x n. NaN on a day that is not ok, or not computed for these members."""
    dates, count = context.once(book_days).dates, len(members(context))
    matrices, recipe = np.full((len(dates), count, count), np.nan), _recipe(context)
    places = {key: place for place, key in enumerate(np.datetime_as_string(dates).tolist())}
    for shard in context.store.shards(REALIZED_COVARIANCES):
        ledger = context.store.ledger(REALIZED_COVARIANCES, shard)
        ok = [key for key, entry in ledger.items() if entry["status"] == "ok" and key in places]
        if keys := [key for key in ok if recipe_of(ledger[key]["fingerprint"]) == recipe]:
            matrices[[places[key] for key in keys]] = _stored(context, keys)
    return matrices


def _stored(context: Context, keys: list[str]) -> Floats:
    """The matrices of some days of one shard. NaN for NULL."""
    values = context.store.read_days(REALIZED_COVARIANCES, keys, ("covariance",))["covariance"].to_numpy()
    count = int((2 * len(values) / len(keys)) ** 0.5)
    matrices, (a, b) = np.empty((len(keys), count, count)), np.triu_indices(count)
    matrices[:, a, b] = matrices[:, b, a] = values.reshape(len(keys), -1)
    return matrices


def _not_psd(context: Context) -> list[str]:
    def of(shard: str) -> list[str]:
        def faults() -> list[str]:
            keys = list(context.store.ledger(REALIZED_COVARIANCES, shard))
            return np.array(keys)[~is_psd(np.nan_to_num(_stored(context, keys)))].tolist() if keys else []

        return context.store.summary(f"{shard} not_psd", REALIZED_COVARIANCES, [shard], faults)

    return [key for shard in context.store.shards(REALIZED_COVARIANCES) for key in of(shard)]


def _recipe(context: Context) -> str:
    quality = {
        name: context.of(name).settings.measures.model_dump(include=QUALITY_SETTINGS) for name in members(context)
    }
    return digest(RealizedCovariances.version, context.portfolio.covariance, quality)


class RealizedCovariances(Asset):
    name = "realized_covariances"
    description = "Each day's covariance matrix of a portfolio's members. Weights do not enter here."
    scope = PORTFOLIO
    inputs = (Input(MemberReturns), Input(CleanPrices, of=members))
    tables = (REALIZED_COVARIANCES,)
    unit = "day"
    checks = (Check("covariances_are_psd", "Every realized covariance matrix is positive semi-definite.", _not_psd),)

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        keys = np.datetime_as_string(context.once(book_days).dates).tolist()
        cleaned = {name: context.of(name).store.entries(CLEAN_PRICES) for name in members(context)}
        if keys and (daily := [name for name, days in cleaned.items() if not days]):
            problem = f"a covariance needs ticks or bars, and there are only daily files for {some_of(daily)}"
            raise InputError(problem, "Add files of ticks or bars, or take that out of the portfolio.")
        recipe, pairs = _recipe(context), len(cleaned) * (len(cleaned) + 1) // 2

        def wanted_on(key: str) -> Wanted:
            entries = [days.get(key, {}) for days in cleaned.values()]
            inputs = [entry.get("fingerprint") for entry in entries]
            return Wanted(fingerprint(recipe, inputs), pairs + sum(entry.get("rows", 0) for entry in entries))

        return by_shard((key, wanted_on(key)) for key in keys)

    def figures(self, context: Context) -> dict[str, Any]:
        days, chosen = context.store.entries(REALIZED_COVARIANCES).values(), context.portfolio.covariance.estimator
        means = [day["correlation"] for day in days if day["status"] == "ok" and day["correlation"] is not None]
        return {
            "days": len(days),
            "days not ok": sum(day["status"] != "ok" for day in days),
            "days repaired": sum(bool(day["repaired"]) for day in days),
            "days on the grid for lack of ticks": sum(day["estimator"] not in (None, chosen) for day in days),
            "mean correlation": float(np.mean(means)) if means else None,
        }

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        names = members(context)
        notes: list[Entry] = [dict.fromkeys(DAY_COLUMNS) | {"status": "ok"} for _ in keys]
        usable: list[dict[int, MemberDay]] = [{} for _ in keys]
        for place, name in enumerate(names):
            for note, own, (status, day) in zip(notes, usable, _member_days(context, name, keys), strict=True):
                if status != "ok" == note["status"]:
                    note |= {"status": status, "member": name}
                if day:
                    own[place] = day
        values = np.full((len(keys), 1 + len(SEMICOVARIANCES), len(names), len(names)), np.nan)
        results = iter(daily_covariances([list(own.values()) for own in usable if own], context.portfolio.covariance))
        for note, own, matrices in zip(notes, usable, values, strict=True):
            if own:
                note |= _place(next(results), list(own), matrices)
        rows = _rows(keys, names, notes, values)
        between = rows.filter(pl.col("a") != pl.col("b"))["correlation"].to_numpy().reshape(len(keys), -1)
        for note, pairs in zip(notes, between, strict=True):
            note["correlation"] = float(np.nanmean(pairs)) if np.isfinite(pairs).any() else None
        return Computed({REALIZED_COVARIANCES.name: rows}, dict(zip(keys, notes, strict=True)))


def _member_days(context: Context, name: str, keys: list[str]) -> Iterator[tuple[str, MemberDay | None]]:
    """Each day's status, and its prices unless they say nothing about its variance."""
    member, on_grid = context.of(name), context.portfolio.covariance.estimator == "grid"
    # A day that the member's calendar has since closed has no prices, and so is missing.
    options, sessions = member.settings.measures, [member.session(key) or Session.between(0, 0) for key in keys]
    prices = member.store.read_days(CLEAN_PRICES, keys, ("date", "ts", "price", "bar_seconds"))
    days = Day.each_of(prices, zip(*date_bounds(prices["date"], keys), sessions, strict=True))
    for day, session in zip(days, sessions, strict=True):
        status = day_status(day, options)
        # A few equal prices do not show that the market stood still.
        if status in ("missing", "scale_break") or (status != "ok" and not np.ptp(day.prices)):
            yield status, None
            continue
        day = day if options.interpolation == day.interpolation else replace(day, interpolation=options.interpolation)
        yield status, MemberDay(thinned(day) if on_grid else day, session)


def _place(result: DayCovariance, places: list[int], matrices: Floats) -> Entry:
    """Write a result into the rows and columns of its members, and return what else is stored of it."""
    among = np.ix_(places, places) if len(places) < matrices.shape[-1] else (slice(None), slice(None))
    matrices[0, *among], matrices[1:, *among] = result.matrix, result.semicovariances
    return {name: getattr(result, name) for name in DAY_COLUMNS[2:]}


def _rows(keys: list[str], names: list[str], notes: list[Entry], values: Floats) -> pl.DataFrame:
    a, b = np.triu_indices(len(names))
    days = pl.DataFrame(notes, {name: REALIZED_COVARIANCES.schema[name] for name in DAY_COLUMNS})
    days.insert_column(0, pl.Series("date", np.array(keys, "datetime64[D]")))
    pairs = pl.DataFrame({"a": pl.Series(names)[a], "b": pl.Series(names)[b]})
    matrices = dict(zip(("covariance", *SEMICOVARIANCES), values.swapaxes(0, 1), strict=True))
    matrices["correlation"] = correlations(values[:, 0]).clip(-1, 1)
    numbers = frame_of_arrays({name: own[:, a, b].ravel() for name, own in matrices.items()})
    return days.join(pairs, how="cross", maintain_order="left_right").hstack(numbers)
