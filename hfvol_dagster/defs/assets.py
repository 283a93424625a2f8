"""The assets and their checks, made from the stages.

Stages that share partitions are one op. Dagster would skip every symbol's later steps after one symbol's failure, and
this way only that symbol's are skipped.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg

from hfvol_dagster.config import Settings, load_settings
from hfvol_dagster.defs.liveness import alive
from hfvol_dagster.defs.metadata import columns_metadata, materializations
from hfvol_dagster.defs.partitions import (
    RANGE_END,
    RANGE_START,
    SYMBOL_PARTITIONS,
    SYMBOLS,
    reload_hint,
    span_of,
    symbol_date_partitions,
    symbol_of,
)
from hfvol_dagster.defs.sqlite import reusing_connections
from hfvol_dagster.errors import HfvolError
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.notices import some_of
from hfvol_dagster.pipeline.planning import Stale
from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.stages import CHECKS, STAGES, stages_until
from hfvol_dagster.pipeline.work import Span
from hfvol_dagster.store.format import open_store

DRIVER = "driver"
BY_DATE_JOB, BY_SYMBOL_JOB = "measure", "forecast"


def asset_definitions(home: Home, settings: Settings, given: Driver | None = None) -> dg.Definitions:
    """The one graph that the UI, the daemon and the command line all run. A planned run brings its own driver."""

    @dg.resource(description="Reads hfvol.toml when a run starts.")
    def driver(context: dg.InitResourceContext) -> Iterator[Driver]:
        current = load_settings(home)
        open_store(home)
        assert context.run is not None
        with alive(home, context.run.run_id), reusing_connections(home), Driver(home, current) as own:
            try:
                yield own
            finally:
                # For a run that was cancelled before its step could publish. Otherwise there is nothing left to do.
                own.publish()

    stages = list(STAGES.values())
    daily = _assets("by_date", [s for s in stages if s.by_date], symbol_date_partitions(home, settings.partitions))
    whole = _assets("by_symbol", [s for s in stages if not s.by_date], SYMBOL_PARTITIONS)
    return dg.Definitions(
        assets=[daily, whole],
        jobs=[
            dg.define_asset_job(BY_DATE_JOB, [daily], description="From source files to daily measures."),
            dg.define_asset_job(BY_SYMBOL_JOB, [whole], description="From daily measures to reports."),
        ],
        resources={DRIVER: given or driver},
        # One process for a run, since starting another costs more than most steps.
        executor=dg.in_process_executor,
    )


def _spec(stage: Stage, partitions: dg.PartitionsDefinition) -> dg.AssetSpec:
    def mapping(upstream: str) -> dg.PartitionMapping | None:
        if not STAGES[upstream].by_date or (stage.by_date and not stage.reads_other_symbols):
            return None
        with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
            if stage.by_date:
                # An asset cannot depend on another twice, so this stands for the symbol and its market.
                return dg.MultiPartitionMapping(
                    {"date": dg.DimensionPartitionMapping("date", dg.IdentityPartitionMapping())}
                )
            return dg.MultiToSingleDimensionPartitionMapping(partition_dimension_name=SYMBOLS)

    return dg.AssetSpec(
        stage.name,
        deps=[dg.AssetDep(name, partition_mapping=mapping(name)) for name in stage.upstream],
        description=stage.description,
        metadata=columns_metadata(stage),
        # With several groups, the lineage page opens on closed boxes instead of the assets.
        group_name="hfvol",
        kinds={"polars", "duckdb"},
        partitions_def=partitions,
        skippable=True,
    )


def _assets(name: str, stages: Sequence[Stage], partitions: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=name,
        specs=[_spec(stage, partitions) for stage in stages],
        check_specs=[
            dg.AssetCheckSpec(check.name, asset=stage.name, description=check.description)
            for stage in stages
            for check in stage.checks
        ],
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={DRIVER},
    )
    def assets(context: dg.AssetExecutionContext) -> Iterator[Any]:
        driver: Driver = getattr(context.resources, DRIVER)
        try:
            yield from _execute(context, driver, stages, partitions)
        except HfvolError as error:
            driver.halt = error
            raise dg.Failure(str(error), allow_retries=False) from None

    return assets


def _execute(
    context: dg.AssetExecutionContext, driver: Driver, stages: Sequence[Stage], partitions: dg.PartitionsDefinition
) -> Iterator[dg.AssetMaterialization | dg.AssetCheckResult]:
    requested, dates = _requested(context, driver, partitions)
    span = Span.covering(dates.values()) if dates else None
    selected = [stage for stage in stages if dg.AssetKey(stage.name) in context.selected_asset_keys]
    if driver.planned:
        symbols = requested = [name for name in requested if driver.stale.get(name, Stale()).needs(stages[0])]
    else:
        symbols = driver.usable(requested)
        if selected and not selected[0].upstream:
            driver.read_sources(symbols)
            if hint := reload_hint(driver.home, partitions):
                context.log.warning(hint)
        if any(stage.reads_other_symbols for stage in selected):
            driver.prepare_markets(
                [stage for stage in selected if stage in stages_until("clean_prices")], symbols, span
            )
    faults: dict[str, dict[str, list[str]]] = {key.name: {} for key in context.selected_asset_check_keys}
    for work, account in driver.run(selected, symbols, span, faults):
        for name, outcome in account.outcomes.items():
            yield from materializations(STAGES[name], work, outcome, dates, driver)
        for name, found in account.faults.items():
            faults[name][work.symbol] = found
    yield from (check_result(name, faults[name]) for name in CHECKS if name in faults)
    if not driver.planned:
        # Within the step, because Dagster calls a run successful whatever goes wrong after its last step.
        driver.publish()
        for warning in driver.warnings:
            context.log.warning(warning)
    # A planned run has reported its unreadable files already, and fails only for a step of its own.
    steps = {(symbol, stage.name) for symbol in symbols for stage in stages}
    if (errors := driver.error_lines(requested)) and (not driver.planned or steps & driver.failed_steps):
        raise dg.Failure("\n".join(errors), allow_retries=False)


def _requested(
    context: dg.AssetExecutionContext, driver: Driver, partitions: dg.PartitionsDefinition
) -> tuple[list[str], dict[str, Span]]:
    """The run's symbols, and its date partitions. A run of checks alone has no partitions, and takes all."""
    if not (context.has_partition_key or context.has_partition_key_range):
        return driver.settings.names, {}
    if not isinstance(partitions, dg.MultiPartitionsDefinition):
        return [symbol_of(key) for key in context.partition_keys], {}
    pairs = [key.split("|") for key in _multi_keys(context, partitions)]
    dates = {date: span_of(partitions, date) for date in sorted({date for date, _ in pairs})}
    return list(dict.fromkeys(symbol_of(key) for _, key in pairs)), dates


def _multi_keys(context: dg.AssetExecutionContext, partitions: dg.MultiPartitionsDefinition) -> Sequence[str]:
    """A job's backfill also tags each run with its very first partition, and `partition_keys` then gives only that."""
    tags = context.run.tags
    if RANGE_START not in tags:
        return context.partition_keys
    with dg.partition_loading_context(dynamic_partitions_store=context.instance):
        return partitions.get_partition_keys_in_range(dg.PartitionKeyRange(tags[RANGE_START], tags[RANGE_END]))


def check_result(name: str, by_symbol: dict[str, list[str]]) -> dg.AssetCheckResult:
    stage, check = CHECKS[name]
    faults = {symbol: found for symbol, found in sorted(by_symbol.items()) if found}
    return dg.AssetCheckResult(
        asset_key=stage.name,
        check_name=name,
        passed=not faults,
        severity=dg.AssetCheckSeverity.WARN if check.warns else dg.AssetCheckSeverity.ERROR,
        description="; ".join(f"{symbol}: {some_of(found)}" for symbol, found in faults.items()) or None,
        metadata={"symbols checked": len(by_symbol), "faults": sum(map(len, faults.values()))},
    )
