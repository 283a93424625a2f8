"""The sections of a symbol's page."""

from hfvol_dagster.report.blocks import Section
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.horizons import several_days
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.sections import betas, facts, forecasts, provenance, quality, risk, volatility


def sections(results: Results, choice: Choice) -> list[Section]:
    return [
        quality.quality(results),
        volatility.volatility(results),
        facts.facts(results),
        forecasts.forecasts(results, choice),
        risk.risk(results, choice),
        *several_days(choice.horizons),
        betas.betas(results),
        provenance.provenance(results),
    ]
