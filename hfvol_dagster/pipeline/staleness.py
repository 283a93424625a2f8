"""Says why results are out of date, in words and with the days. It changes no result."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace

from hfvol_dagster.pipeline.asset import Asset, ShardPlan
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.intake import preview
from hfvol_dagster.pipeline.ingest.labels import labelled
from hfvol_dagster.pipeline.ingest.survey import Survey, survey
from hfvol_dagster.pipeline.state import INGEST, fresh_steps, read_state
from hfvol_dagster.report.words import counted, some_of
from hfvol_dagster.store.records import file_records
from hfvol_dagster.store.shards import WHOLE

# More than this is not parsed merely to name the days.
PREVIEW_BYTES = 256 * 2**20
SAME_VALUES = "the same values in other lines"


@dataclass
class Sources:
    """How a symbol's files differ from what it has taken in."""

    context: Context
    """To plan with. Where the changed files were previewed, it sees them as a run would."""
    found: Survey = field(default_factory=Survey)
    changes: list[str] = field(default_factory=list)
    previewed: bool = False


@contextmanager
def looking_at_sources(context: Context, with_preview: bool) -> Iterator[Sources]:
    """Yield how a symbol's files have changed.

    With a preview, changed files are parsed, unless they are large, a run is at work or the home is read-only.
    """
    found, known = survey(context), file_records(context.store)
    sources = Sources(context, found)
    if unread := [record.file for record in found.to_read]:
        sources.changes.append(f"new or changed: {some_of(unread)}")
    if not found.errors:
        sources.changes += [f"no longer in the settings: {old.file}" for old in found.deselected]
    if not unread and not found.deselected:
        now = labelled(context, [*found.unchanged, *found.gone], known, [])
        if [(r.file, r.source, r.labels, r.contracts) for r in known] != [
            (r.file, r.source, r.labels, r.contracts) for r in now
        ]:
            sources.changes.append("the sources' files, order or label changed")
    with ExitStack() as stack:
        if with_preview and known and sources.changes and sum(r.status[0] for r in found.to_read) <= PREVIEW_BYTES:
            # A lock that is held raises an OSError too.
            with suppress(OSError):
                stack.enter_context(context.store.lock(blocking=False))
                intake, sources.context = preview(context), replace(context)
                sources.context.files = [(r, context.parsed(r.key)) for r in intake.records if not r.replaced]
                found.errors, sources.previewed = intake.errors, True
        yield sources


def due_keys(asset: Asset, sources: Sources, plans: dict[str, ShardPlan]) -> dict[str, str]:
    """The keys that a run would compute or delete, in order, with the reason."""
    due = {key: reason for plan in plans.values() for key, reason in plan.due.items()}
    due |= {key: "no longer wanted" for plan in plans.values() for key in plan.obsolete}
    # A row that is added or deleted gives all later ones another line, which only their values can tell.
    for shard, plan in plans.items() if sources.previewed and asset.reads_sources else ():
        stored = sources.context.store.ledger(asset.tables[0], shard)
        if keys := sorted(key for key in plan.due if "content" in stored.get(key, {})):
            notes = asset.compute(sources.context, shard, keys).notes
            due |= {key: SAME_VALUES for key in keys if notes[key]["content"] == stored[key]["content"]}
    return dict(sorted(due.items()))


def causes(asset: Asset, due: dict[str, str]) -> list[str]:
    """Each reason with its days, such as "inputs changed (1 day): 2024-01-05"."""
    keys = defaultdict(list)
    for key, reason in due.items():
        keys[reason].append(key)
    found = []
    for reason, own in keys.items():
        cause = f"{reason} ({counted(len(own), asset.unit)})"
        days = ", ".join(own) if len(own) <= 5 else f"{own[0]} to {own[-1]}"
        found.append(cause if own == [WHOLE] or reason == SAME_VALUES else f"{cause}: {days}")
    return found


def failed_members(context: Context, asset: Asset) -> Iterator[tuple[str, str]]:
    """The members of a group whose last run failed in what the asset reads of them, each with its first error.

    A member with an unreadable file still has results, from its other files, but they lack that file's days.
    """
    for read in (read for read in asset.inputs if context.kind != "symbol" and not read.asset.scope.is_outside):
        for other in read.others(context):
            assets = [ASSETS[name] for name in assets_until(read.asset.name, other.kind)]
            steps = {INGEST, *(own.name for own in assets), *(check.name for own in assets for check in own.checks)}
            errors = [error for step, own in other.once(_errors).items() if step in steps for error in own]
            yield from ((other.name, error) for error in errors[:1])


def failed_members_of(context: Context) -> list[str]:
    """The names of the `failed_members` of any of a group's assets."""
    assets = (ASSETS[name] for name in assets_until(None, context.kind))
    return sorted({name for asset in assets for name, _ in failed_members(context, asset)})


def _errors(context: Context) -> dict[str, list[str]]:
    return read_state(context.store).errors


def stale_others(context: Context, asset: Asset) -> Iterator[str]:
    """What the asset waits for among the other symbols or groups that it reads."""
    yield from (f"waits for {name} (its last run failed: {error})" for name, error in failed_members(context, asset))
    for read in asset.inputs:
        for other in (other for other in read.others(context) if other.subject != context.subject):
            names = assets_until(read.asset.name, other.kind)
            if reason := why_stale(other.over(context.span), names, other.once(fresh_steps)):
                yield f"waits for {other.subject.label} ({reason})"


def why_stale(context: Context, names: Sequence[str], fresh: Collection[str], with_preview: bool = False) -> str | None:
    """Why the first stale one of these assets is stale on the context's dates, or None. `fresh` steps are trusted."""
    with ExitStack() as stack:
        sources = Sources(context)
        if INGEST not in fresh and any(ASSETS[name].reads_sources for name in names):
            sources = stack.enter_context(looking_at_sources(context, with_preview))
        for asset in (ASSETS[name] for name in names if name not in fresh):
            if sources.changes and (not sources.previewed or not asset.scope.by_date):
                break
            own = causes(asset, due_keys(asset, sources, asset.plan(sources.context)))
            if reasons := own or list(stale_others(context, asset)):
                return f"{asset.name}: {'; '.join([*reasons, *sources.changes])}"
        return f"files: {'; '.join(sources.changes)}" if sources.changes else None
