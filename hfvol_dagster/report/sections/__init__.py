"""The sections of a symbol's page, in a risk committee's order."""

from hfvol_dagster.report.blocks import Section
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.horizons import several_days
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.sections import (
    betas,
    facts,
    forecasts,
    path,
    provenance,
    quality,
    returns,
    risk,
    trust,
    volatility,
)


def sections(results: Results, choice: Choice) -> list[Section]:
    return [
        *returns.track_record(results.measures, results.risk, choice),
        path.path(results, choice),
        *several_days(choice.horizons),
        quality.faults(results.notices),
        quality.quality(results),
        trust.trust(choice),
        risk.risk(results, choice),
        forecasts.forecasts(results, choice),
        volatility.volatility(results),
        facts.facts(results),
        betas.betas(results),
        provenance.provenance(results),
    ]
