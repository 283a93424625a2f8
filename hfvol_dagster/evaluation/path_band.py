"""A band around a forecast path, from the model's own past errors."""

import datetime as dt

import numpy as np
import polars as pl

from hfvol_dagster.models import usable_days
from hfvol_dagster.schema import Column, Floats, frame_of

COVERAGE = 0.8
ERRORS_USED = 1000
FEWEST_ERRORS, FEWEST_PER_HORIZON = 60, 10
BAND_COLUMNS = (
    Column("horizon", "Trading days ahead.", "INTEGER"),
    Column("target", "That day.", "DATE"),
    Column("variance", "Its forecast variance."),
    Column("low", "The lower edge, as a variance; NULL with too few past errors."),
    Column("high", "The upper edge."),
    Column("n", "The past errors that it rests on.", "INTEGER"),
)


def errors_needed(horizon: int) -> int:
    """Forecasts further ahead overlap more, so it takes more of their errors to know their spread."""
    return max(FEWEST_ERRORS, FEWEST_PER_HORIZON * horizon)


def ratio_band(ratios: Floats, horizon: int, coverage: float = COVERAGE) -> tuple[float, float]:
    """The bounds for the next ratio of outcome to forecast, from past ones; NaN where they are too few.

    The next of n exchangeable values lies between the k-th lowest and the k-th highest with probability
    1 - 2k / (n + 1). Errors h days ahead overlap, so the sample shows less of their spread, and k is lowered by the
    share 2h / n.
    """
    count = len(ratios)
    rank = int(round((1 - coverage) / 2 * (count + 1 - 2 * horizon), 9))
    if count < errors_needed(horizon) or rank < 1:
        return np.nan, np.nan
    ordered = np.sort(ratios)
    return float(ordered[rank - 1]), float(ordered[-rank])


def path_band(
    forecasts: pl.DataFrame, days: pl.DataFrame, measure: str, origin: dt.date | None = None, coverage: float = COVERAGE
) -> pl.DataFrame:
    """Give the range in which each coming day's realized variance should fall.

    The promise is for each day by itself, on average over origins: half of the misses lie above and half below.
    The roots of the edges bound the realized volatility alike.

    Args:
        forecasts: One model's rows of `forecasts`, in order of origin.
        days: The rows of `realized_measures`.
        measure: The column that the model forecasts.
        origin: The path's origin; by default the last. No later day is used.
        coverage: The share of outcomes that the band should hold.

    Returns:
        The BAND_COLUMNS, for each horizon of the path. Variances are daily and decimal.
    """
    if not 0 < coverage < 1:
        raise ValueError(f"coverage is a share between 0 and 1, such as 0.8, not {coverage}.")
    made = forecasts.select("origin", "horizon", "target", "variance").filter(pl.col("variance") > 0)
    last = pl.lit(origin or made["origin"].max(), pl.Date)
    known = usable_days(days, measure).filter(pl.col("date") <= last).select(target="date", realized=measure)
    met = made.join(known, on="target", maintain_order="left")
    horizons, ratios = met["horizon"].to_numpy(), (met["realized"] / met["variance"]).to_numpy()
    rows = made.filter(origin=last).sort("horizon").to_dicts()
    for row in rows:
        past = ratios[horizons == row["horizon"]][-ERRORS_USED:]
        low, high = ratio_band(past, row["horizon"], coverage)
        row |= {"low": low * row["variance"], "high": high * row["variance"], "n": len(past)}
    return frame_of(rows, BAND_COLUMNS)
