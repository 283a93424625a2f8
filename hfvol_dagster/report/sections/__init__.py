"""The sections of a symbol's page, in a risk committee's order."""

from hfvol_dagster.report import answers
from hfvol_dagster.report.blocks import Answer, Section
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.horizons import several_days
from hfvol_dagster.report.results import Results
from hfvol_dagster.report.sections import betas, facts, forecasts, path, provenance, quality, returns, risk, volatility


def sections(results: Results, choice: Choice) -> list[Section]:
    trust = Answer(choice.model or "None yet", None, [answers.trust(choice)])
    return [
        *returns.track_record(results.measures, results.risk, choice),
        path.path(results, choice),
        *several_days(choice.horizons),
        quality.faults(answers.faults(results)),
        quality.quality(results),
        Section("trust", "Which model to trust?", "", answer=trust),
        risk.risk(results, choice),
        forecasts.forecasts(results, choice),
        volatility.volatility(results),
        facts.facts(results),
        betas.betas(results),
        provenance.provenance(results),
    ]
