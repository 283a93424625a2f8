"""Daily measures of simulated ticks, to try the models and the risk methods on."""

from functools import lru_cache

import polars as pl

from hfvol_dagster.simulation.days import simulate
from hfvol_dagster.simulation.options import Asset


def simulate_measures(days: int, seed: int = 0) -> pl.DataFrame:
    """Simulate an asset on the NYSE's calendar and measure its days, to try the models and the risk methods on.

    Args:
        days: The number of trading days, from 2 January 2020.
        seed: The same seed gives the same numbers.

    Returns:
        The polars frame of `daily_measures`, from five-minute bars.

    Example:
        >>> from hfvol_dagster.simulation import simulate_measures
        >>> simulate_measures(60)["status"].value_counts().rows()
        [('ok', 60)]
    """
    return _measures(days, seed).clone()


@lru_cache(maxsize=4)
def _measures(days: int, seed: int) -> pl.DataFrame:
    from hfvol_dagster.measures import daily_measures

    simulated = simulate(Asset(ticks_per_day=200, overnight_ratio=0.2), days, seed=seed)
    return daily_measures(pl.concat(day.bars(5) for day in simulated), calendar="XNYS", timezone="UTC", bar_seconds=300)
