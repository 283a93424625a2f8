"""Losses of variance forecasts."""

import numpy as np
import polars as pl

from hfvol_dagster.schema import Column, Floats, frame_of

SCORE_COLUMNS = (
    Column("model", "The model's name.", "VARCHAR"),
    Column("horizon", "Trading days from the origin to the target.", "INTEGER"),
    Column("n", "Target days scored: the ok days that every model has a forecast for.", "INTEGER"),
    Column("qlike", "Mean of y/f - log(y/f) - 1, for realized variance y and forecast f. Lower is better."),
    Column("mse", "Mean squared error of the variance. Lower is better."),
)


def qlike(realized: Floats, forecast: Floats) -> Floats:
    """y/f - log(y/f) - 1, which ranks forecasts rightly though y is a noisy proxy (Patton 2011)."""
    ratio = realized / forecast
    return ratio - np.log(ratio) - 1


def squared_error(realized: Floats, forecast: Floats) -> Floats:
    """(y - f)²."""
    return np.square(realized - forecast)


def score_forecasts(forecasts: pl.DataFrame, realized: pl.DataFrame) -> pl.DataFrame:
    """Score `forecasts` (model, horizon, target, variance) against `realized` (target, realized) on shared dates."""
    paired = forecasts.drop_nulls("variance").join(realized, on="target", maintain_order="left")
    shared = paired.filter(pl.len().over("horizon", "target") == paired["model"].n_unique())
    rows = []
    for (model, horizon), group in shared.group_by("model", "horizon", maintain_order=True):
        pair = group["realized"].to_numpy(), group["variance"].to_numpy()
        losses = {"qlike": qlike(*pair).mean(), "mse": squared_error(*pair).mean()}
        rows.append({"model": model, "horizon": horizon, "n": group.height, **losses})
    return frame_of(rows, SCORE_COLUMNS).sort("model", "horizon")
