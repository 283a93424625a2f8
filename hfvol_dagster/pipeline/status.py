"""What is fresh, stale, missing or failed, and why. Reads, and changes nothing."""

from collections import Counter
from dataclasses import dataclass, field

from hfvol_dagster.pipeline.intake import survey
from hfvol_dagster.pipeline.labels import labelled
from hfvol_dagster.pipeline.notices import notices, some_of
from hfvol_dagster.pipeline.records import FileRecord, file_records
from hfvol_dagster.pipeline.runner import INTAKE, failures
from hfvol_dagster.pipeline.stage import NOT_COMPUTED, Stage
from hfvol_dagster.pipeline.stages import STAGES, stages_until
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.report.words import counted


@dataclass
class AssetStatus:
    state: str
    """fresh, stale, missing, failed, or empty where the data gives the asset nothing to compute."""
    fresh: int = 0
    stale: int = 0
    missing: int = 0
    why: list[str] = field(default_factory=list)


@dataclass
class SymbolStatus:
    assets: dict[str, AssetStatus] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def symbol_status(work: Work) -> SymbolStatus:
    found, failed = survey(work), failures(work.store)
    unread = [record.file for record in found.to_read]
    source_errors = [*map(str, found.errors), *failed.get(INTAKE, [])]
    status = SymbolStatus(errors=list(dict.fromkeys(source_errors)), notices=notices(work))
    if gone := [old.file for old in found.gone if not old.version_of]:
        status.notices.append(f"Gone from disk, with their data kept: {some_of(gone)}.")
    regrouped = not unread and not found.deselected and _regrouped(work, [*found.unchanged, *found.gone])
    for stage in STAGES.values():
        waits = [f"waits for {name}" for name in stage.upstream if status.assets[name].state in ("stale", "missing")]
        if stage.reads_sources:
            waits += [f"new or changed: {some_of(unread)}"] if unread else []
            waits += [f"no longer in the settings: {old.file}" for old in found.deselected if not found.errors]
            waits += ["the sources' order or label changed"] if regrouped else []
        if stage.reads_other_symbols and work.market and _prices_are_stale(work.market):
            waits.append(f"waits for {work.market.symbol}")
        lacks_market = stage.reads_other_symbols and not work.settings.market
        status.assets[stage.name] = asset = _asset_status(work, stage, [] if lacks_market else waits[:1])
        if lacks_market and asset.state == "empty":
            asset.why = ["no market is set"]
        status.errors += failed.get(stage.name, [])
        if stage.name in failed or (source_errors and not stage.upstream):
            asset.state, asset.why = "failed", ["see the error below"]
    return status


def _regrouped(work: Work, records: list[FileRecord]) -> bool:
    known = file_records(work.store)
    before, after = (
        [(r.file, r.source, r.label) for r in listed] for listed in (known, labelled(work, records, known, []))
    )
    return before != after


def _prices_are_stale(work: Work) -> bool:
    found = survey(work)
    plans = (plan for stage in stages_until("clean_prices") for plan in stage.plan(work).values())
    return bool(found.to_read or found.deselected) or any(plan.due or plan.obsolete for plan in plans)


def _asset_status(work: Work, stage: Stage, waits: list[str]) -> AssetStatus:
    plans = stage.plan(work).values()
    due = {key: reason for plan in plans for key, reason in plan.due.items()}
    due |= {key: "no longer wanted" for plan in plans for key in plan.obsolete}
    fresh = {key for plan in plans for key in plan.fresh} - set(due)
    reasons = Counter(due.values())
    missing = reasons[NOT_COMPUTED]
    why = [f"{reason} ({counted(count, stage.unit[:-1])})" for reason, count in reasons.items()] + waits
    if not why:
        state = "fresh" if fresh else "empty"
    else:
        state = "missing" if missing == len(due) and not (fresh and waits) else "stale"
    return AssetStatus(state, len(fresh), len(due) - missing, missing, why)
