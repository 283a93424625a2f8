"""What is fresh, stale, missing or failed, and why: for `hfvol status`, `hfvol show` and the check `up_to_date`."""

from contextlib import ExitStack
from dataclasses import dataclass, field

from hfvol_dagster.pipeline.asset import NOT_COMPUTED, Asset
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.messages import describe
from hfvol_dagster.pipeline.notices import notices
from hfvol_dagster.pipeline.staleness import (
    SAME_VALUES,
    Sources,
    causes,
    due_keys,
    looking_at_sources,
    stale_others,
    why_stale,
)
from hfvol_dagster.pipeline.state import INGEST, fresh_steps, read_state, steps_before
from hfvol_dagster.report.words import some_of
from hfvol_dagster.store.shards import WHOLE


@dataclass
class AssetStatus:
    state: str
    """fresh, stale, missing, failed, or empty where the data gives the asset nothing to compute."""
    fresh: int = 0
    stale: int = 0
    missing: int = 0
    why: list[str] = field(default_factory=list)
    days: list[str] = field(default_factory=list)
    """The days or origins whose results a run would change."""


@dataclass
class Status:
    assets: dict[str, AssetStatus] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def status_of(context: Context) -> Status:
    """The state of every asset of a symbol or group."""
    failed, status, sources = read_state(context.store).errors, Status(), Sources(context)
    with ExitStack() as stack:
        if context.kind == "symbol":
            sources = stack.enter_context(looking_at_sources(context, with_preview=True))
        status.notices = notices(context)
        source_errors = [*map(str, sources.found.errors), *failed.get(INGEST, [])]
        status.errors = list(dict.fromkeys([*source_errors, *(error for own in failed.values() for error in own)]))
        if gone := [old.file for old in sources.found.gone if not old.version_of]:
            status.notices.append(f"Gone from disk, with their data kept: {some_of(gone)}.")
        for asset in (ASSETS[name] for name in assets_until(None, context.kind)):
            inputs = (name for name in steps_before(asset) if name != INGEST)
            waits = [f"waits for {name}" for name in inputs if status.assets[name].state in ("stale", "missing")]
            waits = [*(sources.changes if asset.reads_sources and not waits else waits), *stale_others(context, asset)]
            status.assets[asset.name] = own = _asset_status(sources, asset, waits[:1])
            if asset.name in failed or (source_errors and not asset.inputs):
                own.state, own.why = "failed", ["see the error below"]
    return status


def _asset_status(sources: Sources, asset: Asset, waits: list[str]) -> AssetStatus:
    plans, unwanted = asset.plan(sources.context), asset.not_wanted(sources.context)
    due = due_keys(asset, sources, plans)
    fresh = {key for plan in plans.values() for key in plan.fresh} - set(due)
    missing, why = sum(reason == NOT_COMPUTED for reason in due.values()), causes(asset, due) + waits * (not unwanted)
    # A preview shows that the changed files give it nothing, as daily files give no ticks.
    if not why or (sources.previewed and not asset.inputs and not due and not fresh):
        return AssetStatus("fresh" if fresh else "empty", len(fresh), why=[unwanted] if unwanted else [])
    state = "missing" if missing == len(due) and not (fresh and waits) else "stale"
    days = [key for key, reason in due.items() if key != WHOLE and reason != SAME_VALUES]
    return AssetStatus(state, len(fresh), len(due) - missing, missing, why, days)


def why_out_of_date(context: Context, with_preview: bool) -> str | None:
    """The first reason why a symbol's or group's results are not those of its files and settings, or None."""
    if context.settings_error:
        return str(context.settings_error)
    try:
        failures = [error for own in read_state(context.store).errors.values() for error in own]
        stale = why_stale(context, assets_until(None, context.kind), context.once(fresh_steps), with_preview)
    except Exception as error:
        return describe(error, context.home, "looking for what is stale")
    return stale or (f"its last run failed: {failures[0]}" if failures else None)
