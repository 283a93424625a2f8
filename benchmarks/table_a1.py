"""Table A.1 of Andersen, Bollerslev and Meddahi (2002) from the simulator, beside the published medians.

Exits with 1 if a median lies outside Monte Carlo error.
"""

import argparse
import sys
from itertools import islice

import numpy as np

from hfvol_dagster.evaluation.measurement_error import variance_of_iv, variance_of_log_sqrt_iv, variance_of_sqrt_iv
from hfvol_dagster.schema import Floats
from hfvol_dagster.simulation import DIFFUSIONS

RETURNS_PER_DAY = (288, 96, 48, 1)
ROWS = ("true", *(f"M = {count}" for count in RETURNS_PER_DAY))
CORRECTED = (variance_of_iv, variance_of_sqrt_iv, variance_of_log_sqrt_iv)
# For each of IV, √IV and log √IV, the medians in the order of ROWS.
PAPER = {
    "square_root": [
        [0.169, 0.169, 0.170, 0.170, 0.170],
        [0.0655, 0.0654, 0.0651, 0.0656, 0.208],
        [0.137, 0.137, 0.137, 0.138, 1.175],
    ],
    "two_factor": [
        [0.0260, 0.0260, 0.0263, 0.0260, 0.0256],
        [0.0125, 0.0126, 0.0127, 0.0128, 0.1368],
        [0.0262, 0.0262, 0.0261, 0.0266, 1.0640],
    ],
    "log_normal": [
        [0.147, 0.148, 0.147, 0.148, 0.145],
        [0.0536, 0.0534, 0.0534, 0.0538, 0.1759],
        [0.110, 0.110, 0.111, 0.110, 1.149],
    ],
    "log_normal_leverage": [
        [0.147, 0.146, 0.146, 0.146, 0.147],
        [0.0536, 0.0536, 0.0532, 0.0535, 0.1773],
        [0.110, 0.110, 0.110, 0.111, 1.155],
    ],
}
PAPER_RUNS, PAPER_DAYS = 100, 2500
MOST_STANDARD_ERRORS = 3


def variances(model: str, runs: int, days: int, seed: int) -> Floats:
    """The variances by run, transformation and row of the table. A corrected variance that is not positive is 0."""
    iv = np.empty((days, runs))
    rv, rq = np.empty((2, len(RETURNS_PER_DAY), days, runs))
    for day, (truth, returns) in enumerate(islice(DIFFUSIONS[model].returns(np.random.default_rng(seed), runs), days)):
        iv[day] = truth
        for row, count in enumerate(RETURNS_PER_DAY):
            squares = returns.reshape(count, -1, runs).sum(axis=1) ** 2
            rv[row, day], rq[row, day] = squares.sum(axis=0), count / 3 * (squares**2).sum(axis=0)
    result = np.empty((runs, len(CORRECTED), len(ROWS)))
    result[:, :, 0] = np.var([iv, np.sqrt(iv), np.log(iv) / 2], axis=1).T
    for run in range(runs):
        for row, count in enumerate(RETURNS_PER_DAY):
            result[run, :, row + 1] = [variance(rv[row, :, run], rq[row, :, run], count) for variance in CORRECTED]
    # Leaving those runs out would raise the median.
    return np.nan_to_num(result)


def distances(model: str, simulated: Floats) -> Floats:
    """Our medians less the paper's, in bootstrap standard errors of the difference: the paper's are simulated too."""
    runs = len(simulated)
    resampled = simulated[np.random.default_rng(0).integers(runs, size=(1000, runs))]
    error = np.median(resampled, axis=1).std(axis=0) * np.sqrt(1 + runs / PAPER_RUNS)
    return (np.median(simulated, axis=0) - PAPER[model]) / error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed, worst = parser.parse_args().seed, 0.0
    print("| Model | Row | Var IV | Var √IV | Var log √IV | Largest distance |\n|---|---|---|---|---|---|")
    for model in (*PAPER, "garch"):
        simulated = variances(model, PAPER_RUNS, PAPER_DAYS, seed)
        medians = np.median(simulated, axis=0)
        if model not in PAPER:
            print(f"| `{model}` | true | {' | '.join(f'{value:#.3g}' for value in medians[:, 0])} | not in the paper |")
            continue
        apart = np.abs(distances(model, simulated)).max(axis=0)
        worst = max(worst, apart.max())
        for row, name in enumerate(ROWS):
            cells = (f"{ours[row]:#.3g} ({paper[row]:#.3g})" for ours, paper in zip(medians, PAPER[model], strict=True))
            print(f"| {'' if row else f'`{model}`'} | {name} | {' | '.join(cells)} | {apart[row]:.1f} |", flush=True)
    print(f"\nSimulated medians, the paper's in brackets. At most {worst:.1f} standard errors apart.")
    return int(worst > MOST_STANDARD_ERRORS)


if __name__ == "__main__":
    sys.exit(main())
