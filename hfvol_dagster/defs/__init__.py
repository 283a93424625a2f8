"""The Dagster wiring: partitions, assets, checks, jobs, sensors and the schedule. `pipeline` decides what to do."""
