"""Today's positions on the worst days of the past."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.portfolio.risk import replayed_returns
from hfvol_dagster.schema import frame_of_arrays

WORST_DAYS = 10


@takes_pandas
def worst_days(returns: ArrayLike, weights: ArrayLike, count: int = WORST_DAYS) -> pl.DataFrame:
    """Find the past days on which these weights would have lost most.

    Args:
        returns: T × n decimal log returns. A row with a NaN is a day without a return.
        weights: n shares of the book's value, negative where short.
        count: The most days to give. Only losses are listed.

    Returns:
        rank (1 is the worst), day (its row), return (w'r), worst_member (the column of the position that lost most) and
        worst_member_return (that position's part of the return).

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.portfolio import worst_days
        >>> returns = np.array([[0.01, 0.02], [-0.04, 0.02], [-0.01, -0.03]])
        >>> worst_days(returns, weights=[0.5, 0.5]).select("day", "return", "worst_member").rows()
        [(2, -0.02, 1), (1, -0.01, 0)]
    """
    moves, held = np.ascontiguousarray(returns, dtype=float), np.asarray(weights, dtype=float)
    if moves.ndim != 2 or held.shape != moves.shape[1:]:
        raise ValueError(f"returns must be T × n and weights n, not of shapes {moves.shape} and {held.shape}.")
    replayed = replayed_returns(moves, held)
    losses = np.flatnonzero(replayed < 0)
    days = losses[np.argsort(replayed[losses], kind="stable")[:count]]
    parts = moves[days] * held
    return frame_of_arrays(
        {
            "rank": np.arange(1, len(days) + 1),
            "day": days,
            "return": replayed[days],
            "worst_member": parts.argmin(axis=1),
            "worst_member_return": parts.min(axis=1),
        }
    )
