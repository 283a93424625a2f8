"""From a symbol's and its market's clean prices to daily and monthly betas."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import polars as pl

from hfvol_dagster.calendars import SECOND, Session
from hfvol_dagster.measures.covariation import Pair, beta_row, common_hours, day_within
from hfvol_dagster.measures.quality import day_status
from hfvol_dagster.measures.sampling import Day, Unavailable
from hfvol_dagster.pipeline.fingerprints import digest, fingerprint
from hfvol_dagster.pipeline.stage import Check, Computed, Stage, Wanted, batches
from hfvol_dagster.pipeline.stages.by_date import dates_where
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.shards import date_bounds
from hfvol_dagster.store.tables.facts import REALIZED_BETAS
from hfvol_dagster.store.tables.prices import CLEAN_PRICES

VERSION = 3
QUALITY_SETTINGS = {"min_prices", "max_empty_share", "edge_share", "interpolation"}


@dataclass(frozen=True)
class SharedDay:
    hours: Session
    content: str
    rows: int


def _outside_interval(work: Work) -> list[str]:
    return dates_where(work, REALIZED_BETAS, ~pl.col("beta").is_between(pl.col("beta_low"), pl.col("beta_high")))


def _recipe(work: Work, market: Work) -> str:
    quality = [side.settings.measures.model_dump(include=QUALITY_SETTINGS) for side in (work, market)]
    return digest(VERSION, market.symbol, work.settings.betas.grid, quality)


def _shared_days(work: Work, market: Work, month: str) -> dict[str, SharedDay]:
    ours, theirs = (side.store.ledger(CLEAN_PRICES, month) for side in (work, market))
    days, recipe = {}, _recipe(work, market)
    for key in sorted(ours.keys() & theirs.keys()):
        if hours := common_hours(work.session(key), market.session(key)):
            content = digest(recipe, hours, ours[key]["fingerprint"], theirs[key]["fingerprint"])
            days[key] = SharedDay(hours, content, ours[key]["rows"] + theirs[key]["rows"])
    return days


class RealizedBetas(Stage):
    name = "realized_betas"
    description = "Daily and monthly betas against the symbol's market, with covariances and correlations."
    upstream = ("clean_prices",)
    tables = (REALIZED_BETAS,)
    by_date = True
    reads_other_symbols = True
    unit = "days"
    checks: ClassVar[tuple[Check, ...]] = (
        Check("intervals_hold_their_beta", "Every beta lies within its interval.", _outside_interval),
    )

    def leans_on_span(self, work: Work, key: str) -> bool:
        return key in work.span.whole_months()

    def wanted(self, work: Work) -> dict[str, dict[str, Wanted]]:
        market, wanted = work.market, {}
        for month in work.store.shards(CLEAN_PRICES) if market else ():
            assert market is not None
            if not self.leans_on_span(work, f"{month}-01"):
                continue
            days, recipe = _shared_days(work, market, month), _recipe(work, market)
            # The month's row is kept with its last day, which so depends on all of them.
            inputs = {key: [day.content] for key, day in days.items()}
            if days:
                inputs[max(days)] += [day.content for day in days.values()]
            wanted[month] = {key: Wanted(fingerprint(recipe, inputs[key])) for key in days}
        return wanted

    def compute(self, work: Work, shard: str, keys: list[str]) -> Computed:
        market = work.market
        assert market is not None
        days = _shared_days(work, market, shard)
        last = max(days)
        rows, ok_pairs = [], []
        for key, status, pair in _pairs(
            work, market, shard, days if last in keys else {key: days[key] for key in keys}
        ):
            if key in keys:
                values = beta_row([pair]) | {"n_days": 1} if isinstance(pair, Pair) else {"null_reason": pair}
                rows.append({"period": "day", "date": dt.date.fromisoformat(key), "status": status, **values})
            if status == "ok" and isinstance(pair, Pair):
                ok_pairs.append(pair)
        if last in keys:
            month: dict[str, Any] = {"status": "missing", "null_reason": "no ok day has returns on the grid"}
            month = {"status": "ok", **beta_row(ok_pairs)} if ok_pairs else month
            rows.append(month | {"period": "month", "date": dt.date.fromisoformat(last), "n_days": len(ok_pairs)})
        frame = frame_of((row | {"market": market.symbol} for row in rows), REALIZED_BETAS.columns)
        return Computed({REALIZED_BETAS.name: frame}, {key: {"content": days[key].content} for key in keys})


def _pairs(work: Work, market: Work, month: str, days: dict[str, SharedDay]) -> Iterator[tuple[str, str, Pair | str]]:
    """Each day's status, and its returns or why there are none."""
    for keys in batches(list(days), {key: day.rows for key, day in days.items()}):
        sides = (_days(side, month, {key: days[key].hours for key in keys}) for side in (work, market))
        for key, ours, theirs in zip(keys, *sides, strict=True):
            status, market_status = (
                day_status(ours, work.settings.measures),
                day_status(theirs, market.settings.measures),
            )
            status = f"market_{market_status}" if status == "ok" != market_status else status
            try:
                yield key, status, Pair.of(ours, theirs, work.settings.betas)
            except Unavailable as reason:
                yield key, status, str(reason)


def _days(work: Work, month: str, hours: dict[str, Session]) -> Iterator[Day]:
    rows = work.store.read_keys(CLEAN_PRICES, month, hours, ("date", "ts", "price", "bar_seconds"))
    ts, prices = rows["ts"].to_physical().to_numpy(), rows["price"].to_numpy()
    bar_lengths = rows["bar_seconds"].fill_null(0).to_numpy().astype(np.int64) * SECOND
    for session, start, end in zip(hours.values(), *date_bounds(rows["date"], list(hours)), strict=True):
        day = day_within(session, ts[start:end], prices[start:end], int(bar_lengths[start:end].max(initial=0)))
        yield replace(day, interpolation=work.settings.measures.interpolation)
