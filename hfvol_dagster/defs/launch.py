"""Runs planned partitions in this process, recorded in the home's instance like any run from the UI."""

import os
from collections.abc import Iterator, Sequence
from itertools import groupby

import dagster as dg

from hfvol_dagster.defs import BY_DATE_JOB, BY_SYMBOL_JOB, build_definitions
from hfvol_dagster.defs.instance import events_held_open, open_instance
from hfvol_dagster.defs.partitions import RANGE_END, RANGE_START, covered_dates, date_key, symbol_key, sync_symbols
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.work import Span

QUIET_CONSOLE = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def launch(driver: Driver, stages: Sequence[Stage], stale: dict[str, Span | None]) -> None:
    job_name = BY_DATE_JOB if stages[0].by_date else BY_SYMBOL_JOB
    job = build_definitions(driver.home, driver.settings, driver).resolve_job_def(job_name)
    # Otherwise Dagster announces every partition of a range, stale or not, at some 15 ms each.
    os.environ.setdefault("DAGSTER_EMIT_PARTITION_SUBSET_IN_PLANNED_EVENTS", "1")
    with open_instance(driver.home) as instance, events_held_open(driver.home):
        order = sync_symbols(instance, driver.home, driver.settings.names)
        for symbols, first, last in _ranges(driver, order, stale, stages[0].by_date):
            result = job.execute_in_process(
                run_config=QUIET_CONSOLE,
                instance=instance,
                raise_on_error=False,
                asset_selection=[dg.AssetKey(stage.name) for stage in stages],
                tags={RANGE_START: first, RANGE_END: last},
            )
            for event in result.get_step_failure_events():
                error = event.step_failure_data.error
                if error and not event.step_failure_data.user_failure_data:
                    cause = (error.cause or error).message.strip()
                    driver.fail(symbols[0], [f"Dagster run {result.run_id} failed: {cause}"])
            if not result.success and not any(driver.errors.get(symbol) for symbol in symbols):
                raise KeyboardInterrupt


def _ranges(
    driver: Driver, order: list[str], stale: dict[str, Span | None], by_date: bool
) -> Iterator[tuple[list[str], str, str]]:
    """A range is every symbol between two by every date between two, so each run of neighbours gets its own."""
    options = driver.settings.partitions
    covered = covered_dates(driver.home, options)
    for is_stale, group in groupby(order, key=stale.__contains__):
        symbols = list(group)
        first, last = symbol_key(symbols[0]), symbol_key(symbols[-1])
        if is_stale and by_date:
            spans = [stale[symbol] or covered for symbol in symbols]
            span = Span(min(span.first for span in spans), max(span.last for span in spans)).within(covered)
            yield symbols, f"{date_key(span.first, options)}|{first}", f"{date_key(span.last, options)}|{last}"
        elif is_stale:
            yield symbols, first, last
