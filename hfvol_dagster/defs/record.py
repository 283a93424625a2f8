"""Brings Dagster's partitions and checks in line with the store after an update, which has no partitions itself."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby

import dagster as dg

from hfvol_dagster.defs.assets import asset_definitions
from hfvol_dagster.defs.events import check_evaluation, materialization, partition_metadata
from hfvol_dagster.defs.failures import show_failure
from hfvol_dagster.defs.outside import record_outside
from hfvol_dagster.defs.project import RANGE_END, RANGE_START, Project, assets_by_scope
from hfvol_dagster.home import folder_of
from hfvol_dagster.pipeline.asset import Asset, Scope
from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.pipeline.checks import UP_TO_DATE, all_checks, check_faults
from hfvol_dagster.pipeline.context import Context, Subject
from hfvol_dagster.pipeline.planner import Selection, usable_subjects
from hfvol_dagster.pipeline.run import RunResult
from hfvol_dagster.pipeline.state import fresh_steps, read_state
from hfvol_dagster.store.dates import Span, as_dates
from hfvol_dagster.store.shards import WHOLE, SymbolStore

# Each partition costs some 10 ms to mark.
MOST_MARKED_EMPTY, MOST_MARKED_FAILED = 2000, 120


@dataclass
class Recorder:
    """Marks the partitions of one update, each once."""

    context: dg.OpExecutionContext
    project: Project
    trusted: bool = False
    """Whether it is known that all earlier work is marked and no partition is red, which spares slow queries."""
    marked: set[tuple[Subject, str, str]] = field(default_factory=set)

    def mark_early(self, subject: Subject, result: RunResult) -> None:
        """Mark, while the workers go on, the assets whose tables are views of the store and so need no publishing."""
        views = [a for a in ASSETS.values() if not a.tables[0].copied and a.name not in result.failed.get(subject, ())]
        written = [(asset, date) for asset in views for date in sorted(result.changed.get((subject, asset.name), ()))]
        self.mark(subject, written, result)

    def mark(self, subject: Subject, partitions: list[tuple[Asset, str]], result: RunResult) -> None:
        project, run_id = self.project, self.context.run.run_id
        own = Context(project.home, subject.name, project.settings, kind=subject.kind)
        for asset, date in partitions:
            if (subject, asset.name, date) not in self.marked:
                self.marked.add((subject, asset.name, date))
                metadata = partition_metadata(asset, own, date, result)
                key = project.partition_key(subject, date)
                self.context.log_event(materialization(project, asset, key, run_id, metadata))


def record_update(recorder: Recorder, order: list[Subject], selection: Selection, result: RunResult) -> None:
    """Mark what was written, and what is up to date and not yet green; then what failed, and the checks."""
    context, project = recorder.context, recorder.project
    root = Context(project.home, "", project.settings)
    for subject, partitions in _to_mark(recorder, root, selection, result).items():
        recorder.mark(subject, partitions, result)
    record_outside(context, project, result)
    for scope, assets in project.partitioned_assets.items():
        _mark_failed(context, project, scope, assets, order, selection, result)
    names = [name for name, (asset, check) in all_checks().items() if asset in selection.assets or check is UP_TO_DATE]
    # Once there has been a portfolio, its checks go on being evaluated, so that none stays failed after it has left.
    kinds = {subject.kind for subject in order}
    kinds |= {scope.kind for scope in assets_by_scope() if (project.home.store / folder_of(scope.kind)).exists()}
    names = [name for name in names if ASSETS[all_checks()[name][0]].scope.kind in {"symbol", *kinds}]
    for name, faults in check_faults(root, names).items():
        evaluation = check_evaluation(project, name, faults)
        context.log_event(evaluation)  # type: ignore[arg-type]
        if evaluation.description:
            context.log.warning(f"{name}: {evaluation.description}")


def _data_span(project: Project, subject: Subject) -> Span | None:
    """The span from the first stored day of a symbol or group to its last."""
    store, days = SymbolStore(project.home, *subject), list[str]()
    for table in (asset.tables[0] for asset in ASSETS.values() if asset.scope.by_date):
        shards = store.shards(table)
        days += [day for shard in {*shards[:1], *shards[-1:]} for day in store.ledger(table, shard)]
    return Span(*as_dates([min(days), max(days)])) if days else None


def _span_to_mark(recorder: Recorder, subject: Subject, result: RunResult) -> Span | None:
    """The dates on which a partition may be up to date, and not yet green."""
    if not recorder.trusted:
        return _data_span(recorder.project, subject)
    written = {date for name in ASSETS for date in result.changed.get((subject, name), ())} - {WHOLE}
    return Span(*as_dates([min(written), max(written)])) if written else None


def _statuses(instance: dg.DagsterInstance, project: Project, asset: Asset, keys: list[str]) -> dict[str, str]:
    found = keys and instance.get_status_by_partition(project.key(asset.name), keys, project.partitions(asset.scope))
    return {key: status.value for key, status in (found or {}).items() if status}


def _to_mark(
    recorder: Recorder, root: Context, selection: Selection, result: RunResult
) -> dict[Subject, list[tuple[Asset, str]]]:
    instance, project = recorder.context.instance, recorder.project
    subjects = usable_subjects(project.settings)
    marks: dict[Subject, list[tuple[Asset, str]]] = defaultdict(list)
    # In a closed history no data will come for the other dates, so that they are done as well.
    closed = not project.settings.automation.live_feeds
    closed &= len(project.dates_in(Span())) * len(subjects) <= MOST_MARKED_EMPTY
    spans = {subject: Span() if closed else _span_to_mark(recorder, subject, result) for subject in subjects}
    # Only where the record may be behind is it worth asking what else is up to date.
    unsure = () if recorder.trusted and not closed else subjects
    sound = {subject for subject in unsure if not read_state(root.of(*subject).store).errors}
    for asset in (asset for assets in project.partitioned_assets.values() for asset in assets):
        candidates: dict[str, tuple[Subject, str]] = {}
        for subject in (own for own in subjects if own.kind == asset.scope.kind):
            written = result.changed.get((subject, asset.name))
            fresh = subject in sound and asset.name in root.of(*subject).once(fresh_steps)
            if asset.name in result.failed.get(subject, ()) or (written is None and not fresh):
                continue
            marks[subject] += [(asset, date) for date in sorted(written or ())]
            span, dates = spans[subject], [WHOLE]
            if asset.scope.by_date:
                dates = project.dates_in(span if fresh else span.within(selection.span)) if span else []
            for date in (date for date in dates if date not in (written or ())):
                candidates[project.partition_key(subject, date)] = subject, date
        if recorder.trusted:
            done = instance.get_materialized_partitions(project.key(asset.name)) if candidates else set()
        else:
            done = {
                key for key, own in _statuses(instance, project, asset, list(candidates)).items() if own != "FAILED"
            }
        for key, (subject, date) in candidates.items():
            if key not in done:
                marks[subject].append((asset, date))
    return marks


def _mark_failed(
    context: dg.OpExecutionContext,
    project: Project,
    scope: Scope,
    assets: list[Asset],
    order: list[Subject],
    selection: Selection,
    result: RunResult,
) -> None:
    """Give the failed partitions runs that fail at once. A range takes in all between its ends, so neighbours share."""

    def failed_assets(subject: Subject) -> list[Asset]:
        return [
            asset for asset in assets if subject.kind == scope.kind and asset.name in result.failed.get(subject, ())
        ]

    for failed, group in ((failed, list(group)) for failed, group in groupby(order, failed_assets) if failed):
        spans = [span for subject in group if (span := _data_span(project, subject))]
        dates = project.dates_in(Span.covering(spans).within(selection.span)) if spans else []
        dates = (dates or project.dates_in(Span())[-1:])[-max(1, MOST_MARKED_FAILED // len(result.failed)) :]
        first, last = (dates[0], dates[-1]) if scope.by_date else (WHOLE, WHOLE)
        ends = [project.partition_key(subject, date) for subject in group for date in (first, last)]
        statuses = (_statuses(context.instance, project, asset, ends) for asset in failed)
        if all(own.get(key) == "FAILED" for own in statuses for key in ends):
            continue
        errors = result.error_lines([subject.name for subject in group])
        job = asset_definitions(project).resolve_job_def(project.job_name(scope))
        job = job.get_subset(asset_selection={project.key(asset.name) for asset in failed}, asset_check_selection=set())
        show_failure(context, job, errors, {RANGE_START: ends[0], RANGE_END: ends[-1]})
