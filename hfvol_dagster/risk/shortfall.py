"""Tests of ES, and the losses that rank forecasts of VaR and ES."""

from functools import lru_cache

import numpy as np

from hfvol_dagster.measures.sums import power_of_two
from hfvol_dagster.risk.coverage import DRAWS, SEED, Undefined, count_probabilities
from hfvol_dagster.schema import Floats

MIN_BOOTSTRAP = 5
PARETO_INDEX = 5


@lru_cache(maxsize=4)
def _excesses(count: int) -> tuple[Floats, Floats]:
    """DRAWS · count excesses with mean 1, from an exponential tail and from a Pareto one."""
    exponential = np.random.default_rng(SEED).standard_exponential(DRAWS * count)
    return exponential, np.expm1(exponential / PARETO_INDEX) * (PARETO_INDEX - 1)


@lru_cache(maxsize=256)
def _null_ratios(count: int) -> Floats:
    """Mean over standard deviation, of samples of ES residuals from an exponential tail and from a Pareto one."""
    ratios = []
    # Fewer draws are the first of more, so all counts up to a power of two share theirs.
    for excesses in _excesses(power_of_two(max(count, 64))):
        samples = excesses[: DRAWS * count].reshape(DRAWS, count)
        mean, mean_square = np.einsum("st->s", samples) / count, np.einsum("st,st->s", samples, samples) / count
        ratios.append((1 - mean) / np.sqrt(mean_square - mean**2))
    return np.array(ratios)


def es_residual_test(residuals: Floats) -> float:
    """The two-sided p-value of a zero mean (Dettling and Bühlmann 2002, 36), by a seeded parametric bootstrap of t.

    Losses beyond VaR are skewed, and a handful of them hides it: resampling 20 residuals of a t(5) rejects a true ES
    twice as often as it should. So the draws come from a light and a heavy tail, and the larger p-value counts.
    """
    if len(residuals) < MIN_BOOTSTRAP:
        raise Undefined(f"fewer than {MIN_BOOTSTRAP} violations" if len(residuals) else "no violations")
    if not np.ptp(residuals):
        raise Undefined("the residuals are all equal")
    below = np.sum(_null_ratios(len(residuals)) <= residuals.mean() / residuals.std(), axis=1)
    return 2 * (1 + int(np.minimum(below, DRAWS - below).max())) / (DRAWS + 1)


def _require_losses(expected_shortfall: Floats) -> None:
    if not np.all(expected_shortfall < 0):
        raise Undefined("an expected shortfall is not negative")


def acerbi_szekely_test(
    returns: Floats, value_at_risk: Floats, expected_shortfall: Floats, level: float
) -> tuple[float, float]:
    """Z = 1 - Σ 1{r < v} r/e / (nα), the second test of Acerbi and Székely (2014), and P(Z ≤ z).

    Z is negative where risk is understated. Under the null the count is binomial, and r/e is ρ plus an exponential
    excess with mean 1 - ρ, ρ being the mean of v/e. The count dominates Z's variance, so that shape matters little.
    """
    from scipy.special import gammaincc

    _require_losses(expected_shortfall)
    n, violated = len(returns), returns < value_at_risk
    total = float(np.sum(returns[violated] / expected_shortfall[violated]))
    if not violated.any():
        return 1.0, 1.0
    floor, counts = min(float(np.mean(value_at_risk / expected_shortfall)), 1 - 1e-9), np.arange(1, n + 1)
    beyond = gammaincc(counts, np.maximum(total - floor * counts, 0) / (1 - floor))
    return 1 - total / (n * level), min(1.0, float(np.sum(count_probabilities(n, level)[1:] * beyond)))


def quantile_loss(returns: Floats, value_at_risk: Floats, level: float) -> Floats:
    """The pinball loss of each VaR v: (α - 1{r < v}) (r - v)."""
    return (level - (returns < value_at_risk)) * (returns - value_at_risk)


def fz0_loss(returns: Floats, value_at_risk: Floats, expected_shortfall: Floats, level: float) -> Floats:
    """The joint loss of each VaR v and ES e < 0 (Patton, Ziegel and Chen 2019).

    It is -1{r < v} (v - r)/(α e) + v/e + log(-e) - 1.
    """
    _require_losses(expected_shortfall)
    excess = np.maximum(value_at_risk - returns, 0)
    return (value_at_risk - excess / level) / expected_shortfall + np.log(-expected_shortfall) - 1
