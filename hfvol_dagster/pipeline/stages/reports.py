"""From a symbol's results to its page."""

from dataclasses import replace
from typing import Any, ClassVar

import polars as pl

from hfvol_dagster import __version__
from hfvol_dagster.pipeline.notices import graded_notices
from hfvol_dagster.pipeline.stage import Check, ShardPlan
from hfvol_dagster.pipeline.stages.by_symbol import SummaryStage, table_digest
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.report import REPORT_TABLES, REPORT_VERSION, Study, headline, render_report
from hfvol_dagster.report.choice import choose
from hfvol_dagster.schema import frame_of
from hfvol_dagster.store.files import write_text
from hfvol_dagster.store.shards import WHOLE
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES
from hfvol_dagster.store.tables.reports import REPORTS


def _page_missing(work: Work) -> list[str]:
    page = work.home.report(work.symbol)
    return [str(page)] if work.store.shards(REPORTS) and not page.exists() else []


class Reports(SummaryStage):
    name = "reports"
    description = "One self-contained HTML page for each symbol."
    upstream = (
        "realized_measures",
        "realized_betas",
        "beta_forecasts",
        "stylized_facts",
        "forecasts",
        "forecast_evaluation",
        "risk_forecasts",
        "risk_backtests",
    )
    tables = (REPORTS,)
    version = REPORT_VERSION
    checks: ClassVar[tuple[Check, ...]] = (Check("page_exists", "The page is in the reports folder.", _page_missing),)

    def settings(self, work: Work) -> Any:
        return __version__, work.settings

    def inputs(self, work: Work) -> Any:
        if not work.store.shards(REALIZED_MEASURES):
            return None
        return [table_digest(work, table) for table in REPORT_TABLES], graded_notices(work)

    def plan(self, work: Work) -> dict[str, ShardPlan]:
        plans = super().plan(work)
        if WHOLE in plans and plans[WHOLE].fresh and _page_missing(work):
            plans[WHOLE] = replace(plans[WHOLE], fresh=set(), due={WHOLE: "the page was deleted"})
        return plans

    def summarize(self, work: Work) -> dict[str, pl.DataFrame]:
        study, page = Study(work.store, work.settings, graded_notices(work)), work.home.report(work.symbol)
        choice = choose(study)
        write_text(page, render_report(study, choice))
        row = headline(study, choice) | {"path": work.home.relative(page)}
        return {REPORTS.name: frame_of([row], REPORTS.columns)}
