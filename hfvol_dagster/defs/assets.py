"""The assets and their checks, made from the stages.

Stages that share partitions are one op. Dagster would skip every symbol's later steps after one symbol's failure, and
this way only that symbol's are skipped.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg

from hfvol_dagster.calendars import dates_between
from hfvol_dagster.defs.metadata import columns_metadata, partition_metadata
from hfvol_dagster.defs.partitions import RANGE_END, RANGE_START, SYMBOLS, reload_hint, span_of, symbol_key, symbol_of
from hfvol_dagster.pipeline.driver import Driver
from hfvol_dagster.pipeline.notices import some_of
from hfvol_dagster.pipeline.runner import describe, finish
from hfvol_dagster.pipeline.stage import Check, Stage
from hfvol_dagster.pipeline.stages import STAGES, stages_until
from hfvol_dagster.pipeline.work import Outcome, Span, Work

DRIVER = "driver"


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


def assets_for(name: str, stages: Sequence[Stage], partitions: dg.PartitionsDefinition) -> dg.AssetsDefinition:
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
        requested, dates = _requested(context, driver, partitions)
        span = Span(dates[min(dates)].first, dates[max(dates)].last) if dates else None
        symbols = driver.usable(requested)
        for stage in stages:
            if dg.AssetKey(stage.name) in context.selected_asset_keys:
                if not stage.upstream and not driver.planned:
                    driver.read_sources(symbols)
                    if hint := reload_hint(driver.home, partitions):
                        context.log.warning(hint)
                if stage.reads_other_symbols and not driver.planned:
                    needed = stages_until(stage.name)[:-1]
                    selected = [other for other in needed if dg.AssetKey(other.name) in context.selected_asset_keys]
                    driver.prepare_markets(selected, symbols, span)
                for work, result in driver.run(stage, symbols, span):
                    yield from _materializations(stage, work, result.outcome, dates, driver.planned)
            for check in stage.checks:
                if dg.AssetCheckKey(dg.AssetKey(stage.name), check.name) in context.selected_asset_check_keys:
                    yield _checked(driver, stage, check, symbols, span)
        if not driver.planned:
            _publish(context, driver)
        errors = [f"{symbol}: {error}" for symbol in requested for error in driver.errors.get(symbol, [])]
        # A planned run has reported its unreadable files already, and fails only for a step of its own.
        steps = {(symbol, stage.name) for symbol in symbols for stage in stages}
        if errors and (not driver.planned or steps & driver.failed_steps):
            raise dg.Failure("\n".join(errors), allow_retries=False)

    return assets


def _publish(context: dg.AssetExecutionContext, driver: Driver) -> None:
    """Within the step, because Dagster calls a run successful whatever goes wrong after its last step."""
    try:
        remarks = finish(driver.home, driver.settings)
    except Exception as error:
        raise dg.Failure(describe(error, driver.home, "publishing"), allow_retries=False) from None
    for remark in remarks:
        context.log.warning(remark)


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


def _materializations(
    stage: Stage, work: Work, outcome: Outcome, dates: dict[str, Span], planned: bool
) -> Iterator[dg.AssetMaterialization]:
    """An event for each partition. A backfill fails unless fresh partitions get one too; a planned run spares them."""
    key = symbol_key(work.symbol)
    if not stage.by_date:
        if outcome.touched or not planned:
            yield dg.AssetMaterialization(stage.name, partition=key, metadata=partition_metadata(stage, work, outcome))
        return
    entries = work.store.entries(stage.tables[0])
    known, edges = (
        entries.keys() | outcome.touched,
        (min(outcome.touched, default=""), max(outcome.touched, default="")),
    )
    for date, span in dates.items():
        days = {str(day) for day in dates_between(span.first, span.last)} & known
        # Partitions without data between those with, such as weekends, would otherwise show as holes.
        between = not days and edges[0] < date < edges[1]
        if days & outcome.touched or between or not planned:
            metadata = partition_metadata(stage, work, outcome, {day: entries[day] for day in days & entries.keys()})
            partition = dg.MultiPartitionKey({"date": date, SYMBOLS: key})
            yield dg.AssetMaterialization(stage.name, partition=partition, metadata=metadata)


def _checked(driver: Driver, stage: Stage, check: Check, symbols: list[str], span: Span | None) -> dg.AssetCheckResult:
    faults = {symbol: found for symbol in symbols if (found := driver.check(stage, check, symbol, span))}
    return dg.AssetCheckResult(
        asset_key=stage.name,
        check_name=check.name,
        passed=not faults,
        severity=dg.AssetCheckSeverity.WARN if check.warns else dg.AssetCheckSeverity.ERROR,
        description="; ".join(f"{symbol}: {some_of(found)}" for symbol, found in faults.items()) or None,
        metadata={"symbols checked": len(symbols), "faults": sum(map(len, faults.values()))},
    )
