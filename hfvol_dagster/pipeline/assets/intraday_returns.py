"""From clean prices to returns on a grid, so that testing a new day for jumps reads no earlier ticks."""

import numpy as np
import polars as pl

from hfvol_dagster.measures.grid_day import GridDay
from hfvol_dagster.measures.quality import day_status
from hfvol_dagster.measures.sampling import Day, Unavailable
from hfvol_dagster.pipeline.asset import Computed, DayAsset, Input, Wanted
from hfvol_dagster.pipeline.assets.by_date import by_shard, not_in_extra
from hfvol_dagster.pipeline.assets.clean_prices import CleanPrices
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.schema import frame_of_arrays
from hfvol_dagster.store.dates import date_bounds
from hfvol_dagster.store.fingerprints import digest, fingerprint
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.jumps import INTRADAY_RETURNS
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES

SETTINGS = ("min_prices", "max_empty_share", "edge_share", "intraday_jump_grid")


def frame_of_days(days: dict[str, dict[str, np.ndarray]]) -> pl.DataFrame:
    """One frame from each day's columns, among which `ts` is in microseconds."""
    if not days:
        return pl.DataFrame()
    columns = {name: np.concatenate([day[name] for day in days.values()]) for name in next(iter(days.values()))}
    dates = np.array(list(days), "datetime64[D]").repeat([len(day["ts"]) for day in days.values()])
    return frame_of_arrays(columns | {"date": dates, "ts": columns["ts"].view("datetime64[us]")})


class IntradayReturns(DayAsset):
    name = "intraday_returns"
    description = "Each ok day's returns on the grid of the test for intraday jumps."
    inputs = (Input(CleanPrices),)
    tables = (INTRADAY_RETURNS,)
    only_on_request = True

    def not_wanted(self, context: Context) -> str | None:
        return not_in_extra(context, "intraday_jumps")

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        if self.not_wanted(context):
            return {}
        recipe = digest(self.version, [getattr(context.settings.measures, name) for name in SETTINGS])
        return by_shard(
            (key, Wanted(fingerprint(recipe, entry["fingerprint"]), entry["rows"]))
            for key, entry in context.store.entries(CLEAN_PRICES, context.span).items()
            if context.session(key)
        )

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        options, sessions = context.settings.measures, {key: hours for key in keys if (hours := context.session(key))}
        prices = context.store.read_days(CLEAN_PRICES, sessions, ("date", "ts", "price", "bar_seconds"))
        bounds = zip(*date_bounds(prices["date"], list(sessions)), sessions.values(), strict=True)
        days, notes = {}, Ledger()
        for (key, session), day in zip(sessions.items(), Day.each_of(prices, bounds), strict=True):
            try:
                if (status := day_status(day, options)) != "ok":
                    raise Unavailable(f"the day is {status}")
                own = GridDay.of(day, session, options.intraday_jump_grid)
            except Unavailable as reason:
                notes[key] = {"reason": str(reason)}
                continue
            days[key] = {"ts": own.ends, "log_return": own.returns, "minutes": own.spans * options.intraday_jump_grid}
            notes[key] = {"tick": own.tick}
        return Computed({INTRADAY_RETURNS.name: frame_of_days(days)}, notes)
