"""The assets, their checks and their jobs, made from the declarations in `pipeline.assets`.

Assets that share partitions are one op. Dagster would skip every symbol's later steps after one symbol's failure, and
this way only that symbol's are skipped.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import dagster as dg

from hfvol_dagster.config import load_settings
from hfvol_dagster.defs.events import check_evaluation, log_result, logging_to, materialization, partition_metadata
from hfvol_dagster.defs.failures import asset_step
from hfvol_dagster.defs.outside import outside_asset, record_outside
from hfvol_dagster.defs.project import RANGE_END, RANGE_START, Project
from hfvol_dagster.defs.specs import asset_spec
from hfvol_dagster.pipeline.asset import Asset, Scope
from hfvol_dagster.pipeline.checks import all_checks, check_faults
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.planner import Selection
from hfvol_dagster.pipeline.run import RunResult, run
from hfvol_dagster.store.dates import Span
from hfvol_dagster.store.shards import WHOLE

# Dagster lists the whole range again for each partition that is given figures of its own.
MOST_FIGURES_IN_A_RESULT = 400


def asset_definitions(project: Project) -> dg.Definitions:
    ops = {scope: _op(project, scope, assets) for scope, assets in project.partitioned_assets.items()}
    jobs = [
        dg.define_asset_job(
            project.job_name(scope),
            [op],
            description=f"From {assets[0].name} to {assets[-1].name}.",
            executor_def=dg.in_process_executor,
        )
        for (scope, op), assets in zip(ops.items(), project.partitioned_assets.values(), strict=True)
    ]
    return dg.Definitions(
        assets=[*ops.values(), *(outside_asset(project, own) for own in project.outside_assets)], jobs=jobs
    )


def _op(project: Project, scope: Scope, assets: Sequence[Asset]) -> dg.AssetsDefinition:
    partitions, names = project.partitions(scope), [asset.name for asset in assets]
    by_date = "by_date" if scope.kind == "symbol" else f"by_{scope.kind}_and_date"

    @dg.multi_asset(
        name=project.named(by_date if scope.by_date else f"by_{scope.kind}"),
        specs=[asset_spec(project, asset, partitions) for asset in assets],
        check_specs=[
            dg.AssetCheckSpec(name, asset=project.key(asset), description=check.description)
            for name, (asset, check) in all_checks().items()
            if asset in names
        ],
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def op(context: dg.AssetExecutionContext) -> Iterator[Any]:
        selected = [asset for asset in assets if project.key(asset.name) in context.selected_asset_keys]
        with asset_step(context, project.home):
            yield from _materialize(context, project, scope, selected, _requested(context, partitions))

    return op


def _requested(context: dg.AssetExecutionContext, partitions: dg.PartitionsDefinition) -> Sequence[str]:
    """The run's partition keys. A run of checks alone has none."""
    if RANGE_START not in (tags := context.run.tags):
        return context.partition_keys if context.has_partition_key else []
    # A job's backfill also tags each run with its very first partition, and `partition_keys` then gives only that.
    with dg.partition_loading_context(dynamic_partitions_store=context.instance):
        return partitions.get_partition_keys_in_range(dg.PartitionKeyRange(tags[RANGE_START], tags[RANGE_END]))


def _materialize(
    context: dg.AssetExecutionContext, project: Project, scope: Scope, assets: list[Asset], keys: Sequence[str]
) -> Iterator[Any]:
    settings, result = load_settings(project.home), RunResult()
    partitions = {key: project.partition_of(scope, key) for key in keys}
    subjects = list(dict.fromkeys(subject for subject, _ in partitions.values()))
    if assets:
        span = Span.covering([project.period(date) for _, date in partitions.values() if date != WHOLE] or [Span()])
        with logging_to(context.log):
            result = run(project.home, settings, Selection([asset.name for asset in assets], subjects or None, span))
        log_result(context.log, result)
        record_outside(context.op_execution_context, replace(project, settings=settings), result)
        if hint := project.reload_hint():
            context.log.warning(hint)
    errors = result.error_lines([subject.name for subject in subjects] or None)
    for line in set(result.error_lines()).difference(errors):
        context.log.warning(line)
    for asset in assets:
        figures, own = {}, Context(project.home, "", settings)
        for key, (subject, date) in sorted(partitions.items(), key=lambda item: item[1][0]):
            if (subject, asset.name) in result.changed and asset.name not in result.failed.get(subject, ()):
                own = own if own.subject == subject else Context(project.home, subject.name, settings, kind=scope.kind)
                figures[key] = partition_metadata(asset, own, date, result)
        yield from _events(context, project, asset, figures, succeeded=not errors)
    names = [name for name in all_checks() if name in {key.name for key in context.selected_asset_check_keys}]
    for name, faults in check_faults(Context(project.home, "", settings), names, afresh=not assets).items():
        found = check_evaluation(project, name, faults)
        fields = ("asset_key", "check_name", "passed", "severity", "description", "metadata")
        yield dg.AssetCheckResult(**{field: getattr(found, field) for field in fields})
    if errors:
        raise dg.Failure("\n".join(errors), allow_retries=False)


def _events(
    context: dg.AssetExecutionContext, project: Project, asset: Asset, figures: dict[str, Any], succeeded: bool
) -> Iterator[dg.MaterializeResult | dg.AssetMaterialization]:
    """Yield a result, which marks the whole range as done and starts later assets, or events for single partitions."""
    run_id, covered = context.run.run_id, context.partition_keys if figures else []
    if succeeded and figures.keys() >= set(covered):
        for key in covered if len(covered) <= MOST_FIGURES_IN_A_RESULT else ():
            context.add_asset_metadata(figures.pop(key), project.key(asset.name), key)
        yield dg.MaterializeResult(asset_key=project.key(asset.name), data_version=dg.DataVersion(run_id))
    yield from (materialization(project, asset, key, run_id, metadata) for key, metadata in figures.items())
