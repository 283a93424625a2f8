"""From a day's returns, and those of the weeks before it, to its jumps."""

import datetime as dt
from bisect import bisect_left
from typing import Any

import numpy as np

from hfvol_dagster.calendars import MINUTE
from hfvol_dagster.measures.grid_day import GridDay
from hfvol_dagster.measures.intraday_jumps import find_jumps
from hfvol_dagster.measures.sampling import Unavailable, grid_points
from hfvol_dagster.pipeline.asset import Computed, DayAsset, Input, Wanted
from hfvol_dagster.pipeline.assets.by_date import by_shard, not_in_extra, rows_of_partition
from hfvol_dagster.pipeline.assets.intraday_returns import IntradayReturns, frame_of_days
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.dates import Span, as_dates, date_bounds
from hfvol_dagster.store.fingerprints import digest, fingerprint
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.jumps import INTRADAY_JUMP_TESTS, INTRADAY_JUMPS, INTRADAY_RETURNS

HISTORY = dt.timedelta(weeks=13)


def _history_start(date: dt.date) -> dt.date:
    return max(date, dt.date.min + HISTORY) - HISTORY


def _earlier(keys: list[str], key: str) -> slice:
    """Those of the sorted dates that a day learns from."""
    return slice(bisect_left(keys, str(_history_start(dt.date.fromisoformat(key)))), bisect_left(keys, key))


def _grid_days(context: Context, entries: Ledger) -> dict[str, GridDay]:
    sessions = {key: own for key in sorted(entries) if "tick" in entries[key] and (own := context.session(key))}
    rows = context.store.read_days(INTRADAY_RETURNS, entries, ("date", "ts", "log_return", "minutes"))
    spans = rows["minutes"].to_numpy() / context.settings.measures.intraday_jump_grid
    ends, returns = rows["ts"].to_physical().to_numpy(), rows["log_return"].to_numpy()
    slices = map(slice, *date_bounds(rows["date"], list(sessions)))
    return {
        key: GridDay(session, ends[own], returns[own], spans[own], entries[key]["tick"])
        for (key, session), own in zip(sessions.items(), slices, strict=True)
    }


class IntradayJumps(DayAsset):
    name = "intraday_jumps"
    description = "The times and sizes of jumps, by Lee and Mykland's test with an allowance for the time of day."
    inputs = (Input(IntradayReturns),)
    tables = (INTRADAY_JUMPS, INTRADAY_JUMP_TESTS)
    only_on_request = True

    def not_wanted(self, context: Context) -> str | None:
        return not_in_extra(context, "intraday_jumps")

    def depends_on_run_dates(self, context: Context, key: str) -> bool:
        return dt.timedelta() < dt.date.fromisoformat(key) - context.span.last <= HISTORY

    def wanted(self, context: Context) -> dict[str, dict[str, Wanted]]:
        if self.not_wanted(context):
            return {}
        around = Span(_history_start(context.span.first), min(context.span.last, dt.date.max - HISTORY) + HISTORY)
        entries = context.store.entries(INTRADAY_RETURNS, around)
        keys = sorted(entries)
        inputs = [f"{key} {entries[key]['fingerprint']}" for key in keys]
        recipe = digest(self.version, context.settings.measures.intraday_jump_significance, str(context.calendar.zone))
        return by_shard(
            (key, Wanted(fingerprint(recipe, entries[key]["fingerprint"], inputs[_earlier(keys, key)])))
            for key in self.reach(context, keys)
        )

    def figures(self, context: Context) -> dict[str, Any]:
        jumps = rows_of_partition(context, INTRADAY_JUMP_TESTS)["n_jumps"]
        return {"jumps": jumps.sum(), "days not tested": jumps.null_count()} if len(jumps) else {}

    def compute(self, context: Context, shard: str, keys: list[str]) -> Computed:
        dates, options = as_dates(keys), context.settings.measures
        entries = context.store.entries(INTRADAY_RETURNS, Span(_history_start(dates[0]), dates[-1]))
        days, grid = _grid_days(context, entries), options.intraday_jump_grid
        usable, jumps, tests = list(days), {}, list[dict[str, Any]]()
        for key, date in zip(keys, dates, strict=True):
            try:
                if (day := days.get(key)) is None:
                    raise Unavailable(entries[key].get("reason", "the market is closed"))
                earlier = [days[own] for own in usable[_earlier(usable, key)]]
                z, threshold = find_jumps(day, earlier, grid, context.calendar.zone, options.intraday_jump_significance)
            except Unavailable as reason:
                tests.append({"date": date, "null_reason": str(reason)})
                continue
            is_jump, tested = np.abs(z) > threshold, int(np.isfinite(z).sum())
            columns = {"ts": day.ends, "log_return": day.returns, "z": z, "minutes": day.spans * grid}
            jumps[key] = {name: np.compress(is_jump, values) for name, values in columns.items()}
            untested = len(grid_points(day.session.length, grid * MINUTE)) - 1 - tested
            counts = {"n_jumps": int(is_jump.sum()), "n_tested": tested, "n_untested": untested}
            tests.append({"date": date, **counts, "max_abs_z": np.nanmax(np.abs(z)), "threshold": threshold})
        frames = frame_of_days(jumps), frame_of(tests, INTRADAY_JUMP_TESTS.columns)
        return Computed({table.name: rows for table, rows in zip(self.tables, frames, strict=True)})
