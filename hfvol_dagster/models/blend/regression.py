"""One regression for each horizon, by QLIKE, shrunk towards prior coefficients."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hfvol_dagster.schema import Floats

NOISE_VARIANCE = 0.25
"""A typical variance of a one-day error in log variance. It sets the weight of a prior against the days."""
MEMORY_HALF_LIFE = 500
SCORING_STEPS = 4
RATIO_LIMIT_FOR_SLOPES = 3.0
RATIO_LIMIT_FOR_LEVEL = 20.0


def fit_horizons(signals: Floats, outcome: Floats, prior_means: Floats, prior_spreads: Floats) -> Floats:
    """Coefficients b (horizon × signal) such that E[exp(outcome[t + h])] = exp(signals[t] · b[h]).

    The first signal is the constant. With a log link, QLIKE is the gamma deviance, whose Fisher information does not
    depend on b: one inverse for each horizon serves all steps. The errors at horizon h overlap on h days, so the prior
    weighs h times as much there.
    """
    (n, k), horizons = signals.shape, len(prior_means)
    ahead = np.arange(1, horizons + 1)
    outcomes = sliding_window_view(np.append(outcome[1:], np.zeros(horizons)), n).copy()
    recency = 0.5 ** (np.arange(n)[::-1] / MEMORY_HALF_LIFE)
    weights = (np.arange(n) + ahead[:, None] < n) * (recency / recency.mean())
    penalties = ahead[:, None] * NOISE_VARIANCE / prior_spreads**2
    # The horizons weigh all days alike but the last, whose outcomes the longer ones lack.
    alike = max(n - horizons, 0)
    early, late = signals[:alike], signals[alike:]
    information = (weights[0, :alike] * early.T) @ early + (weights[:, None, alike:] * late.T) @ late
    inverse = np.linalg.inv(information + penalties[:, :, None] * np.eye(k))

    def step(coefficients: Floats, errors: Floats) -> Floats:
        score = (weights * errors) @ signals - penalties * (coefficients - prior_means)
        return coefficients + (inverse @ score[:, :, None])[:, :, 0]

    coefficients = step(prior_means, outcomes - prior_means @ signals.T)
    next_day_variance = np.average((outcomes[0] - signals @ coefficients[0]) ** 2, weights=weights[0])
    for _ in range(SCORING_STEPS):
        ratios = np.exp(outcomes - coefficients @ signals.T)
        coefficients = step(coefficients, np.minimum(ratios, RATIO_LIMIT_FOR_SLOPES) - 1)

    # Spikes hardly move the slopes, but they belong in the mean: set the constant so that outcome / forecast averages
    # one. A horizon with few outcomes leans on the log-normal mean, its error variance growing as h^¼.
    ratios = np.minimum(np.exp(outcomes - coefficients @ signals.T), RATIO_LIMIT_FOR_LEVEL)
    error_variances = next_day_variance * ahead**0.25
    seen = (weights * ratios).sum(axis=1) * np.exp(coefficients[:, 0])
    factors = (seen + ahead * np.exp(error_variances / 2)) / (weights.sum(axis=1) + ahead)
    # Errors out of sample are wider than those in it, by the variance of the estimates.
    coefficients[:, 0] = np.log(factors) + error_variances * np.minimum((ahead + 4) / n, 0.5)
    return coefficients
