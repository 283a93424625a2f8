"""The job that the sensor and the schedule launch. It is `hfvol run`: the assets get runs of their own from it.

The partitions to run are known only once the new files are read, which takes too long for a sensor.
"""

import time
from functools import partial

import dagster as dg
from pydantic import Field

from hfvol_dagster.config import load_settings
from hfvol_dagster.config.operations import AutomationOptions
from hfvol_dagster.defs.assets import check_result
from hfvol_dagster.defs.launch import launch
from hfvol_dagster.defs.liveness import alive
from hfvol_dagster.defs.sqlite import reusing_connections
from hfvol_dagster.errors import HfvolError, may_pass
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.driver import WHOLE_RUN, Driver
from hfvol_dagster.pipeline.stages import CHECKS, STAGES
from hfvol_dagster.pipeline.update import update
from hfvol_dagster.pipeline.watching import look_at
from hfvol_dagster.store.format import open_store

UPDATE_JOB, UPDATE_OP = "update", "run_what_is_stale"
# On a failed run whose errors lie in the files or the settings, so that trying again would change nothing.
NEEDS_MENDING = "hfvol/needs_mending"


class UpdateConfig(dg.Config):
    symbols: list[str] = Field([], description="Only these, and those that have one as their market. Empty for all.")
    fetch: bool = Field(False, description="Whether to fetch first, as `hfvol fetch` does.")
    settled_before: float | None = Field(
        None, description="Leave files changed after this, in seconds since 1970. Unset, wait to see which still grow."
    )


def run_config(**config: object) -> dict[str, object]:
    return {"ops": {UPDATE_OP: {"config": config}}}


def update_job(home: Home) -> dg.JobDefinition:
    @dg.op(name=UPDATE_OP)
    def run_what_is_stale(context: dg.OpExecutionContext, config: UpdateConfig) -> None:
        with alive(home, context.run.run_id), reusing_connections(home):
            errors, worth_retrying = _attempt(context, config, home)
            if errors:
                if not worth_retrying:
                    context.instance.add_run_tags(context.run.run_id, {NEEDS_MENDING: "true"})
                raise dg.Failure("\n".join(errors), allow_retries=False)

    @dg.job(name=UPDATE_JOB, executor_def=dg.in_process_executor)
    def job() -> None:
        """Reads new files and materializes what is stale, through to the reports."""
        run_what_is_stale()

    return job


def _attempt(context: dg.OpExecutionContext, config: UpdateConfig, home: Home) -> tuple[list[str], bool]:
    """All errors of the update, and whether any of them may pass."""
    try:
        settings = load_settings(home)
        open_store(home)
    except HfvolError as error:
        return [str(error)], may_pass(error)
    with Driver(home, settings) as driver:
        try:
            _update(context, config, driver)
        except HfvolError as error:
            driver.fail(WHOLE_RUN, [str(error)])
            driver.may_pass |= may_pass(error)
    return driver.error_lines(), driver.may_pass


def _update(context: dg.OpExecutionContext, config: UpdateConfig, driver: Driver) -> None:
    settings = driver.settings
    fetch_errors = _fetch(context, driver) if config.fetch else {}
    driver.settled_before = config.settled_before or _wait_for_quiet(driver)
    chosen = settings.with_dependents(config.symbols or settings.names)
    update(driver, chosen, list(STAGES.values()), partial(launch, context.instance, driver))
    for symbol, errors in fetch_errors.items():
        driver.fail(symbol, errors)
    for warning in driver.warnings:
        context.log.warning(warning)
    done = ", ".join(f"{name} {count:,}" for name, count in driver.recomputed.items() if count)
    context.log.info(f"Recomputed: {done or 'nothing'}.")
    _check_the_present(context, driver)


def _fetch(context: dg.OpExecutionContext, driver: Driver) -> dict[str, list[str]]:
    from hfvol_dagster.fetch import fetch_all

    fetched = fetch_all(driver.home, driver.settings)
    for symbol, result in fetched.items():
        context.log.info(f"{symbol}: {result.summary}")
        for notice in result.notices:
            context.log.warning(f"{symbol}: {notice}")
    return {symbol: result.errors for symbol, result in fetched.items()}


def _wait_for_quiet(driver: Driver) -> float:
    """Returns the moment by which a file must have last changed, once young files have had time to show they grow."""
    now, quiet = time.time(), driver.settings.automation.quiet_seconds
    driver.settled_before = now - quiet
    if not any(look_at(driver.work(symbol))[1] for symbol in driver.settings.symbols):
        return now - quiet
    time.sleep(quiet)
    return now


def _check_the_present(context: dg.OpExecutionContext, driver: Driver) -> None:
    """For every symbol, since a feed that has stopped makes nothing stale and so gets no run of its asset."""
    names = [name for name, (_, check) in CHECKS.items() if check.of_the_present]
    accounts = {work.symbol: account for work, account in driver.run([], list(driver.settings.symbols), checks=names)}
    for name in names:
        result = check_result(name, {symbol: account.faults.get(name, []) for symbol, account in accounts.items()})
        assert result.asset_key is not None
        context.instance.report_runless_asset_event(
            dg.AssetCheckEvaluation(
                result.asset_key, name, result.passed, result.metadata, None, result.severity, result.description
            )
        )
        if result.description:
            context.log.warning(f"{name}: {result.description}")


def daily_schedule(options: AutomationOptions, job: dg.JobDefinition) -> dg.ScheduleDefinition:
    hour, minute = map(int, options.daily_at.split(":"))
    return dg.ScheduleDefinition(
        name="daily",
        description="Fetches, materializes what is stale, and checks that every feed is live.",
        job=job,
        cron_schedule=f"{minute} {hour} * * *",
        execution_timezone=options.timezone,
        run_config=run_config(fetch=True),
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
