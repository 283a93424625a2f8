"""Runs planned partitions in this process, recorded in the home's instance like any run from the UI."""

import os
import uuid
from collections.abc import Sequence
from itertools import groupby

import dagster as dg

from hfvol_dagster.defs.assets import BY_DATE_JOB, BY_SYMBOL_JOB, asset_definitions
from hfvol_dagster.defs.liveness import alive, fail_dead_runs
from hfvol_dagster.defs.partitions import RANGE_END, RANGE_START, covered_dates, date_key, symbol_key, sync_symbols
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.work import Span

QUIET_CONSOLE = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
MOST_RUNS = 3


def launch(instance: dg.DagsterInstance, driver: Driver, stages: Sequence[Stage], stale: Sequence[str]) -> None:
    by_date = stages[0].by_date
    job = asset_definitions(driver.home, driver.settings, driver).resolve_job_def(
        BY_DATE_JOB if by_date else BY_SYMBOL_JOB
    )
    # Otherwise Dagster announces every partition of a range, stale or not, at some 15 ms each.
    os.environ.setdefault("DAGSTER_EMIT_PARTITION_SUBSET_IN_PLANNED_EVENTS", "1")
    fail_dead_runs(instance, driver.home)
    # A beta waits for its market's prices only within one run.
    together = by_date and any(driver.settings.symbols[symbol].market in stale for symbol in stale)
    for symbols in _neighbours(sync_symbols(instance, driver.home, driver.settings.names), set(stale), together):
        run_id = str(uuid.uuid4())
        with alive(driver.home, run_id):
            result = job.execute_in_process(
                run_config=QUIET_CONSOLE,
                instance=instance,
                raise_on_error=False,
                asset_selection=[dg.AssetKey(stage.name) for stage in stages],
                tags=dict(zip((RANGE_START, RANGE_END), _range(driver, symbols, by_date), strict=True)),
                run_id=run_id,
            )
        if driver.halt:
            raise driver.halt
        for event in result.get_step_failure_events():
            error = event.step_failure_data.error
            if error and not event.step_failure_data.user_failure_data and "Interrupt" not in (error.cls_name or ""):
                raise RuntimeError(f"Dagster run {run_id} failed: {(error.cause or error).message.strip()}")
        if not result.success and not any(
            event.step_failure_data.user_failure_data for event in result.get_step_failure_events()
        ):
            raise KeyboardInterrupt


def _neighbours(order: list[str], stale: set[str], together: bool) -> list[list[str]]:
    """A range takes in every symbol between two, and a failed run shows its whole range as failed.

    So each run of stale neighbours gets its own, unless that would be many.
    """
    groups = [list(group) for is_stale, group in groupby(order, key=stale.__contains__) if is_stale]
    return groups if len(groups) <= MOST_RUNS and not together else [[symbol for group in groups for symbol in group]]


def _range(driver: Driver, symbols: list[str], by_date: bool) -> tuple[str, str]:
    first, last = symbol_key(symbols[0]), symbol_key(symbols[-1])
    if not by_date:
        return first, last
    options = driver.settings.partitions
    covered = covered_dates(driver.home, options)
    span = Span.covering([driver.stale[symbol].dates or covered for symbol in symbols]).within(covered)
    return f"{date_key(span.first, options)}|{first}", f"{date_key(span.last, options)}|{last}"
