"""Simulated prices whose true variance is known."""

from hfvol_dagster.simulation.ticks import simulate_ticks

__all__ = ["simulate_ticks"]
