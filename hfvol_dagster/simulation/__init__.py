"""Simulated prices whose true variance is known.

For example::

    asset = Asset(ticks_per_day=20_000, tick_size=0.01, restart_daily=True, noise_ratio=1e-4)
    for day in simulate(asset, days=2000, seed=1):
        day.session.clock(day.ts), day.price, day.truth.integrated_variance

    for day in simulate_symbols({"M": Asset(), "S": Asset(beta=1.3)}, days=2000, market="M"):
        day["M"].price, day["S"].price, day["S"].truth.beta, day["S"].bars(5), integrated_covariance(day)
"""

from hfvol_dagster.simulation.days import SimulatedDay, Truth, integrated_covariance, simulate, simulate_symbols
from hfvol_dagster.simulation.diffusions import DIFFUSIONS, Diffusion
from hfvol_dagster.simulation.measured import simulate_measures
from hfvol_dagster.simulation.options import Asset

__all__ = [
    "DIFFUSIONS",
    "Asset",
    "Diffusion",
    "SimulatedDay",
    "Truth",
    "integrated_covariance",
    "simulate",
    "simulate_measures",
    "simulate_symbols",
]
