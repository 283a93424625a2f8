"""From a symbol's and its market's clean prices to daily and monthly betas."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from hfvol_dagster.calendars import SECOND, Session
from hfvol_dagster.errors import SettingsError
from hfvol_dagster.measures.covariation import Pair, beta_row, common_hours, day_within
from hfvol_dagster.measures.quality import day_status
from hfvol_dagster.measures.sampling import Day, Unavailable
from hfvol_dagster.pipeline.asset import Check, Computed, DayAsset, Input, Wanted
from hfvol_dagster.pipeline.assets.by_date import by_shard, dates_where, rows_of_partition
from hfvol_dagster.pipeline.assets.clean_prices import CleanPrices
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.executor import batches
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.dates import date_bounds, dates_of_shard
from hfvol_dagster.store.fingerprints import digest, fingerprint
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.betas_and_facts import REALIZED_BETAS
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES

QUALITY_SETTINGS = {"min_prices", "max_empty_share", "edge_share", "interpolation"}


@dataclass(frozen=True)
class SharedDay:
    hours: Session
    content: str
    rows: int


def _outside_interval(context: Context) -> list[str]:
    return dates_where(context, REALIZED_BETAS, ~pl.col("beta").is_between(pl.col("beta_low"), pl.col("beta_high")))


def _market_name(context: Context) -> list[str]:
    return [context.settings.market] if context.settings.market else []


def _market(context: Context) -> Context:
    (name,) = _market_name(context)
    if name not in context.home_settings.symbols:
        raise SettingsError(f'the settings of its market "{name}" have an error', "Fix those.")
    return context.of(name)


def _recipe(context: Context, market: Context) -> str:
    quality = [side.settings.measures.model_dump(include=QUALITY_SETTINGS) for side in (context, market)]
    return digest(RealizedBetas.version, market.name, context.settings.betas.grid, quality)


def _shared_days(context: Context, market: Context, month: str) -> dict[str, SharedDay]:
    ours, theirs = (side.store.entries(CLEAN_PRICES, dates_of_shard(month)) for side in (context, market))
    days, recipe = {}, _recipe(context, market)
    for key in sorted(ours.keys() & theirs.keys()):
        if hours := common_hours(context.session(key), market.session(key)):
            content = digest(recipe, hours, ours[key]["fingerprint"], theirs[key]["fingerprint"])
            days[key] = SharedDay(hours, content, ours[key]["rows"] + theirs[key]["rows"])
    return days


class RealizedBetas(DayAsset):
    name = "realized_betas"
    description = "Daily and monthly betas against the symbol's market, with covariances and correlations."
    inputs = (Input(CleanPrices), Input(CleanPrices, of=_market_name))
    tables = (REALIZED_BETAS,)
    version = 3
    checks = (Check("intervals_hold_their_beta", "Every beta lies within its interval.", _outside_interval),)

    def not_wanted(self, context: Context) -> str | None:
        return None if context.settings.market else "no market is set"

    def figures(self, context: Context) -> dict[str, Any]:
        return {"beta": rows_of_partition(context, REALIZED_BETAS).filter(period="day", status="ok")["beta"].mean()}

    def depends_on_run_dates(self, context: Context, key: str) -> bool:
        return key in context.span.whole_months()

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        if self.not_wanted(context):
            return {}
        market, wanted = context.once(_market), dict[str, Wanted]()
        for month in sorted({key[:7] for key in context.store.entries(CLEAN_PRICES, context.span.whole_months())}):
            days, recipe = _shared_days(context, market, month), _recipe(context, market)
            # The month's row is kept with its last day, which so depends on all of them.
            inputs = {key: [day.content] for key, day in days.items()}
            if days:
                inputs[max(days)] += [day.content for day in days.values()]
            wanted |= {key: Wanted(fingerprint(recipe, inputs[key])) for key in days}
        return by_shard(wanted.items())

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        months = [self._month(context, month, list(own)) for month, own in groupby(keys, lambda key: key[:7])]
        rows = frame_of((row for rows, _ in months for row in rows), REALIZED_BETAS.columns)
        return Computed({REALIZED_BETAS.name: rows}, {key: note for _, notes in months for key, note in notes.items()})

    def _month(self, context: Context, name: str, keys: list[str]) -> tuple[list[dict[str, Any]], Ledger]:
        """The rows of some days of a month, and their notes."""
        market = context.once(_market)
        days = _shared_days(context, market, name)
        last = max(days)
        rows, ok_pairs = [], []
        for key, status, pair in _pairs(context, market, days if last in keys else {key: days[key] for key in keys}):
            if key in keys:
                values = beta_row([pair]) | {"n_days": 1} if isinstance(pair, Pair) else {"null_reason": pair}
                rows.append({"period": "day", "date": dt.date.fromisoformat(key), "status": status, **values})
            if status == "ok" and isinstance(pair, Pair):
                ok_pairs.append(pair)
        if last in keys:
            month: dict[str, Any] = {"status": "missing", "null_reason": "no ok day has returns on the grid"}
            month = {"status": "ok", **beta_row(ok_pairs)} if ok_pairs else month
            rows.append(month | {"period": "month", "date": dt.date.fromisoformat(last), "n_days": len(ok_pairs)})
        return [row | {"market": market.name} for row in rows], {key: {"content": days[key].content} for key in keys}


def _pairs(context: Context, market: Context, days: dict[str, SharedDay]) -> Iterator[tuple[str, str, Pair | str]]:
    """Each day's status, and its returns or why there are none."""
    for keys in batches(list(days), {key: day.rows for key, day in days.items()}):
        sides = (_days(side, {key: days[key].hours for key in keys}) for side in (context, market))
        for key, ours, theirs in zip(keys, *sides, strict=True):
            status, market_status = (
                day_status(ours, context.settings.measures),
                day_status(theirs, market.settings.measures),
            )
            status = f"market_{market_status}" if status == "ok" != market_status else status
            try:
                yield key, status, Pair.of(ours, theirs, context.settings.betas)
            except Unavailable as reason:
                yield key, status, str(reason)


def _days(context: Context, hours: dict[str, Session]) -> Iterator[Day]:
    rows = context.store.read_days(CLEAN_PRICES, hours, ("date", "ts", "price", "bar_seconds"))
    ts, prices = rows["ts"].to_physical().to_numpy(), rows["price"].to_numpy()
    bar_lengths = rows["bar_seconds"].fill_null(0).to_numpy().astype(np.int64) * SECOND
    for session, start, end in zip(hours.values(), *date_bounds(rows["date"], list(hours)), strict=True):
        day = day_within(session, ts[start:end], prices[start:end], int(bar_lengths[start:end].max(initial=0)))
        yield replace(day, interpolation=context.settings.measures.interpolation)
