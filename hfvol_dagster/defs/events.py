"""What Dagster is told: the figures of a partition, the results of checks, and the log of a run."""

import logging
import time
from collections import Counter
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any
from urllib.parse import ParseResult

import dagster as dg

from hfvol_dagster.defs.project import Project
from hfvol_dagster.pipeline.asset import Asset
from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.pipeline.checks import Faults, all_checks
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.figures import partition_figures
from hfvol_dagster.pipeline.progress import listening
from hfvol_dagster.pipeline.run import RunResult
from hfvol_dagster.report.words import plural, some_of

# Each line on a run's page is a write to Dagster's database.
SECONDS_BETWEEN_LINES = 2


def partition_metadata(asset: Asset, context: Context, partition: str, result: RunResult) -> dict[str, Any]:
    """The counts and figures of one partition, named by its first date or WHOLE. Dagster plots the numbers."""
    known = result.figures.get((context.subject, asset.name, partition))
    recomputed = result.changed.get((context.subject, asset.name), Counter())[partition]
    figures = (known or partition_figures(asset, context, partition)) | {f"{plural(asset.unit)} recomputed": recomputed}
    return {name.replace("_", " "): _value(value) for name, value in figures.items() if value is not None}


def _value(value: Any) -> Any:
    if isinstance(value, ParseResult):
        return dg.MetadataValue.url(value.geturl())
    return value if isinstance(value, int | float | Path) else str(value)


def materialization(
    project: Project, asset: Asset, key: str | None, run_id: str, metadata: dict[str, Any]
) -> dg.AssetMaterialization:
    """An event for one partition. Unlike a result, it starts no asset downstream in the same run."""
    tags = {"dagster/code_version": str(asset.version), "dagster/data_version": run_id}
    return dg.AssetMaterialization(project.key(asset.name), partition=key, metadata=metadata, tags=tags)


def check_evaluation(project: Project, name: str, found: Faults) -> dg.AssetCheckEvaluation:
    asset, check = all_checks()[name]
    faults = {subject: own for subject, own in sorted(found.items()) if own}
    return dg.AssetCheckEvaluation(
        project.key(asset),
        name,
        passed=not faults,
        severity=dg.AssetCheckSeverity.WARN if check.warns else dg.AssetCheckSeverity.ERROR,
        description="; ".join(f"{subject}: {some_of(own)}" for subject, own in faults.items()) or None,
        metadata={f"{ASSETS[asset].scope.kind}s checked": len(found), "faults": sum(map(len, faults.values()))},
    )


def logging_to(run_log: logging.Logger) -> AbstractContextManager[None]:
    """Show hfvol's progress on the run's page while it works."""

    class ToRunPage(logging.Handler):
        last = float("-inf")

        def emit(self, record: logging.LogRecord) -> None:
            if time.monotonic() - self.last >= SECONDS_BETWEEN_LINES:
                self.last = time.monotonic()
                run_log.info(record.getMessage())

    return listening(ToRunPage())


def log_result(run_log: logging.Logger, result: RunResult) -> None:
    for warning in result.warnings:
        run_log.warning(warning)
    done = ", ".join(f"{name} {count:,}" for name, count in result.recomputed.items() if count)
    run_log.info(f"Recomputed: {done or 'nothing'}.")
