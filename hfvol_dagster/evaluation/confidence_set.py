"""The model confidence set of Hansen, Lunde and Nason (2011)."""

from functools import lru_cache

import numpy as np

from hfvol_dagster.evaluation.inference import CONSTANT, MISSING_LOSS, ROUNDING, TOO_FEW, enough, loss_difference
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.schema import Floats, Ints

CELLS_AT_ONCE = 50_000


def first_equal(losses: Floats) -> Ints:
    """For each row of models × days, the first row with the same losses up to rounding."""
    totals, first = losses.sum(axis=1), np.arange(len(losses))
    close = np.abs(totals[:, None] - totals) <= ROUNDING * totals[:, None]
    for later, earlier in np.argwhere(np.tril(close, -1)).tolist():
        if first[later] == later and not loss_difference(losses[later], losses[earlier]).any():
            first[later] = first[earlier]
    return first


@takes_pandas
def confidence_set_p_values(
    losses: Floats, horizon: int = 1, replications: int = 1000, seed: int = 0
) -> tuple[Floats, str | None]:
    """Find which models cannot be told from the best, by the model confidence set.

    It is the range statistic of Hansen, Lunde and Nason (2011), the largest |mean difference in loss| / its standard
    error. The stationary bootstrap has blocks of √n days, or of the horizon if that is longer. Models with the same
    losses enter as one.

    Args:
        losses: Models × days. Transpose a frame that has a column for each model.
        horizon: How many days ahead the forecasts were made, and so how far their errors overlap.
        replications: The number of bootstrap samples.
        seed: The same seed gives the same numbers.

    Returns:
        Each model's p-value and None; or NaN and the reason. A model with a small p-value is worse than the best.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import confidence_set_p_values, qlike
        >>> rng = np.random.default_rng(1)
        >>> forecast = rng.lognormal(-9, 0.5, 500)  # simulated, and right on average
        >>> realized = forecast * rng.gamma(10, 0.1, 500)
        >>> losses = np.array([qlike(realized, forecast), qlike(realized, 2 * forecast)])
        >>> confidence_set_p_values(losses)[0].tolist()
        [1.0, 0.0]
    """
    models, days = losses.shape
    if not enough(days, horizon):
        return np.full(models, np.nan), TOO_FEW
    if not np.isfinite(losses).all():
        return np.full(models, np.nan), MISSING_LOSS
    kept, position = np.unique(first_equal(losses), return_inverse=True)
    if len(kept) == 1:
        return np.ones(models), None
    distinct = losses[kept]
    spreads = (np.ptp(distinct[:at] - distinct[at], axis=1).min() for at in range(1, len(kept)))
    if min(spreads) <= ROUNDING * distinct.mean(axis=1).min():
        return np.full(models, np.nan), CONSTANT
    means = distinct.mean(axis=1)
    errors = _resampled_means(distinct - means[:, None], max(int(days**0.5), horizon), replications, seed)
    return _eliminate(means, errors)[position], None


def _resampled_means(losses: Floats, block: int, replications: int, seed: int) -> Floats:
    """Mean losses (models × replications) under the stationary bootstrap of Politis and Romano (1994)."""
    days = losses.shape[1]
    totals = np.pad(np.tile(losses, 2).cumsum(axis=1), ((0, 0), (1, 0)))
    sums = [
        np.add.reduceat(totals.take(ends, axis=1) - totals.take(starts, axis=1), firsts, axis=1)
        for starts, ends, firsts in _blocks(days, block, replications, seed)
    ]
    return np.hstack(sums) / days


# Symbols on one calendar mostly have as many days.
@lru_cache(maxsize=8)
def _blocks(days: int, block: int, replications: int, seed: int) -> list[tuple[Ints, Ints, Ints]]:
    """For some replications at a time: where each block starts and ends, and which block is each replication's first.

    arch has this test, but takes a second to import, which each day's run would pay. The draws are made in its order,
    so the tests can hold these p-values to be equal to its own.
    """
    rng, at_once, blocks = np.random.default_rng(seed), max(1, CELLS_AT_ONCE // days), []
    small = np.min_scalar_type(2 * days)
    for done in range(0, replications, at_once):
        draws = [(rng.integers(days, size=days), rng.random(days)) for _ in range(min(at_once, replications - done))]
        positions, uniforms = (np.concatenate(part) for part in zip(*draws, strict=True))
        uniforms[::days] = 0
        begins = np.flatnonzero(uniforms <= 1 / block)
        starts, lengths = positions[begins], np.diff(begins, append=len(uniforms))
        blocks.append((starts.astype(small), (starts + lengths).astype(small), np.flatnonzero(begins % days == 0)))
    return blocks


def _eliminate(means: Floats, errors: Floats) -> Floats:
    """Drop the model with the largest t against another until one is left. Each has the largest p-value so far."""
    differences = errors[:, None] - errors
    spreads = np.sqrt(np.square(differences).mean(axis=2) + np.eye(len(means)))
    statistics, simulated = (means[:, None] - means) / spreads, differences / spreads[:, :, None]
    left, dropped = list(range(len(means))), []
    while len(left) > 1:
        worst = statistics[np.ix_(left, left)].max(axis=1)
        dropped.append((left.pop(int(worst.argmax())), worst.max()))
    # Backwards, each set's largest simulated t is that of the set after it, or one of the model that it adds.
    largest, p_values = np.zeros(errors.shape[1]), np.ones(len(means))
    for model, statistic in reversed(dropped):
        largest = np.maximum(largest, np.abs(simulated[model, left]).max(axis=0))
        p_values[model] = np.mean(largest > statistic)
        left.append(model)
    p_values[left[::-1]] = np.maximum.accumulate(p_values[left[::-1]])
    return p_values
