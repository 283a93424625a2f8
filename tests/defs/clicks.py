"""Launching from the UI, and the colours that it shows."""

from hfvol_dagster.config import load_settings
from hfvol_dagster.defs.project import Project
from hfvol_dagster.pipeline.assets import ASSETS

# Those that Dagster shows whatever the settings.
USUAL_ASSETS = [name for name, asset in ASSETS.items() if not (asset.scope.is_outside or asset.only_on_request)]


def materialize(page, server, dates, symbol=None, job="measure"):
    page.goto(f"{server.url}/locations/hfvol/jobs/{job}")
    page.get_by_role("button", name="Materialize all").click()
    dialog = page.get_by_role("dialog").filter(has_text="Launch runs to")
    if dates:
        dialog.get_by_role("textbox").first.fill(dates)
        dialog.get_by_role("textbox").first.press("Enter")
    if symbol:
        dialog.get_by_text("Select a partition or create one").click()
        page.get_by_role("menuitem").filter(has_text=symbol).click()
        dialog.get_by_text("Launch runs to").click()
    else:
        dialog.get_by_role("button", name="All", exact=True).last.click()
    dialog.get_by_role("button", name="Launch 1 run" if symbol else "Launch backfill").click()
    dialog.wait_for(state="hidden")


def colours(study, instance, asset, date=None):
    """Of each symbol's partition of an asset."""
    project = Project(study.home, load_settings(study.home))
    keys = {name: f"{date}|{name}" if date else name for name in project.settings.names}
    found = instance.get_status_by_partition(project.key(asset), keys.values(), project.partitions(ASSETS[asset].scope))
    names = {"MATERIALIZED": "green", "FAILED": "red", None: "grey"}
    return {name: names[getattr((found or {}).get(key), "value", None)] for name, key in keys.items()}
