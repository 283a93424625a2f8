"""From the correlations of intraday returns, which run low, to those of daily returns."""

import numpy as np

from hfvol_dagster.portfolio.models.matrices import outer
from hfvol_dagster.schema import Floats

RIDGE = 1e-6
LARGEST_SHOCK = 6.0
PRIOR_DAYS = 100


def recolouring(expected: Floats, shocks: Floats, weights: Floats) -> Floats:
    """The A for which A C A' is the covariance of the standardized returns, where C, `expected`, was forecast.

    Along C's eigenvectors, the returns' variances are taken nearly as found. Their correlations are shrunk to none by
    the share of them that is noise (Ledoit and Wolf 2004), which grows with the members and falls with the days.
    """
    values, vectors = np.linalg.eigh(expected)
    roots, days, identity = np.sqrt(np.maximum(values, RIDGE)), len(shocks), np.eye(len(values))
    white = _clipped(shocks, 1.0) @ vectors / roots
    white = _clipped(white, np.sqrt((white**2).mean(axis=0) + RIDGE))
    variances = weights @ white**2 / days
    unit = white / np.sqrt(variances + RIDGE)
    found = (unit.T * weights) @ unit / days * (1 - identity)
    noise = ((unit.T**2 * weights**2) @ unit**2 / days**2 * (1 - identity)).sum()
    kept = 1 - noise / max((found**2).sum(), noise, RIDGE)
    covariance = (identity + kept * found) * outer(np.sqrt((days * variances + PRIOR_DAYS) / (days + PRIOR_DAYS)))
    values, turn = np.linalg.eigh(covariance)
    return (vectors * roots) @ (turn * np.sqrt(np.maximum(values, 0))) @ turn.T @ (vectors / roots).T


def _clipped(shocks: Floats, sizes: Floats | float) -> Floats:
    """Scale each extreme day down as a whole, which keeps the ratios of its members' returns."""
    return shocks / np.maximum(np.abs(shocks / sizes).max(axis=1, keepdims=True) / LARGEST_SHOCK, 1)
