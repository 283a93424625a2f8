"""Where the work for each symbol is done: on this machine, or on a dask cluster that shares the home."""

from hfvol_dagster.config.operations import ExecutionOptions
from hfvol_dagster.pipeline.process import WorkerProcess
from hfvol_dagster.pipeline.workers.base import Workers
from hfvol_dagster.pipeline.workers.cluster import ClusterWorkers
from hfvol_dagster.pipeline.workers.local import LocalWorkers

__all__ = ["Workers", "workers_for"]


def workers_for(options: ExecutionOptions, spare: WorkerProcess | None = None) -> Workers:
    return ClusterWorkers(options.dask_scheduler) if options.dask_scheduler else LocalWorkers(options.workers, spare)
