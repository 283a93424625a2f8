"""A run: plan, then ingest, compute and check wave by wave, then publish. This is the only place with that order."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace

from hfvol_dagster.config import Settings
from hfvol_dagster.errors import SettingsError, is_retryable
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Context, Subject
from hfvol_dagster.pipeline.figures import Figures
from hfvol_dagster.pipeline.ingest.intake import preview
from hfvol_dagster.pipeline.messages import describe
from hfvol_dagster.pipeline.planner import Selection, Task, all_subjects, plan_waves, stale_tasks, usable_subjects
from hfvol_dagster.pipeline.pool import Pool
from hfvol_dagster.pipeline.progress import log
from hfvol_dagster.pipeline.publish import publish_outputs
from hfvol_dagster.pipeline.staleness import failed_members_of
from hfvol_dagster.pipeline.state import INGEST
from hfvol_dagster.pipeline.task import TaskResult, run_task, run_year
from hfvol_dagster.report.words import some_of
from hfvol_dagster.store.dates import Span, period_of
from hfvol_dagster.store.format import open_store
from hfvol_dagster.store.integrity import lock_and_quarantine

# Stands for the symbol in errors that concern the run as a whole.
WHOLE_RUN = "the run"
# Damage may show first in an asset and then in publishing. Each round computes again what the last has set aside.
MOST_ROUNDS = 3


@dataclass
class RunResult:
    """What a run wrote, and what went wrong."""

    changed: dict[tuple[Subject, str], Counter[str]] = field(default_factory=dict)
    """For each asset that is now up to date on the run's dates, as in `TaskResult`."""
    failed: dict[Subject, set[str]] = field(default_factory=dict)
    """The assets that failed or were skipped. A file that cannot be read fails all, as each lacks its data."""
    errors: dict[str, list[str]] = field(default_factory=dict)
    """By the name of the symbol or group."""
    warnings: list[str] = field(default_factory=list)
    figures: dict[tuple[Subject, str, str], Figures] = field(default_factory=dict)
    """By asset and partition, as in `TaskResult`."""
    is_retryable: bool = False
    bad_settings: bool = False

    @property
    def recomputed(self) -> dict[str, int]:
        """The number of days, origins or symbols made anew, for every asset."""
        counts = dict.fromkeys(ASSETS, 0)
        for (_, name), partitions in self.changed.items():
            counts[name] += partitions.total()
        return counts

    def add_errors(self, name: str, errors: Iterable[str]) -> None:
        if known := list(dict.fromkeys([*self.errors.get(name, []), *errors])):
            self.errors[name] = known

    def add_exception(self, error: Exception, home: Home, doing: str) -> None:
        self.add_errors(WHOLE_RUN, [describe(error, home, doing)])
        self.is_retryable |= is_retryable(error)
        self.bad_settings |= isinstance(error, SettingsError)

    def error_lines(self, names: Collection[str] | None = None) -> list[str]:
        """The errors of these symbols or of all, and of the run as a whole."""
        named = (name for name in self.errors if names is None or name in names or name == WHOLE_RUN)
        return [f"{name}: {error}" for name in named for error in self.errors[name]]


OnDone = Callable[[Subject, RunResult], None]


def run(
    home: Home, settings: Settings, selection: Selection, on_done: OnDone = lambda subject, result: None
) -> RunResult:
    """Bring a selection up to date and publish. Errors are in the result, as one symbol's stop no other.

    `on_done` is called after each task, with the result so far.
    """
    result = RunResult()
    open_store(home)
    for _ in range(MOST_ROUNDS):
        result, met_damage = RunResult(result.changed, warnings=result.warnings), False
        _refuse_unusable(settings, selection, result)
        try:
            met_damage = _compute(home, settings, selection, result, on_done)
        except Exception as error:
            result.add_exception(error, home, "computing")
        finally:
            # Also after Ctrl-C, so that what was stored can be queried.
            met_damage |= _publish(home, settings, selection, result)
        if not met_damage:
            break
    result.warnings = list(dict.fromkeys(result.warnings))
    return result


def _refuse_unusable(settings: Settings, selection: Selection, result: RunResult) -> None:
    usable = set(usable_subjects(settings))
    for subject in all_subjects(settings) if selection.subjects is None else selection.subjects:
        if subject not in usable:
            error = settings.errors.get(subject, f'"{subject.name}" is not in hfvol.toml.')
            result.add_errors(subject.label, [str(error)])
            result.failed[subject], result.bad_settings = set(selection.assets), True


def _compute(home: Home, settings: Settings, selection: Selection, result: RunResult, on_done: OnDone) -> bool:
    """Run the tasks, wave by wave. Returns whether damaged files were met."""
    waves, met_damage = plan_waves(home, settings, selection), False
    total, done, blocked = sum(map(len, waves)), 0, dict[Subject, frozenset[str]]()
    with Pool(home, settings) as pool:
        for wave in waves:
            stale = {task.subject: task for task in stale_tasks(home, settings, wave)}
            for task in (task for task in wave if task.subject not in stale):
                done += 1
                _add_task_result(result, task, TaskResult({name: {} for name in task.assets}), selection)
            limit = pool.split_above(len(stale))
            tasks = [
                replace(task, failed=blocked.get(own, frozenset()), split_above=limit) for own, task in stale.items()
            ]
            for task, own in _results(pool, tasks, home):
                if own.met_damage:
                    met_damage = True
                    result.warnings += _quarantine_inputs(Context(home, "", settings).of(*task.subject))
                blocked[task.subject], done = task.failed.union(own.errors), done + 1
                _add_task_result(result, task, own, selection)
                _fail_with_members(result, task, Context(home, "", settings).of(*task.subject))
                log.info("%s: done, task %d of %d", task.subject.name, done, total, extra={"share": done / total})
                on_done(task.subject, result)
    return met_damage


def _results(pool: Pool, tasks: list[Task], home: Home) -> Iterator[tuple[Task, TaskResult]]:
    """Each task with its result, as they finish. One that is too large has its years done side by side first."""
    split: dict[Subject, tuple[Task, TaskResult]] = {}
    for task, own in pool.map(run_task, tasks):
        if isinstance(own, Exception):
            errors = {name: list[str]() for name in task.assets} | {task.assets[0]: [describe(own, home, "its task")]}
            yield task, TaskResult({}, errors, is_retryable=is_retryable(own))
        elif own.years:
            split[task.subject] = replace(task, split_above=math.inf), own
        else:
            yield task, own
    if not split:
        return
    counts: dict[tuple[Subject, str], Counter[str]] = defaultdict(Counter)
    for name in (name for name, asset in ASSETS.items() if asset.scope.by_date and not any(i.of for i in asset.inputs)):
        years = [
            replace(task, assets=(name,), span=period_of(f"{year:04}-01-01", "year").within(task.span))
            for task, first in split.values()
            for year in first.years * (name in task.assets)
        ]
        # The task that follows meets any error again, and records it.
        for task, changed in pool.map(run_year, years):
            counts[task.subject, name].update({} if isinstance(changed, Exception) else changed)
    for task, last in _results(pool, [task for task, _ in split.values()], home):
        last.warnings[:0] = split[task.subject][1].warnings
        for name, changed in last.changed.items():
            counts[task.subject, name].update(changed)
            last.changed[name] = counts[task.subject, name]
        yield task, last


def _quarantine_inputs(context: Context) -> list[str]:
    """Set aside the damaged files of the other symbols that a task read, which the task itself must leave alone."""
    assets = (asset for asset in ASSETS.values() if asset.scope.kind == context.kind)
    others = {other.subject: other for asset in assets for read in asset.inputs for other in read.others(context)}
    return [str(damage) for other in others.values() for damage in lock_and_quarantine(other.store)]


def _add_task_result(result: RunResult, task: Task, own: TaskResult, selection: Selection) -> None:
    for name, partitions in own.changed.items():
        result.changed.setdefault((task.subject, name), Counter()).update(partitions)
    result.figures |= {(task.subject, *partition): figures for partition, figures in own.figures.items()}
    if failed := set(selection.assets) if INGEST in own.errors else own.errors.keys() & ASSETS.keys():
        result.failed.setdefault(task.subject, set()).update(failed)
    result.add_errors(task.subject.label, (error for errors in own.errors.values() for error in errors))
    result.warnings += own.warnings
    result.is_retryable |= own.is_retryable


def _fail_with_members(result: RunResult, task: Task, context: Context) -> None:
    """Mark a group's task as failed if a member failed, since its results lack what that member lacks."""
    if failed := failed_members_of(context):
        result.failed.setdefault(task.subject, set()).update(task.assets)
        error = f"its member {some_of(failed)} failed, so its figures may lack days. Fix that first."
        result.add_errors(context.name, [error])


def _publish(home: Home, settings: Settings, selection: Selection, result: RunResult) -> bool:
    """Write the index and the warehouse. Returns whether damaged files were met."""
    log.info("publishing")
    whole = selection.span == Span() and set(selection.assets).issuperset(assets_until("reports", "symbol"))
    done = {own for own, name in result.changed if whole and name == "reports" and own.label not in result.errors}
    try:
        warnings, damage = publish_outputs(home, settings, done)
    except Exception as error:
        result.add_exception(error, home, "publishing")
        result.is_retryable = True
        return False
    result.warnings += [*map(str, damage), *warnings]
    return bool(damage)


def read_dates(home: Home, settings: Settings) -> list[str]:
    """Parse new files only to learn their dates, from which the partitions start. Returns the errors."""
    open_store(home)
    tasks = [Task(Subject(name), ("raw_ticks",)) for name in settings.symbols]
    errors = [f"{Subject(*subject).label}: {error}" for subject, error in settings.errors.items()]
    with Pool(home, settings) as pool:
        for task, own in pool.map(_preview, list(stale_tasks(home, settings, tasks)) if tasks else []):
            found = [describe(own, home, INGEST)] if isinstance(own, Exception) else own
            errors += [f"{task.subject.name}: {error}" for error in found]
    return errors


def _preview(context: Context, task: Task) -> list[str]:
    with context.store.lock():
        return [str(error) for error in preview(context).errors]
