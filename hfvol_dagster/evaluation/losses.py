"""Losses of variance forecasts."""

import numpy as np

from hfvol_dagster.schema import Floats


def qlike(realized: Floats, forecast: Floats) -> Floats:
    """y/f - log(y/f) - 1, which ranks forecasts rightly though y is a noisy proxy (Patton 2011)."""
    ratio = realized / forecast
    return ratio - np.log(ratio) - 1


def squared_error(realized: Floats, forecast: Floats) -> Floats:
    """(y - f)²."""
    return np.square(realized - forecast)


def percent_behind(losses: Floats) -> Floats:
    """Each loss over the smallest, less one, in percent. NaN for the others if the smallest is zero."""
    best = losses.min()
    return np.where(losses == best, 0.0, 100 * (losses / (best or np.nan) - 1))
