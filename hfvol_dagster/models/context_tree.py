"""A variable length Markov chain of a yes-or-no series, by the context algorithm.

A past of d days is coded as a number whose lowest bit is the newest day.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hfvol_dagster.models.linear import lag_matrix
from hfvol_dagster.schema import Floats

CUTOFFS = (np.inf, 32.0, 16.0, 11.0, 8.0, 6.0, 4.0, 3.0, 2.0)


@dataclass(frozen=True)
class ContextTree:
    contexts: dict[str, float]
    """The probability of a yes after each context, which is written in 0 and 1 with the newest day first."""
    probabilities: Floats
    """The same, for the code of every past of `depth` days."""
    depth: int
    cutoff: float
    bic: float


def fit_context_tree(events: NDArray[np.bool_], max_depth: int, cutoff: float | None = None) -> ContextTree:
    """Grow every context up to `max_depth`, then prune from the leaves each split that adds less than `cutoff` to the
    log likelihood. Without a cutoff, BIC chooses one."""
    pasts, outcome = lag_matrix(events.astype(np.float64), max_depth)
    codes = (pasts @ 2.0 ** np.arange(max_depth)).astype(np.int64) + 2**max_depth * outcome.astype(np.int64)
    counts = [np.bincount(codes, minlength=2 ** (max_depth + 1)).reshape(2, -1)]
    while counts[0].shape[1] > 1:
        counts.insert(0, counts[0].reshape(2, 2, -1).sum(axis=1))
    likelihoods = [
        (seen * np.log(np.maximum(seen, 1) / np.maximum(seen.sum(axis=0), 1))).sum(axis=0) for seen in counts
    ]
    # A split outlives the pruning if its own gain, or that of any split below it, reaches the cutoff.
    strengths = [np.full(2**max_depth, -np.inf)]
    for depth in reversed(range(max_depth)):
        gain = likelihoods[depth + 1].reshape(2, -1).sum(axis=0) - likelihoods[depth]
        strengths.insert(0, np.maximum(gain, strengths[0].reshape(2, -1).max(axis=0)))

    def pruned(cutoff: float) -> ContextTree:
        leaves, nodes = [], [(0, 0, 0.5)]
        while nodes:
            depth, code, inherited = nodes.pop()
            noes, yeses = counts[depth][:, code].tolist()
            probability = yeses / (noes + yeses) if noes + yeses else inherited
            if strengths[depth][code] >= cutoff:
                nodes += [(depth + 1, code + 2**depth, probability), (depth + 1, code, probability)]
            else:
                leaves.append((depth, code, probability))
        deepest = max(depth for depth, _, _ in leaves)
        contexts, probabilities = {}, np.empty(2**deepest)
        for depth, code, probability in leaves:
            contexts["".join(str(code >> lag & 1) for lag in range(depth))] = probability
            probabilities[code :: 2**depth] = probability
        likelihood = sum(likelihoods[depth][code] for depth, code, _ in leaves)
        return ContextTree(contexts, probabilities, deepest, cutoff, len(leaves) * np.log(len(codes)) - 2 * likelihood)

    return min(map(pruned, CUTOFFS if cutoff is None else (cutoff,)), key=lambda tree: tree.bic)
