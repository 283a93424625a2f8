"""The assets of outside series and event dates. They have no partitions, and exist only where the settings have such.

With partitions of their own, Dagster would refuse to backfill them together with `raw_ticks`.
"""

from collections.abc import Iterator
from typing import Any, Literal

import dagster as dg

from hfvol_dagster.config import load_settings
from hfvol_dagster.defs.events import log_result, logging_to, materialization, partition_metadata
from hfvol_dagster.defs.failures import asset_step, show_failure
from hfvol_dagster.defs.project import Project
from hfvol_dagster.defs.specs import asset_spec
from hfvol_dagster.pipeline.asset import Asset
from hfvol_dagster.pipeline.context import Context, Subject
from hfvol_dagster.pipeline.planner import Selection, all_subjects
from hfvol_dagster.pipeline.run import RunResult, run
from hfvol_dagster.store.shards import WHOLE


def outside_asset(project: Project, asset: Asset) -> dg.AssetsDefinition:
    @dg.multi_asset(name=project.named(f"read_{asset.name}"), specs=[asset_spec(project, asset, None)])
    def op(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult]:
        with asset_step(context, project.home):
            now = Project(project.home, load_settings(project.home), project.prefix)
            with logging_to(context.log):
                result = run(project.home, now.settings, Selection([asset.name], _subjects(now, asset)))
            log_result(context.log, result)
            if result.errors:
                raise dg.Failure("\n".join(result.error_lines()), allow_retries=False)
        version = dg.DataVersion(context.run.run_id)
        yield dg.MaterializeResult(project.key(asset.name), _metadata(now, asset, result), data_version=version)

    return op


def record_outside(context: dg.OpExecutionContext, project: Project, result: RunResult) -> None:
    """Tell Dagster what another job's run has read on the way, or failed to."""
    for asset in project.outside_assets:
        subjects, run_id = _subjects(project, asset), context.run.run_id
        shown = _shown(context.instance, project.key(asset.name))
        done = [result.changed[own, asset.name] for own in subjects if (own, asset.name) in result.changed]
        failed = [own.label for own in subjects if own in result.failed]
        if failed and shown != "failed":
            job = dg.Definitions([outside_asset(project, asset)]).resolve_implicit_global_asset_job_def()
            show_failure(context, job, result.error_lines(failed), {})
        elif not failed and (len(done) == len(subjects) if shown != "materialized" else any(done)):
            context.log_event(materialization(project, asset, None, run_id, _metadata(project, asset, result)))


def _shown(instance: dg.DagsterInstance, key: dg.AssetKey) -> Literal["missing", "materialized", "failed"]:
    """The asset's state in the UI."""
    entry = next((record.asset_entry for record in instance.get_asset_records([key])), None)
    made = entry.last_materialization if entry else None
    last = instance.get_run_by_id(entry.last_run_id) if entry and entry.last_run_id else None
    if last and last.is_failure and (made is None or made.run_id != last.run_id):
        return "failed"
    return "materialized" if made else "missing"


def _subjects(project: Project, asset: Asset) -> list[Subject]:
    return [subject for subject in all_subjects(project.settings) if subject.kind == asset.scope.kind]


def _metadata(project: Project, asset: Asset, result: RunResult) -> dict[str, Any]:
    root = Context(project.home, "", project.settings)
    return {
        f"{name}: {figure}": value
        for name in asset.scope.subjects(project.settings)
        for figure, value in partition_metadata(asset, root.of(name, asset.scope.kind), WHOLE, result).items()
    }
