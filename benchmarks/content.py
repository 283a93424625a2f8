"""How often the 95% band of forecast content covers the truth, on simulated variances. Prints the manual's table.

    python benchmarks/content.py

Log variance is a Gaussian AR(1), and RV measures the variance from 78 returns. The forecast is its conditional mean
and the benchmark its unconditional one, so the true content is known.
"""

from itertools import product

import numpy as np
from scipy.signal import lfilter

from hfvol_dagster.evaluation import forecast_content, long_run_variance
from hfvol_dagster.evaluation.inference import low_frequencies

SAMPLES, RETURNS, HORIZONS = 4000, 78, (1, 5, 20, 30)


def cell(state: np.ndarray, rv: np.ndarray, spread: float, slope: float, horizon: int) -> str:
    """Coverage and mean width: by the delta method alone, and as stored."""
    days, kept = state.shape[1] - max(HORIZONS), slope ** (2 * horizon)
    realized, mean = rv[:, horizon : horizon + days], np.full(days, np.exp(spread**2 / 2))
    forecasts = np.exp(slope**horizon * state[:, :days] + spread**2 * (1 - kept) / 2)
    truth = np.expm1(spread**2 * kept) / (np.exp(spread**2) * (1 + 2 / RETURNS) - 1)
    found = [forecast_content(*sample, mean, horizon) for sample in zip(realized, forecasts, strict=True)]
    content, stored = np.array([(own.content, own.standard_error) for own in found]).T
    plain = (realized - mean) ** 2
    influence = ((realized - forecasts) ** 2 - (1 - content[:, None]) * plain) / plain.mean(axis=1, keepdims=True)
    delta = np.sqrt(long_run_variance(influence, low_frequencies(days, horizon)) / days)
    covered = [100 * np.mean(np.abs(content - truth) <= 1.96 * error) for error in (delta, stored)]
    return f"{covered[0]:.0f} → {covered[1]:.1f}% ({3.92 * delta.mean():.3f} → {3.92 * stored.mean():.3f})"


def main() -> None:
    print("| Days | Standard deviation | Persistence |", " | ".join(f"Horizon {at}" for at in HORIZONS), "|")
    print("|---" * (3 + len(HORIZONS)) + "|")
    rng = np.random.default_rng(0)
    for days, spread, slope in product((2500, 500), (0.5, 1), (0.9, 0.95, 0.98, 0.99)):
        shocks = spread * rng.standard_normal((SAMPLES, days + max(HORIZONS)))
        shocks[:, 1:] *= (1 - slope**2) ** 0.5
        state = lfilter([1], [1, -slope], shocks)
        rv = np.exp(state) * rng.chisquare(RETURNS, state.shape) / RETURNS
        cells = (cell(state, rv, spread, slope, horizon) for horizon in HORIZONS)
        print(f"| {days:,} | {spread} | {slope} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
