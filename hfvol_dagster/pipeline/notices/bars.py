"""Notices on bars that are too long for the usual settings."""

import math
from collections.abc import Iterator

from hfvol_dagster.calendars import MINUTE, SECOND
from hfvol_dagster.measures.options import USUAL_MIN_PRICES
from hfvol_dagster.measures.registry import STANDARD_GRIDS
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.report.notice import Notice
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES


def _longest_bars(clean: Ledger) -> int:
    return max((entry.get("bar_seconds", 0) for entry in clean.values()), default=0)


def _bar_seconds(context: Context) -> int:
    return max(context.store.by_shard(CLEAN_PRICES, _longest_bars), default=0)


def about_long_bars(context: Context) -> Iterator[Notice]:
    if 2 * context.measures.filter(status="too_few_prices").height <= context.measures.height:
        return
    seconds, day = _bar_seconds(context), (context.returns_per_day or 0) * 5 * MINUTE
    if seconds * SECOND * USUAL_MIN_PRICES > day:
        yield Notice(
            f"With bars of {seconds / 60:g} minutes, a day is ok only if they cover all its hours. In files with "
            "extended hours, a bar that runs past the open or the close is left out. Use shorter bars or regular hours "
            "only, or accept a part of each day by lowering min_prices under [measures].",
            kind="long_bars",
        )


def remedy_for_null(context: Context, target: str) -> str:
    """What to forecast in place of a target that no ok day has. For long bars, the finest measure that they give."""
    seconds = _bar_seconds(context)
    minutes = math.lcm(seconds, 60) // 60
    if minutes < 2 or target == f"rv{minutes}":
        return "set [forecast] target to a measure or extra grid that the data has"
    has_grid = minutes in (*STANDARD_GRIDS, *context.settings.measures.extra_grids)
    grid = "" if has_grid else f"extra_grids = [{minutes}] under [measures] and "
    return f'with bars of {seconds / 60:g} minutes, set {grid}target = "rv{minutes}" under [forecast]'
