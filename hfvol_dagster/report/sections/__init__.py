"""The sections of a symbol's page."""

from hfvol_dagster.report.blocks import Section
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.sections import betas, facts, forecasts, provenance, quality, risk, volatility
from hfvol_dagster.report.study import Study


def sections(study: Study, choice: Choice) -> list[Section]:
    return [
        quality.quality(study),
        volatility.volatility(study),
        facts.facts(study),
        forecasts.forecasts(study, choice),
        risk.risk(study, choice),
        betas.betas(study),
        provenance.provenance(study),
    ]
