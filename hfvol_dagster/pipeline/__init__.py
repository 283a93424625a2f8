"""Decides what is stale and computes it. `run` has the order of a run, and `assets` one file for each asset."""
