"""The model confidence set of Hansen, Lunde and Nason (2011)."""

import numpy as np

from hfvol_dagster.evaluation.inference import CONSTANT, ROUNDING, TOO_FEW, enough, loss_difference
from hfvol_dagster.schema import Floats, Ints


def first_equal(losses: Floats) -> Ints:
    """For each row of models × days, the first row with the same losses up to rounding."""
    totals, first = losses.sum(axis=1), np.arange(len(losses))
    close = np.abs(totals[:, None] - totals) <= ROUNDING * totals[:, None]
    for later, earlier in np.argwhere(np.tril(close, -1)).tolist():
        if first[later] == later and not loss_difference(losses[later], losses[earlier]).any():
            first[later] = first[earlier]
    return first


def confidence_set_p_values(
    losses: Floats, horizon: int = 1, replications: int = 1000, seed: int = 0
) -> tuple[Floats, str | None]:
    """Each model's p-value from losses of models × days, or NaN and the reason.

    The range statistic, on a stationary bootstrap with blocks of √n days or the horizon if that is longer. Models with
    the same losses enter as one, so that they get the same verdict.
    """
    models, days = losses.shape
    if not enough(days, horizon):
        return np.full(models, np.nan), TOO_FEW
    kept, position = np.unique(first_equal(losses), return_inverse=True)
    if len(kept) == 1:
        return np.ones(models), None
    distinct = losses[kept]
    spreads = (np.ptp(distinct[:at] - distinct[at], axis=1).min() for at in range(1, len(kept)))
    if min(spreads) <= ROUNDING * distinct.mean(axis=1).min():
        return np.full(models, np.nan), CONSTANT

    from arch.bootstrap import MCS

    # The size only cuts the p-values, which do not depend on it.
    test = MCS(distinct.T, 0.1, replications, max(int(days**0.5), horizon), seed=seed)
    test.compute()
    return test.pvalues.sort_index()["Pvalue"].to_numpy()[position], None
