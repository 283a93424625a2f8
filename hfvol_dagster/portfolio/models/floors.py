"""What keeps every forecast positive definite, and its variances in reason where a member stands still."""

import numpy as np

from hfvol_dagster.portfolio.models.days import MONTH
from hfvol_dagster.portfolio.models.matrices import correlation, diagonal, outer
from hfvol_dagster.schema import Floats, Ints

LEAST_EIGENVALUE = 1e-6
"""The floor under the eigenvalues of a forecast's correlation matrix."""
LEAST_VARIANCE_SHARE = 1e-8
"""A member that has never moved gets this share of the calmest one's mean squared return."""
LEAST_VARIANCE = 1e-16
"""The variance where no member has moved, so that there is no scale."""
PAUSE_DAYS = 5
LARGEST_PAUSED_SHARE = 0.1


def fitted_members(returns: Floats) -> Ints:
    """The members that moved often enough for a fit to this window: on 22 of its days, or on half of them."""
    return np.flatnonzero((returns != 0).sum(axis=0) >= min(MONTH, len(returns) / 2))


def paused_members(returns: Floats) -> np.ndarray:
    """For each day and member, whether pauses of five days or more may mislead a model at that day's close.

    They may for a month after one, and for as long as they make up a tenth of the days so far.
    """
    moves = np.cumsum(returns != 0, axis=0)
    days = np.arange(1, len(returns) + 1)[:, None]
    pauses = np.cumsum((moves == _lagged(moves, PAUSE_DAYS)) & (days >= PAUSE_DAYS), axis=0)
    return (pauses > _lagged(pauses, MONTH)) | (pauses > LARGEST_PAUSED_SHARE * days)


def _lagged(counts: Ints, days: int) -> Ints:
    return np.pad(counts, ((days, 0), (0, 0)))[: len(counts)]


def least_variances(returns: Floats, paused: np.ndarray) -> Floats:
    """For each `paused` member, its mean squared return on the last 22 days on which it moved; zero for the others.

    A halted member is as risky as before, though a model would forecast that it stays still.
    """
    least = np.zeros(len(paused))
    for member in np.flatnonzero(paused):
        if len(moves := returns[returns[:, member] != 0, member][-MONTH:]):
            least[member] = np.mean(moves**2)
        else:
            squares = (returns**2).mean(axis=0)
            least[member] = LEAST_VARIANCE_SHARE * squares[squares > 0].min() if squares.any() else LEAST_VARIANCE
    return least


def positive_definite(matrix: Floats, least: Floats) -> tuple[Floats, str]:
    """The matrix with floors under its variances and its correlations' eigenvalues, and which was needed, if any."""
    if not np.isfinite(matrix).all():
        raise FloatingPointError("the forecast is not finite")
    matrix, floor = (matrix + matrix.T) / 2, ""
    correlations, variances = correlation(matrix), np.maximum(diagonal(matrix), least)
    if not (variances > 0).all():
        raise FloatingPointError("a variance is not positive")
    try:
        np.linalg.cholesky(correlations - LEAST_EIGENVALUE * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlations)
        raised = correlation((vectors * np.maximum(values, LEAST_EIGENVALUE)) @ vectors.T)
        correlations, floor = (raised + raised.T) / 2, "floored"
    floor = "constant_member" if (diagonal(matrix) < least).any() else floor
    return correlations * outer(np.sqrt(variances)) if floor else matrix, floor
