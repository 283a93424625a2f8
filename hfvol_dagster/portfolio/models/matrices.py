"""Arithmetic that the covariance models share. Functions take one matrix or a stack of them."""

import numpy as np

from hfvol_dagster.schema import Floats

LARGEST_RATIO = 50.0
"""The largest ratio of a squared return to its forecast, in a window's scale: a move of seven standard deviations."""


def outer(vectors: Floats) -> Floats:
    return vectors[..., :, None] * vectors[..., None, :]


def diagonal(matrices: Floats) -> Floats:
    return np.einsum("...ii->...i", matrices)


def correlation(matrices: Floats) -> Floats:
    """The correlations of covariance matrices. A member without variance is uncorrelated with the others."""
    variances = diagonal(matrices)
    result = matrices * outer(np.where(variances > 0, variances, np.inf) ** -0.5)
    diagonal(result)[...] = 1.0
    return result


def decay_of(half_life: float) -> float:
    return 0.5 ** (1 / half_life) if half_life else 0.0


def recency_weights(days: int) -> Floats:
    """Weights with a mean of one, which halve every 500 days into the past."""
    weights = decay_of(500) ** np.arange(days)[::-1]
    return weights / weights.mean()


def smooth(values: Floats, decay: float, start: Floats) -> Floats:
    """y[0] = start and y[t + 1] = decay y[t] + (1 - decay) values[t]: one more row than `values` has."""
    if len(values) == 1:
        return np.array([start, decay * start + (1 - decay) * values[0]])
    from scipy.signal import lfilter

    return lfilter([1.0], [1.0, -decay], np.concatenate([start[None], (1 - decay) * values]), axis=0)


def latest(values: Floats, decay: float, start: Floats) -> Floats:
    """The last row of `smooth`."""
    weights = (1 - decay) * decay ** np.arange(len(values) - 1, -1, -1)
    return np.tensordot(weights, values, 1) + decay ** len(values) * start


def whole_day_scale(returns: Floats, variances: Floats, weights: Floats | None = None) -> Floats:
    """For each member, the factor from forecasts of realized variance to close-to-close variance.

    It is the mean of r² / forecast. One extreme day counts as seven standard deviations, or it would lift every
    forecast until it left the window.
    """
    ratios = returns**2 / np.maximum(variances, 1e-6 * variances.mean(axis=0))
    # The mean of a squared Gaussian is 2.2 times its median.
    typical = 2.2 * np.array([np.median(column[column > 0]) if column.any() else 1.0 for column in ratios.T])
    return np.average(np.minimum(ratios, LARGEST_RATIO * typical), axis=0, weights=weights)
