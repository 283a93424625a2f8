"""Table A.1 of Andersen, Bollerslev and Meddahi (2002): how near the corrected variances come to the true ones."""

from itertools import islice

import numpy as np

from hfvol_dagster.evaluation.measurement_error import variance_of_iv, variance_of_log_sqrt_iv, variance_of_sqrt_iv
from hfvol_dagster.schema import Floats
from hfvol_dagster.simulation.diffusions import DIFFUSIONS

RETURNS_PER_DAY = (288, 96, 48, 1)
ROWS = ("true", *(f"M = {count}" for count in RETURNS_PER_DAY))
CORRECTED = {"Var IV": variance_of_iv, "Var √IV": variance_of_sqrt_iv, "Var log √IV": variance_of_log_sqrt_iv}
QUANTILES = (0.5, 0.05, 0.95)
PAPER_RUNS, PAPER_DAYS = 100, 2500
PUBLISHED = {
    "square_root": (
        ((0.169, 0.106, 0.272), (0.0655, 0.0492, 0.0858), (0.137, 0.110, 0.167)),
        ((0.169, 0.106, 0.276), (0.0654, 0.0493, 0.0865), (0.137, 0.110, 0.166)),
        ((0.170, 0.106, 0.272), (0.0651, 0.0491, 0.0881), (0.137, 0.109, 0.165)),
        ((0.170, 0.109, 0.273), (0.0656, 0.0495, 0.0882), (0.138, 0.110, 0.167)),
        ((0.170, 0.0913, 0.321), (0.208, 0.166, 0.249), (1.175, 1.059, 1.295)),
    ),
    "two_factor": (
        ((0.0260, 0.0221, 0.0315), (0.0125, 0.0111, 0.0144), (0.0262, 0.0236, 0.0295)),
        ((0.0260, 0.0222, 0.0315), (0.0126, 0.0111, 0.0142), (0.0262, 0.0233, 0.0292)),
        ((0.0263, 0.0221, 0.0310), (0.0127, 0.0112, 0.0145), (0.0261, 0.0236, 0.0296)),
        ((0.0260, 0.0215, 0.0313), (0.0128, 0.0112, 0.0147), (0.0266, 0.0237, 0.0300)),
        ((0.0256, 0.0059, 0.0451), (0.1368, 0.1237, 0.1480), (1.0640, 0.9698, 1.1600)),
    ),
    "log_normal": (
        ((0.147, 0.068, 0.315), (0.0536, 0.0339, 0.0856), (0.110, 0.076, 0.146)),
        ((0.148, 0.068, 0.319), (0.0534, 0.0339, 0.0852), (0.110, 0.076, 0.146)),
        ((0.147, 0.068, 0.319), (0.0534, 0.0349, 0.0846), (0.111, 0.077, 0.147)),
        ((0.148, 0.0690, 0.321), (0.0538, 0.0348, 0.0858), (0.110, 0.077, 0.148)),
        ((0.145, 0.055, 0.364), (0.1759, 0.1325, 0.2409), (1.149, 1.062, 1.246)),
    ),
    "log_normal_leverage": (
        ((0.147, 0.068, 0.315), (0.0536, 0.0339, 0.0856), (0.110, 0.076, 0.146)),
        ((0.146, 0.068, 0.317), (0.0536, 0.0340, 0.0852), (0.110, 0.076, 0.145)),
        ((0.146, 0.068, 0.318), (0.0532, 0.0347, 0.0845), (0.110, 0.077, 0.146)),
        ((0.146, 0.071, 0.317), (0.0535, 0.0350, 0.0857), (0.111, 0.077, 0.146)),
        ((0.147, 0.049, 0.357), (0.1773, 0.1343, 0.2460), (1.155, 1.033, 1.258)),
    ),
}
"""The paper's figures by model, ROWS, CORRECTED and QUANTILES."""


def simulated_variances(
    model: str, runs: int = PAPER_RUNS, days: int = PAPER_DAYS, seed: int = 0, quick: bool = False
) -> Floats:
    """Simulate a diffusion, and give each run's true and corrected variances over its days: runs × ROWS × CORRECTED.

    Returns are in percent. `quick` takes them from `Diffusion.quick_returns`. A corrected variance that is not positive
    counts as 0, since leaving that run out would raise the quantiles.
    """
    diffusion, rng = DIFFUSIONS[model], np.random.default_rng(seed)
    simulated = diffusion.quick_returns(rng, runs) if quick else diffusion.returns(rng, runs)
    iv = np.empty((days, runs))
    rv, rq = np.empty((2, len(RETURNS_PER_DAY), days, runs))
    for day, (truth, returns) in enumerate(islice(simulated, days)):
        iv[day] = truth
        for row, count in enumerate(RETURNS_PER_DAY):
            squares = (returns.reshape(count, -1, runs).sum(axis=1) if count < len(returns) else returns) ** 2
            rv[row, day], rq[row, day] = squares.sum(axis=0), count / 3 * np.einsum("ij,ij->j", squares, squares)
    result = np.empty((runs, len(ROWS), len(CORRECTED)))
    result[:, 0] = np.var([iv, np.sqrt(iv), np.log(iv) / 2], axis=1).T
    for run in range(runs):
        for row, count in enumerate(RETURNS_PER_DAY):
            result[run, row + 1] = [
                variance(rv[row, :, run], rq[row, :, run], count) for variance in CORRECTED.values()
            ]
    return np.nan_to_num(result)


def medians_and_intervals(variances: Floats) -> Floats:
    """The median over the runs, and the two ends of their 90% interval, as a new last axis in place of the first."""
    return np.moveaxis(np.quantile(variances, QUANTILES, axis=0), 0, -1)


def printed(median: float, low: float, high: float) -> str:
    """A cell of the table."""
    return f"{median:#.3g} [{low:#.3g}, {high:#.3g}]"
