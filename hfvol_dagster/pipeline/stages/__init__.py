"""The stages, in an order in which they can run."""

from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.pipeline.stage import Check, Stage
from hfvol_dagster.pipeline.stages.beta_forecasts import BetaForecasts
from hfvol_dagster.pipeline.stages.clean_prices import CleanPrices
from hfvol_dagster.pipeline.stages.evaluation import ForecastEvaluation
from hfvol_dagster.pipeline.stages.forecasts import Forecasts
from hfvol_dagster.pipeline.stages.raw_ticks import RawTicks
from hfvol_dagster.pipeline.stages.realized_betas import RealizedBetas
from hfvol_dagster.pipeline.stages.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.stages.reports import Reports
from hfvol_dagster.pipeline.stages.risk import RiskBacktests, RiskForecasts
from hfvol_dagster.pipeline.stages.stylized_facts import StylizedFacts

STAGES: dict[str, Stage] = {
    stage.name: stage
    for stage in (
        RawTicks(),
        CleanPrices(),
        RealizedMeasures(),
        RealizedBetas(),
        StylizedFacts(),
        BetaForecasts(),
        Forecasts(),
        ForecastEvaluation(),
        RiskForecasts(),
        RiskBacktests(),
        Reports(),
    )
}
CHECKS: dict[str, tuple[Stage, Check]] = {
    check.name: (stage, check) for stage in STAGES.values() for check in stage.checks
}


def stages_until(last: str | None) -> list[Stage]:
    """The named stage and all that it needs; every stage if none is named."""
    if last is not None and last not in STAGES:
        raise SettingsError(f'"{last}" is not an asset', suggestion(last, STAGES))
    needed = {last} if last else set(STAGES)
    for stage in reversed(STAGES.values()):
        if stage.name in needed:
            needed.update(stage.upstream)
    return [stage for stage in STAGES.values() if stage.name in needed]
