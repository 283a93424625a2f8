"""Tests of the violations of VaR: their number, and whether they could have been foreseen.

With the few violations of a 1% VaR the usual χ² limits are far off, so p-values are exact or simulated.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hfvol_dagster.measures.sums import power_of_two
from hfvol_dagster.schema import Bools, Floats, Ints

SEED = 0
DRAWS = 1999
LAGS = 4
TIE = 1e-7
NEGLIGIBLE = 1e-16
RIDGE = 1e-10
"""Added to the diagonal of the dynamic quantile regression, which drops a regressor that never varies."""


class Undefined(ValueError):
    """A test cannot be computed from these days. The message says why."""


@lru_cache(maxsize=64)
def count_probabilities(n: int, level: float) -> Floats:
    """The probabilities of 0 to n violations, under Bin(n, level)."""
    counts = np.arange(n + 1)
    return np.exp(_log_choose(n, counts) + counts * np.log(level) + (n - counts) * np.log1p(-level))


def _log_choose(n: Any, k: Any) -> Floats:
    # Tables come in powers of two, so that few are made.
    factorials = _log_factorials(power_of_two(np.max(n) + 1))
    return factorials[n] - factorials[k] - factorials[n - k]


@lru_cache(maxsize=16)
def _log_factorials(count: int) -> Floats:
    from scipy.special import gammaln

    return gammaln(np.arange(count) + 1)


def _total(probabilities: Floats) -> float:
    return min(1.0, float(probabilities.sum()))


def binomial_test(violations: int, n: int, level: float) -> float:
    """Test exactly whether a VaR was violated as often as its level says.

    The probability of a count no likelier than this one under Bin(n, level) (Dettling and Bühlmann 2002, 35).

    Args:
        violations: The number of days whose return fell below the VaR.
        n: The number of days.
        level: The tail probability: 0.01 for the loss that is exceeded on 1% of days.

    Returns:
        The two-sided p-value.

    Example:
        >>> from hfvol_dagster.risk import binomial_test
        >>> round(binomial_test(violations=7, n=250, level=0.01), 4)
        0.0137
    """
    probabilities = count_probabilities(n, level)
    return _total(probabilities[probabilities <= probabilities[violations] * (1 + TIE)])


def _kupiec_ratio(violations: Any, n: int, level: float) -> Floats:
    from scipy.special import rel_entr

    return np.maximum(0, 2 * (rel_entr(violations, n * level) + rel_entr(n - violations, n * (1 - level))))


def kupiec_test(violations: int, n: int, level: float) -> tuple[float, float]:
    """Test by a likelihood ratio whether a VaR was violated as often as its level says.

    LR = 2 [x log(x/(nα)) + (n-x) log((n-x)/(n(1-α)))] and its p-value from χ²(1) (Kupiec 1995).

    Args:
        violations: The number of days whose return fell below the VaR.
        n: The number of days.
        level: The tail probability: 0.01 for the loss that is exceeded on 1% of days.

    Returns:
        The ratio and its p-value.

    Example:
        >>> from hfvol_dagster.risk import kupiec_test
        >>> [round(value, 3) for value in kupiec_test(violations=7, n=250, level=0.01)]
        [5.497, 0.019]
    """
    ratio = float(_kupiec_ratio(violations, n, level))
    return ratio, math.erfc(math.sqrt(ratio / 2))


@lru_cache(maxsize=1024)
def exact_kupiec_test(violations: int, n: int, level: float) -> float:
    """The probability of an LR at least as large, under Bin(n, level)."""
    ratios = _kupiec_ratio(np.arange(n + 1), n, level)
    return _total(count_probabilities(n, level)[ratios >= ratios[violations] - TIE])


def traffic_light(violations: int, n: int, level: float) -> str:
    """Yellow from P(X ≤ violations) = 95%, red from 99.99%: 5 and 10 of 250 days at 1% (Basel Committee 1996)."""
    probability = _total(count_probabilities(n, level)[: violations + 1])
    return "green" if probability < 0.95 or not violations else "yellow" if probability < 0.9999 else "red"


def _markov_ratio(n: int, violations: Any, runs: Any, first: Any, last: Any) -> Floats:
    """The LR of a Markov chain against independence, from the runs of violations and whether each end is one."""
    from scipy.special import xlogy

    def entropy(*counts: Any) -> Floats:
        return sum(xlogy(count, count) for count in counts) - xlogy(sum(counts), sum(counts))

    n11, n01, n10 = violations - runs, runs - first, runs - last
    n00 = n - 1 - n11 - n01 - n10
    return np.maximum(0, 2 * (entropy(n00, n01) + entropy(n10, n11) - entropy(n00 + n10, n01 + n11)))


def _arrangements(n: int, counts: Ints, least: float = 0) -> tuple[Ints, Floats, Floats]:
    """The ways in which 0 < count < n violations can fall into runs, as far as they are likelier than `least`.

    Each has its count, its Markov LR, and its probability if all orders of that many violations are alike.
    """
    row, column = np.nonzero(np.arange(counts.max()) < counts[:, None])
    all_counts, all_runs = counts[row], column + 1
    # The log of the ways to split the violations into so many runs, over the number of all orders.
    splits = _log_choose(all_counts - 1, all_runs - 1) - _log_choose(n, counts)[row]
    # The calm days go before, between and after the runs. Most numbers of runs are too unlikely with any of the ends.
    possible = np.flatnonzero(all_runs <= n - all_counts + 1)
    with_any_ends = splits[possible] + _log_choose(n - all_counts[possible] + 1, all_runs[possible])
    likely = possible[np.exp(with_any_ends) > least]

    at, first, last = likely.repeat(4), np.tile([0, 0, 1, 1], len(likely)), np.tile([0, 1, 0, 1], len(likely))
    calm_runs = all_runs[at] + 1 - first - last
    fits = (calm_runs >= 1) & (calm_runs <= n - all_counts[at])
    at, first, last, calm_runs = (values[fits] for values in (at, first, last, calm_runs))
    probabilities = np.exp(splits[at] + _log_choose(n - all_counts[at] - 1, calm_runs - 1))
    ratios, kept = _markov_ratio(n, all_counts[at], all_runs[at], first, last), probabilities > least
    return all_counts[at][kept], ratios[kept], probabilities[kept]


def independence_test(violated: Bools) -> tuple[float, float]:
    """The LR of a violation's dependence on the day before (Christoffersen 1998), and its exact p-value among all
    orders of these violations."""
    n, violations = len(violated), int(violated.sum())
    if violations in (0, n):
        raise Undefined("every day is a violation" if violations else "no violations")
    runs = violations - int(np.sum(violated[1:] & violated[:-1]))
    return _markov_test(n, violations, runs, int(violated[0]), int(violated[-1]))


@lru_cache(maxsize=1024)
def _markov_test(n: int, violations: int, runs: int, first: int, last: int) -> tuple[float, float]:
    ratio = float(_markov_ratio(n, violations, runs, first, last))
    _, ratios, probabilities = _arrangements(n, np.array([violations]))
    return ratio, _total(probabilities[ratios >= ratio - TIE])


@lru_cache(maxsize=16)
def _joint_ratios(n: int, level: float) -> tuple[Floats, Floats]:
    """Each sum of the two LRs that is not negligible, and its probability."""
    chances = count_probabilities(n, level)
    likely = np.flatnonzero(chances > NEGLIGIBLE)
    # With no violations, or nothing else, there is one order and its Markov LR is 0.
    plain = (likely == 0) | (likely == n)
    ways = [(likely[plain], np.zeros(plain.sum()), np.ones(plain.sum()))]
    if not plain.all():
        ways.append(_arrangements(n, likely[~plain], NEGLIGIBLE))
    counts, markov, given_count = map(np.concatenate, zip(*ways, strict=True))
    return markov + _kupiec_ratio(np.arange(n + 1), n, level)[counts], given_count * chances[counts]


def conditional_coverage_test(violated: Bools, level: float) -> float:
    """The exact p-value of the sum of Kupiec's LR and that of independence (Christoffersen 1998)."""
    ratio = independence_test(violated)[0] + _kupiec_ratio(int(violated.sum()), len(violated), level)
    ratios, probabilities = _joint_ratios(len(violated), level)
    return _total(probabilities[ratios >= ratio - TIE])


def _paired(cells: Ints) -> list[Ints]:
    """For each gap from 0 to LAGS, those of the ordered cells that lie so far after another."""
    close = np.flatnonzero(np.diff(cells) <= LAGS) + 1
    later = cells[close]
    gaps = np.array([later - cells.take(close - back, mode="clip") for back in range(1, LAGS + 1)])
    return [cells, *(later[(gaps == gap).any(axis=0)] for gap in range(1, LAGS + 1))]


class _Histories:
    """Sequences of violations, as the sums that the dynamic quantile regression needs of them.

    The sequence is the last axis, so that all their small regressions are solved in a few array operations.
    """

    def __init__(self, cells: Ints, count: int, n: int) -> None:
        """`cells` are the places of the violations, in order, among `count` sequences of n days laid end to end."""
        from scipy.sparse import csr_array

        day_zero = n * np.arange(count)
        products = np.empty((LAGS + 1, LAGS + 1, count))
        for gap, paired in enumerate(_paired(cells)):
            for lag in range(LAGS + 1 - gap):
                # The pairs whose later day is that lag of a regressed day.
                regressed = paired.searchsorted(day_zero + n - lag) - paired.searchsorted(day_zero + LAGS - lag)
                products[lag, lag + gap] = products[lag + gap, lag] = regressed
        counts = np.diagonal(products).T
        # Centred cross products of today's violation and its lags.
        moments = products - counts[:, None] * counts / (n - LAGS)
        self.violations, self.explained_by_lags = counts[0], np.zeros(count)
        self.lags: list[tuple[int, Floats, Floats]] = []
        for lag in range(LAGS, 0, -1):
            # Take each lag out of the others. None of this depends on the VaR, so all models share it.
            variation = moments[lag, lag] + RIDGE
            slopes = moments[lag, :lag] / variation
            self.explained_by_lags += slopes[0] * moments[lag, 0]
            moments[:lag, :lag] -= slopes[:, None] * moments[lag, :lag]
            self.lags.append((lag, slopes, variation))
        bounds = np.append(cells.searchsorted(day_zero), len(cells))
        self.violated = csr_array((np.ones(len(cells)), cells - day_zero.repeat(np.diff(bounds)), bounds), (count, n))

    def statistics(self, centred_var: Floats, level: float) -> Floats:
        days, padding = len(centred_var), np.zeros(LAGS)
        padded = np.concatenate([padding, centred_var, padding])
        with_var = (self.violated @ sliding_window_view(padded, LAGS + 1)).T.copy()
        left = np.square(centred_var).sum()
        for lag, slopes, variation in self.lags:
            left = left - np.square(with_var[lag]) / variation
            with_var[:lag] -= slopes * with_var[lag]
        explained = self.explained_by_lags + np.square(with_var[0]) / (left + RIDGE)
        return ((self.violations - days * level) ** 2 / days + explained) / (level * (1 - level))


@lru_cache(maxsize=16)
def _simulated_histories(n: int, level: float) -> _Histories:
    rng, cells = np.random.default_rng(SEED), DRAWS * n
    # The waits between violations are geometric. These reach beyond the last cell by ten standard deviations.
    positions = rng.geometric(level, int(cells * level + 10 * (cells * level) ** 0.5) + 10).cumsum() - 1
    return _Histories(positions[: positions.searchsorted(cells)], DRAWS, n)


def _dynamic_quantile(violated: Bools, centred_var: Floats, level: float) -> float:
    """What `_Histories.statistics` gives, for one sequence."""
    days = len(centred_var)
    series = np.array([*(violated[LAGS - lag : LAGS - lag + days] for lag in range(LAGS + 1)), centred_var])
    totals = series.sum(axis=1)
    moments = np.einsum("it,jt->ij", series, series) - np.outer(totals, totals) / days
    explained = moments[0, 1:] @ np.linalg.solve(moments[1:, 1:] + RIDGE * np.eye(LAGS + 1), moments[0, 1:])
    return float((totals[0] - days * level) ** 2 / days + explained) / (level * (1 - level))


def dynamic_quantile_test(violated: Bools, value_at_risk: Floats, level: float) -> tuple[float, float]:
    """DQ = h'X(X'X)⁻¹X'h / (α(1-α)), where h = violation - α and X holds 1, four lags of h and VaR (Engle and
    Manganelli 2004). The p-value is DQ's rank among seeded sequences of independent violations, with this VaR."""
    n = len(violated)
    if n < 5 * LAGS:
        raise Undefined(f"fewer than {5 * LAGS} days")
    if not violated.any():
        raise Undefined("no violations")
    regressor = value_at_risk[LAGS:]
    centred = (regressor - regressor.mean()) / regressor.std() if np.ptp(regressor) else np.zeros(n - LAGS)
    statistic = _dynamic_quantile(violated, centred, level)
    simulated = _simulated_histories(n, level).statistics(centred, level)
    return statistic, (1 + int(np.sum(simulated >= statistic - TIE))) / (DRAWS + 1)
