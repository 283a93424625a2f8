"""Losses of variance forecasts. They work element by element, so pandas series align as they do in pandas."""

import numpy as np

from hfvol_dagster.schema import Floats


def qlike(realized: Floats, forecast: Floats) -> Floats:
    """Score variance forecasts by the QLIKE loss, which punishes too low a forecast most.

    y/f - log(y/f) - 1, which ranks forecasts rightly though y is a noisy proxy (Patton 2011).

    Args:
        realized: Each day's realized variance y, in decimals.
        forecast: Its forecast f.

    Returns:
        Each day's loss, a pure number that is 0 for a perfect forecast.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import qlike
        >>> qlike(np.array([1e-4, 2e-4, 1e-4]), np.array([1e-4, 1e-4, 2e-4])).round(3).tolist()
        [0.0, 0.307, 0.193]
    """
    ratio = realized / forecast
    return ratio - np.log(ratio) - 1


def squared_error(realized: Floats, forecast: Floats) -> Floats:
    """Score variance forecasts by their squared error.

    (y - f)².

    Args:
        realized: Each day's realized variance y, in decimals.
        forecast: Its forecast f.

    Returns:
        Each day's loss, in the units of a variance squared.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import squared_error
        >>> squared_error(np.array([3e-4]), np.array([1e-4])).round(10).tolist()
        [4e-08]
    """
    return np.square(realized - forecast)


def percent_behind(losses: Floats) -> Floats:
    """Each loss over the smallest, less one, in percent. NaN for the others if the smallest is zero."""
    best = losses.min()
    return np.where(losses == best, 0.0, 100 * (losses / (best or np.nan) - 1))
