"""Two autoregressions, mixed by the probability that log volatility will be above its trend.

A context tree on the signs of Z is grown to eight days, and pruned by likelihood ratio with a cutoff chosen by BIC.
Its probabilities weight two autoregressions. The parameter `p_above_after_10` is the chance of a day above trend
after a day above (1) and, before it, one below (0). Later horizons are simulated.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from hfvol_dagster.models.base import CannotFit, Estimate
from hfvol_dagster.models.context_tree import ContextTree, fit_context_tree
from hfvol_dagster.models.linear import Regression, lag_matrix, last_days, least_squares
from hfvol_dagster.models.log_volatility import Outlook, simulate
from hfvol_dagster.models.smoothing import SmoothedModel
from hfvol_dagster.schema import Floats


class EsDcm(SmoothedModel):
    """X = log √RV is its smoothed trend plus Z, with Z_{t+1} = Σ_k P_k (c_k + Σ_j φ_kj Z_{t+1-j}), where P_k is the
    probability of each sign of Z_{t+1} in a variable length Markov chain (Dettling and Bühlmann 2002, 4.2.3)."""

    refit_days: ClassVar[int] = 22

    max_depth: int = Field(8, ge=1, le=16)
    """The most days that the chain may remember; never more than log₂ of the window's days."""
    cutoff: float | None = Field(None, gt=0)
    """The gain in log likelihood below which a split of the context tree is pruned. Unset, BIC chooses it."""

    def dynamics(self, series: Floats) -> "Combination":
        tree = fit_context_tree(series > 0, min(self.max_depth, int(np.log2(len(series)))), self.cutoff)
        order = _order_by_aic(series, tree, self.max_order) if self.order is None else self.order
        return Combination(tree, order, _regress(series, tree, order, order))


@dataclass(frozen=True)
class Combination:
    """Regressed on 1, P, (1-P) × lags and P × lags, for P the probability of a positive value. Where the tree is pruned
    to its root, P is constant and the two autoregressions are one."""

    tree: ContextTree
    order: int
    regression: Regression

    def parameters(self) -> dict[str, Estimate]:
        sides = ("below_", "above_") if self.tree.depth else ("",)
        names = ["below_constant", "above_less_below_constant"] if self.tree.depth else ["constant"]
        names += [f"{side}lag_{lag}" for side in sides for lag in range(1, self.order + 1)]
        named = self.regression.estimates(names) | {"order": Estimate(self.order), "depth": Estimate(self.tree.depth)}
        for context, probability in self.tree.contexts.items():
            named[f"p_above_after_{context}" if context else "p_above"] = Estimate(probability)
        return named

    def outlook(self, series: Floats, horizons: int) -> Outlook:
        coefficients, order, depth = self.regression.coefficients, self.order, self.tree.depth
        memory = max(order, depth)
        # Rows: the first autoregression, and what the second adds to it. Columns: the oldest lag first.
        slopes, shift = np.zeros((2, memory)), coefficients[1] if depth else 0.0
        if depth:
            below, above = coefficients[2:].reshape(2, order)[:, ::-1]
            slopes[:, memory - order :] = below, above - below
        else:
            slopes[0] = coefficients[:0:-1]
        probabilities, bits = self.tree.probabilities, 2.0 ** np.arange(depth)[::-1]
        constants = coefficients[0] + shift * probabilities

        def conditional_mean(lags: Floats) -> Floats:
            codes, parts = (bits @ (lags[memory - depth :] > 0)).astype(np.intp), slopes @ lags
            return constants[codes] + parts[0] + probabilities[codes] * parts[1]

        return simulate(conditional_mean, last_days(series, memory), self.regression.residual_variance, horizons)


def _regress(series: Floats, tree: ContextTree, order: int, days_withheld: int) -> Regression:
    pasts, outcome = lag_matrix(series, max(days_withheld, tree.depth))
    lags = pasts[:, :order]
    if not tree.depth:
        return least_squares(lags, outcome)
    above = tree.probabilities[(pasts[:, : tree.depth] > 0) @ 2 ** np.arange(tree.depth)][:, None]
    return least_squares(np.hstack([above, (1 - above) * lags, above * lags]), outcome)


def _order_by_aic(series: Floats, tree: ContextTree, max_order: int) -> int:
    """All orders are fitted on the same days. Those that a rare context leaves unidentified do not compete."""
    max_order, criteria = min(max_order, len(series) // 10), {}
    for order in range(max_order + 1):
        with suppress(CannotFit):
            fit = _regress(series, tree, order, max_order)
            size = len(fit.coefficients)
            criteria[order] = fit.n * np.log(fit.residual_variance * (fit.n - size)) + 2 * size
    return min(criteria, key=criteria.__getitem__, default=0)
