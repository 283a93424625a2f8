"""Each estimator's bias and RMSE against the true integrated variance, and the coverage of the 95% intervals.

python benchmarks/estimators.py [--days 2000] [--ticks 20000] [--seed 1]
"""

import argparse
from collections.abc import Iterable
from typing import Any

import numpy as np

from hfvol_dagster.measures import (
    Day,
    MeasureOptions,
    PreviousClose,
    measure_day,
    realized_quarticity,
    realized_variance,
    variance_interval,
)
from hfvol_dagster.measures.covariation import realized_beta
from hfvol_dagster.schema import Floats
from hfvol_dagster.simulation import Asset, SimulatedDay, simulate, simulate_symbols

ESTIMATORS = (
    *("rv1", "rv5", "rv5_ss", "rv30", "rv_ma1", "tsrv", "rk_th2", "rk_parzen", "pav", "fourier", "rk_zhou"),
    *("rk_hansen_lunde", "msrv", "qmle", "bv5", "medrv5", "minrv5", "parkinson", "garman_klass"),
)
CASES: dict[str, dict[str, Any]] = {
    "Noise 0": {},
    "1e-4": {"noise_ratio": 1e-4},
    "1e-3": {"noise_ratio": 1e-3},
    "1e-3, AR(1) 0.7, U shape": {"noise_ratio": 1e-3, "noise_autocorrelation": 0.7, "intraday_pattern": True},
}


def day_of(simulated: SimulatedDay) -> Day:
    return Day(simulated.session.clock(simulated.ts), simulated.price, simulated.session.length)


def relative_errors(days: Iterable[SimulatedDay]) -> Floats:
    """Estimate / truth - 1, by day and estimator; NaN where the estimate is NULL."""
    errors, options = [], MeasureOptions(extra=("msrv", "qmle"))
    for day in days:
        row = measure_day(day_of(day), PreviousClose(), options)
        errors.append([row.get(name, np.nan) / day.truth.integrated_variance - 1 for name in ESTIMATORS])
    return np.array(errors)


def summary(errors: Floats) -> str:
    nulls = int(np.isnan(errors).sum())
    figures = f"{100 * np.nanmean(errors):+.1f} / {100 * np.sqrt(np.nanmean(errors**2)):.1f}"
    return f"{figures} ({nulls} NULL)" if nulls else figures


def coverage(asset: Asset, days: int, seed: int) -> Floats:
    """The shares of days on which the intervals of RV and of beta hold the truth."""
    covered = []
    assets = {"market": asset, "stock": asset.model_copy(update={"beta": 1.3})}
    for day in simulate_symbols(assets, days=days, seed=seed, market="market"):
        market, stock = day_of(day["market"]).returns(5), day_of(day["stock"]).returns(5)
        low, high = variance_interval(realized_variance(market), realized_quarticity(market), len(market))
        beta, variance, true_beta = (
            realized_beta(stock, market),
            day["market"].truth.integrated_variance,
            day["stock"].truth.beta,
        )
        covered.append((low <= variance <= high, true_beta is not None and beta.low <= true_beta <= beta.high))
    return np.mean(covered, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("--days", 2000), ("--ticks", 20_000), ("--seed", 1)):
        parser.add_argument(name, type=int, default=default)
    given = parser.parse_args()
    assets = [Asset(ticks_per_day=given.ticks, tick_size=0.01, restart_daily=True, **case) for case in CASES.values()]
    errors = [relative_errors(simulate(asset, days=given.days, seed=given.seed)) for asset in assets]
    shares = [coverage(asset, given.days, given.seed) for asset in assets]
    print(f"| Bias / RMSE, % | {' | '.join(CASES)} |\n|{'---|' * (len(CASES) + 1)}")
    for index, name in enumerate(ESTIMATORS):
        print(f"| `{name}` | {' | '.join(summary(case[:, index]) for case in errors)} |")
    for index, name in enumerate(("RV", "beta")):
        print(f"| Coverage of {name}, % | {' | '.join(f'{100 * case[index]:.1f}' for case in shares)} |")


if __name__ == "__main__":
    main()
