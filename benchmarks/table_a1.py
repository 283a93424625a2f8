"""Table A.1 of Andersen, Bollerslev and Meddahi (2002) from the simulator, beside the published one.

Exits with 1 if a median, or an end of a 90% interval, lies outside Monte Carlo error.
"""

import argparse
import sys

import numpy as np

from hfvol_dagster.schema import Floats
from hfvol_dagster.simulation.table_a1 import (
    CORRECTED,
    PAPER_RUNS,
    PUBLISHED,
    ROWS,
    medians_and_intervals,
    printed,
    simulated_variances,
)

# An end of an interval rests on five runs, so its own standard error is rough.
MOST_STANDARD_ERRORS, MOST_AT_AN_END = 3, 4


def distances(model: str, simulated: Floats) -> Floats:
    """Our quantiles less the paper's, in bootstrap standard errors of the difference: the paper's are simulated too."""
    runs = len(simulated)
    resampled = simulated[np.random.default_rng(0).integers(runs, size=(runs, 1000))]
    error = medians_and_intervals(resampled).std(axis=0) * np.sqrt(1 + runs / PAPER_RUNS)
    return (medians_and_intervals(simulated) - PUBLISHED[model]) / error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed, worst = parser.parse_args().seed, np.zeros(2)
    print(f"| Model | Row | {' | '.join(CORRECTED)} | Distance: median; ends |\n|---|---|---|---|---|---|")
    for model in (*PUBLISHED, "garch"):
        simulated = simulated_variances(model, seed=seed)
        ours = medians_and_intervals(simulated)
        if model not in PUBLISHED:
            print(f"| `{model}` | true | {' | '.join(printed(*cell) for cell in ours[0])} | not in the paper |")
            continue
        apart = np.abs(distances(model, simulated)).max(axis=1)
        for row, name in enumerate(ROWS):
            pairs = zip(ours[row], PUBLISHED[model][row], strict=True)
            cells = " | ".join(f"{printed(*own)}<br>*{printed(*theirs)}*" for own, theirs in pairs)
            median, ends = apart[row, 0], apart[row, 1:].max()
            worst = np.maximum(worst, [median, ends])
            print(f"| {'' if row else f'`{model}`'} | {name} | {cells} | {median:.1f}; {ends:.1f} |", flush=True)
    print("\nSimulated medians and 90% intervals, with the paper's below in italics.")
    print(f"The medians are at most {worst[0]:.1f} standard errors apart, and the intervals' ends {worst[1]:.1f}.")
    return int(worst[0] > MOST_STANDARD_ERRORS or worst[1] > MOST_AT_AN_END)


if __name__ == "__main__":
    sys.exit(main())
