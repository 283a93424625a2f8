"""From a symbol's results to its page."""

from dataclasses import replace
from typing import Any
from urllib.parse import urlparse

import polars as pl

from hfvol_dagster.pipeline.asset import Check, Input, ShardPlan, SummaryAsset
from hfvol_dagster.pipeline.assets.beta_forecasts import BetaForecasts
from hfvol_dagster.pipeline.assets.forecast_evaluation import ForecastEvaluation
from hfvol_dagster.pipeline.assets.forecasts import Forecasts
from hfvol_dagster.pipeline.assets.realized_betas import RealizedBetas
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.assets.risk_backtests import RiskBacktests
from hfvol_dagster.pipeline.assets.risk_forecasts import RiskForecasts
from hfvol_dagster.pipeline.assets.stylized_facts import StylizedFacts
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.notices import graded_notices, notices
from hfvol_dagster.report import REPORT_TABLES, REPORT_VERSION, Results, headline, render_report
from hfvol_dagster.report.address import report_url
from hfvol_dagster.report.choice import choose
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.files import write_text
from hfvol_dagster.store.shards import WHOLE
from hfvol_dagster.store.tables import REALIZED_MEASURES, REPORTS
from hfvol_dagster.version import __version__


def _page_missing(context: Context) -> list[str]:
    page = context.home.report(context.name)
    return [str(page)] if context.store.shards(REPORTS) and not page.exists() else []


def _notices(context: Context) -> list[Notice]:
    stale = f"This report was made on stale inputs ({context.stale_inputs}). `hfvol run` brings them up to date."
    return [Notice(stale, Severity.GRAVE)] * bool(context.stale_inputs) + graded_notices(context)


class Reports(SummaryAsset):
    name = "reports"
    description = "One self-contained HTML page for each symbol."
    inputs = (
        Input(RealizedMeasures),
        Input(RealizedBetas),
        Input(BetaForecasts),
        Input(StylizedFacts),
        Input(Forecasts),
        Input(ForecastEvaluation),
        Input(RiskForecasts),
        Input(RiskBacktests),
    )
    tables = (REPORTS,)
    version = REPORT_VERSION
    checks = (Check("page_exists", "The page is in the reports folder.", _page_missing),)

    def settings(self, context: Context) -> Any:
        return __version__, context.settings

    def input_digests(self, context: Context) -> Any:
        if not context.store.shards(REALIZED_MEASURES):
            return None
        return [context.store.ledger_digest(table) for table in REPORT_TABLES], _notices(context)

    def plan(self, context: Context) -> dict[str, ShardPlan]:
        plans = super().plan(context)
        if WHOLE in plans and plans[WHOLE].fresh and _page_missing(context):
            plans[WHOLE] = replace(plans[WHOLE], fresh=set(), due={WHOLE: "the page was deleted"})
        return plans

    def figures(self, context: Context) -> dict[str, Any]:
        rows = context.store.read(REPORTS).drop("symbol", "path").to_dicts()
        url = urlparse(report_url(context.home, context.home_settings.execution, context.name))
        page = {"report": url, "report path": context.home.report(context.name)}
        return page | rows[0] | {"notices": "\n".join(notices(context)) or "none"} if rows else {}

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        results, page = Results(context.store, context.settings, _notices(context)), context.home.report(context.name)
        choice = choose(results)
        write_text(page, render_report(results, choice))
        row = headline(results, choice) | {"path": context.home.relative(page)}
        return {REPORTS.name: frame_of([row], REPORTS.columns)}
