"""Runs one task under its symbol's lock, in whichever process. A failure is recorded, and stops no other symbol."""

import datetime as dt
import math
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from hfvol_dagster.config.load import read_text
from hfvol_dagster.errors import DamageError, SettingsError, is_retryable
from hfvol_dagster.exchange_cache import save_exchange_hours
from hfvol_dagster.pipeline import state as states
from hfvol_dagster.pipeline.asset import Asset
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.assets.raw_ticks import rows_by_year
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.dirty import dirty_dates
from hfvol_dagster.pipeline.executor import execute
from hfvol_dagster.pipeline.figures import Figures, partition_figures
from hfvol_dagster.pipeline.ingest.intake import take_in
from hfvol_dagster.pipeline.ingest.rows import price_blocks
from hfvol_dagster.pipeline.messages import describe
from hfvol_dagster.pipeline.notices import notices, store_notices
from hfvol_dagster.pipeline.planner import Task
from hfvol_dagster.pipeline.staleness import stale_others, why_stale
from hfvol_dagster.pipeline.state import INGEST, State
from hfvol_dagster.report.words import some_of
from hfvol_dagster.store.dates import Span, as_dates, dates_of_shard, period_of
from hfvol_dagster.store.integrity import quarantine_corrupt_files, take_inventory
from hfvol_dagster.store.shards import WHOLE


@dataclass
class TaskResult:
    """What one task wrote, and what went wrong."""

    changed: dict[str, dict[str, int]] = field(default_factory=dict)
    """For each asset that is done: the partitions that were written, by first date, with the keys recomputed."""
    errors: dict[str, list[str]] = field(default_factory=dict)
    """By step or check. An asset that was skipped after another's failure has an empty list."""
    warnings: list[str] = field(default_factory=list)
    figures: dict[tuple[str, str], Figures] = field(default_factory=dict)
    """By asset and partition, for those that were written. They are made here, where the rows are still in memory."""
    years: list[int] = field(default_factory=list)
    """The years to split the task into, if it was too large."""
    met_damage: bool = False
    is_retryable: bool = False


def run_task(context: Context, task: Task) -> TaskResult:
    """Take in new files, bring the assets up to date, check them, and note the state for the next run."""
    result, store = TaskResult(), context.store
    with store.lock():
        if _was_forgotten(context):
            return result
        result.warnings += map(str, quarantine_corrupt_files(store))
        state, inputs = states.read_state(store), context.once(states.inputs_signature)
        fresh, were_fresh = (
            states.fresh_steps(context, state),
            states.fresh_steps(context, state, ignoring_sources=True),
        )
        store.summaries.update(state.summaries if state.has_settings(inputs) else {})
        _recall_members(context)
        others = {name: states.others_digest(context, ASSETS[name]) for name in assets_until(None, context.kind)}
        # After a kill, the next task must check what this one wrote.
        (store.folder / states.STATE_FILE).unlink(missing_ok=True)
        narrowed: dict[str, Span] = {}
        if INGEST in task.steps and (INGEST not in fresh or INGEST in state.errors):
            fresh.clear()
            with _step(context, result, INGEST):
                narrowed = _ingest(context, result, were_fresh)
                fresh.add(INGEST)
        if INGEST in task.steps and task.assets[0] not in fresh and task.split_above < math.inf:
            with suppress(Exception):
                result.years = _years_to_split(context, task, narrowed.get(task.assets[0], Span()))
        if result.years:
            # Without a state, the task that follows the years checks all that they wrote.
            take_inventory(store)
            return result
        written = _run_assets(context, task, result, fresh, narrowed)
        for name in list(result.changed):
            with _step(context, result, name):
                if errors := ASSETS[name].file_errors(context):
                    result.errors[name] = errors
                _check(ASSETS[name], context, written.get(name), state, result)
                for partition in result.changed[name]:
                    result.figures[name, partition] = partition_figures(ASSETS[name], context, partition)
        if not result.met_damage:
            with _step(context, result, "notices"):
                state.notices = notices(context)
                store_notices(context)
        tried = {*task.steps, "notices", *(check.name for name in result.changed for check in ASSETS[name].checks)}
        state.errors = {step: errors for step, errors in state.errors.items() if step not in tried}
        state.errors |= {step: errors for step, errors in result.errors.items() if errors}
        state.fresh = {} if result.met_damage else {step: others.get(step, "") for step in fresh}
        # These only spare the next run some work, and a full disk has been reported by the step that it stopped.
        with suppress(OSError):
            take_inventory(store)
            save_exchange_hours(context.home)
            state.signature = f"{inputs}:{states.stored_signature(context)}"
            state.summaries = store.summaries
            states.write_state(store, state)
    return result


def _recall_members(context: Context) -> None:
    """Load the summaries that the members' own tasks have made, so that their shards need not be opened."""
    reads = (read for name in assets_until(None, context.kind) for read in ASSETS[name].inputs)
    members = {own.subject: own for read in reads for own in read.others(context) if own.kind != context.kind}
    for member in members.values():
        if (state := states.read_state(member.store)).has_settings(member.once(states.inputs_signature)):
            member.store.summaries.update(state.summaries)


def _years_to_split(context: Context, task: Task, dirty: Span) -> list[int]:
    span = dirty.within(task.span)
    rows = {int(year): count for year, count in rows_by_year(context.once(price_blocks)).items()}
    years = [year for year in rows if span.first.year <= year <= span.last.year]
    return years if len(years) > 1 and sum(rows[year] for year in years) > task.split_above else []


def run_year(context: Context, task: Task) -> dict[str, int]:
    """Compute one asset within one year, beside the other years. A `run_task` must follow, and does the rest."""
    asset = ASSETS[task.assets[0]]
    with context.store.lock_year(task.span.first.year):
        plans = {shard: plan for shard, plan in asset.plan(context).items() if dates_of_shard(shard).meets(task.span)}
        # Deleting files is left to the task that keeps the inventory.
        changes = execute(asset, context, plans) if all(plan.wanted for plan in plans.values()) else {}
    return _by_partition(asset, context, changes)


def _was_forgotten(context: Context) -> bool:
    """Whether the symbol was removed since the run began, which would then bring it back."""
    if context.kind != "symbol" or context.store.folder.exists():
        return False
    with suppress(SettingsError, tomllib.TOMLDecodeError):
        text = read_text(context.home.settings_file)
        return text != context.home_settings.text and context.name not in tomllib.loads(text).get("symbols", {})
    return False


def _ingest(context: Context, result: TaskResult, were_fresh: set[str]) -> dict[str, Span]:
    """Take in the files. Returns the only dates on which the assets that were fresh may now be stale."""
    before = context.over(Span(last=dt.date.min))
    # Look now, as taking in a changed file deletes its earlier parse.
    known = bool(were_fresh) and all(parsed.exists() for _, parsed in before.files)
    if errors := take_in(context):
        result.errors[INGEST] = [str(error) for error in errors]
    dirty = dirty_dates(before, context) if known else Span()
    return {name: asset.dates_affected(dirty) for name, asset in ASSETS.items() if name in were_fresh}


def _run_assets(
    context: Context, task: Task, result: TaskResult, fresh: set[str], narrowed: dict[str, Span]
) -> dict[str, list[str]]:
    """Returns the keys written, for each asset that was not known to be fresh. Adds to `fresh` those that now are."""
    written: dict[str, list[str]] = {}
    warned = False
    for asset in (ASSETS[name] for name in task.assets):
        # A bad file blocks nothing: the good ones still count.
        if (task.failed.union(result.errors) - {INGEST}).intersection(states.steps_before(asset)):
            result.errors[asset.name] = []
            continue
        if asset.name in fresh:
            result.changed[asset.name] = {}
            continue
        with _step(context, result, asset.name):
            own = context if asset.scope.by_date else context.over(Span())
            before = assets_until(asset.name, context.kind)[:-1]
            for name in () if asset.scope.by_date else before:
                ASSETS[name].refuse_gaps(own)
            known = fresh | written.keys() if asset.scope.by_date else fresh
            own.stale_inputs = why_stale(own, before, known) or next(stale_others(own, asset), None)
            whole = not own.stale_inputs and own.span == Span()
            changes = execute(asset, own.over(narrowed.get(asset.name, Span())) if whole else own)
            written[asset.name], result.changed[asset.name] = list(changes), _by_partition(asset, context, changes)
            if changes and any(read.asset.name == asset.name for other in ASSETS.values() for read in other.inputs):
                context.forget_results()
            if own.stale_inputs and not warned:
                warned = True
                result.warnings.append(f"{context.name}: {asset.name} rests on stale inputs ({own.stale_inputs}).")
            if whole:
                fresh.update([asset.name, *before, INGEST])
    return written


def _by_partition(asset: Asset, context: Context, changes: dict[str, bool]) -> dict[str, int]:
    counts, grain = dict[str, int](), context.home_settings.partitions.grain
    for key, recomputed in changes.items():
        partition = str(period_of(key, grain).first) if asset.scope.by_date else WHOLE
        counts[partition] = counts.get(partition, 0) + recomputed
    return counts


def _check(asset: Asset, context: Context, written: list[str] | None, state: State, result: TaskResult) -> None:
    """Evaluate those of the asset's checks whose result may have changed, on the dates where it may have."""
    for check in (check for check in asset.checks if not check.always_evaluate):
        earlier = state.faults.get(check.name)
        if not (earlier is None or written or (written is not None if check.warns else earlier)):
            continue
        span = context.span if earlier is None and asset.scope.by_date else Span()
        if written and written != [WHOLE] and earlier == []:
            span = Span(*as_dates([min(written), max(written)]))
        state.faults[check.name] = found = check.faults(context.over(Span() if check.warns else span))
        # A broken table is an error of the run, though it stops nothing.
        if found and not check.warns:
            result.errors[check.name] = [f"{asset.name} fails its check at {some_of(found)}: {check.description}"]


@contextmanager
def _step(context: Context, result: TaskResult, name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        context.forget_results()
        result.changed.pop(name, None)
        result.errors[name] = [describe(error, context.home, name)]
        result.is_retryable |= is_retryable(error)
        if isinstance(error, DamageError):
            result.met_damage = True
            result.warnings += map(str, quarantine_corrupt_files(context.store, thorough=True))
