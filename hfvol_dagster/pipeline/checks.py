"""The results of the checks over all symbols and groups, and the check `up_to_date`."""

import time
from dataclasses import replace

from hfvol_dagster.pipeline.asset import Check
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.ingest.watching import look_at
from hfvol_dagster.pipeline.messages import describe
from hfvol_dagster.pipeline.planner import all_subjects
from hfvol_dagster.pipeline.state import fresh_steps, others_digest, read_state, signature
from hfvol_dagster.pipeline.status import why_out_of_date
from hfvol_dagster.store.fingerprints import digest

Faults = dict[str, list[str]]
"""What a check found, by the name of the symbol or group."""

UP_TO_DATE = Check(
    "up_to_date",
    "No file, setting or code has changed since the results were computed, and no symbol or portfolio has failed.",
    lambda context: [],
    warns=True,
    always_evaluate=True,
)
# Finding a cause takes a plan, and a longer list would not be read.
MOST_NAMED = 20
# A file that changed more lately than this may still be growing, and is not parsed to name its days.
QUIET_SECONDS = 3


def all_checks() -> dict[str, tuple[str, Check]]:
    """Each check with the name of its asset, by its own name."""
    declared = {check.name: (name, check) for name, asset in ASSETS.items() for check in asset.checks}
    return declared | {UP_TO_DATE.name: ("reports", UP_TO_DATE)}


def check_faults(root: Context, names: list[str], afresh: bool = False) -> dict[str, Faults]:
    """What each of these checks finds. Unless `afresh`, that is what it found when its asset was last computed."""
    checks, found = all_checks(), {name: Faults() for name in names}
    for subject in all_subjects(root.home_settings):
        context = replace(root, name=subject.name, kind=subject.kind)
        remembered = read_state(context.store).faults
        for name in (name for name in names if name != UP_TO_DATE.name):
            asset, check = ASSETS[checks[name][0]], checks[name][1]
            if asset.scope.kind != subject.kind or subject.name not in asset.scope.subjects(root.home_settings):
                continue
            try:
                if afresh or check.always_evaluate:
                    found[name][subject.name] = check.faults(context)
                elif name in remembered:
                    found[name][subject.name] = remembered[name]
            except Exception as error:
                found[name][subject.name] = [describe(error, root.home, name)]
    if UP_TO_DATE.name in names:
        found[UP_TO_DATE.name] = stale_subjects(root, {}, with_preview=False) or {}
    return found


def stale_subjects(
    root: Context, known: dict[str, list[str]], with_preview: bool, seconds: float = float("inf")
) -> Faults | None:
    """Why each symbol or group is out of date, or None if `seconds` do not suffice to find out.

    `known` keeps the answers that took a plan, each after a digest of what it rests on, for the next call.
    """
    found, deadline, named = Faults(), time.monotonic() + seconds, 0
    for subject in all_subjects(root.home_settings):
        context, assets = root.of(*subject), assets_until(None, subject.kind)
        if context.settings_error:
            found[subject.label] = [str(context.settings_error)]
        elif not (state := read_state(context.store)).errors and fresh_steps(context, state).issuperset(assets):
            found[subject.label] = []
        elif named >= MOST_NAMED:
            found[subject.label] = ["may be stale too"]
        else:
            basis = digest(signature(context), [others_digest(context, ASSETS[name]) for name in assets], state.errors)
            if known.get(name := "/".join(subject), [""])[0] != basis:
                if time.monotonic() > deadline:
                    return None
                late = replace(context, settled_before=time.time() - QUIET_SECONDS)
                quiet = with_preview and not look_at(late)[1]
                reason = why_out_of_date(replace(context), with_preview=quiet)
                known[name] = [basis if quiet else "", *([reason] if reason else [])]
            found[subject.label] = known[name][1:]
            named += bool(found[subject.label])
    return found
