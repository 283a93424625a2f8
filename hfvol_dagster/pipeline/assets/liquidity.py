"""From raw trades and quotes to each day's spreads, price impact, and Roll's and Amihud's measures."""

import datetime as dt
from typing import Any

import numpy as np

from hfvol_dagster.cleaning.market import markets_of
from hfvol_dagster.measures.liquidity import FIGURES, liquidity_row
from hfvol_dagster.pipeline.asset import Computed, DayAsset, Input, Wanted
from hfvol_dagster.pipeline.assets.by_date import by_shard, not_in_extra, rows_of_partition
from hfvol_dagster.pipeline.assets.raw_ticks import RawTicks
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.rows import blocks_by_date
from hfvol_dagster.readers.meanings import Doubts, doubts_about
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.dates import Span, as_dates, date_bounds
from hfvol_dagster.store.fingerprints import digest, fingerprint
from hfvol_dagster.store.tables.measures import LIQUIDITY
from hfvol_dagster.store.tables.ticks import RAW_TICKS

READ = [name for name in RAW_TICKS.schema if name not in ("symbol", "file", "line", "seq")]


def _doubts(context: Context, keys: list[str]) -> dict[str, Doubts]:
    """For each day, why its files' prices are not trades, and why their sizes are not volumes, if so."""
    blocks, found = blocks_by_date(context, Span(*as_dates([min(keys), max(keys)]))) if keys else {}, {}
    for key, date in zip(keys, as_dates(keys), strict=True):
        own = [
            doubts_about(context.parsed(record.key).manifest, block.kind, context.settings.calendar)
            for record, block in blocks.get(date, [])
        ]
        found[key] = Doubts(*(min(filter(None, reasons), default=None) for reasons in zip(*own, strict=True)))
    return found


class Liquidity(DayAsset):
    name = "liquidity"
    description = "Each day's quoted, effective and realized spread, price impact, and Roll's and Amihud's measures."
    inputs = (Input(RawTicks),)
    tables = (LIQUIDITY,)
    only_on_request = True

    def not_wanted(self, context: Context) -> str | None:
        return not_in_extra(context, "liquidity")

    def figures(self, context: Context) -> dict[str, Any]:
        return {"quoted spread": rows_of_partition(context, LIQUIDITY)["quoted_spread"].mean()}

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        if self.not_wanted(context):
            return {}
        recipe, raw = digest(self.version, context.settings.cleaning), context.store.entries(RAW_TICKS, context.span)
        doubts = _doubts(context, [key for key in self.reach(context, raw) if context.session(key)])
        return by_shard(
            (key, Wanted(fingerprint(recipe, raw[key]["content"], context.session(key), *own), raw[key]["rows"]))
            for key, own in doubts.items()
        )

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        raw, options = context.store.read_days(RAW_TICKS, keys, READ), context.settings.cleaning
        counts = zip(keys, (-np.subtract(*date_bounds(raw["date"], keys))).tolist(), strict=True)
        days = {key: (count, session) for key, count in counts if count and (session := context.session(key))}
        rows = {key: dict[str, Any](null_reason=f"{', '.join(FIGURES)}: no rows") for key in keys}
        if days:
            doubts = _doubts(context, keys)
            for key, market in zip(days, markets_of(raw, list(days.values()), options), strict=True):
                rows[key] = liquidity_row(market, options.max_quote_age_seconds, *doubts[key])
        dated = (row | {"date": dt.date.fromisoformat(key)} for key, row in rows.items())
        return Computed({LIQUIDITY.name: frame_of(dated, LIQUIDITY.columns)})
