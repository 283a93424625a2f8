"""From a symbol's results to its page."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from urllib.parse import urlparse

import numpy as np
import polars as pl

from hfvol_dagster.calendars import as_days
from hfvol_dagster.outside import have_ended
from hfvol_dagster.pipeline.asset import Check, Input, ShardPlan, SummaryAsset
from hfvol_dagster.pipeline.assets.beta_forecasts import BetaForecasts
from hfvol_dagster.pipeline.assets.forecast_evaluation import ForecastEvaluation
from hfvol_dagster.pipeline.assets.forecasts import Forecasts
from hfvol_dagster.pipeline.assets.horizon_backtests import HorizonBacktests
from hfvol_dagster.pipeline.assets.horizon_risk import HorizonRisk
from hfvol_dagster.pipeline.assets.outside_inputs import OUTSIDE_INPUTS
from hfvol_dagster.pipeline.assets.realized_betas import RealizedBetas
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.assets.risk_backtests import RiskBacktests
from hfvol_dagster.pipeline.assets.risk_forecasts import RiskForecasts
from hfvol_dagster.pipeline.assets.stylized_facts import StylizedFacts
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.notices import graded_notices, notices
from hfvol_dagster.pipeline.outside import outside_of
from hfvol_dagster.report import REPORT_TABLES, REPORT_VERSION, Results, headline, render_report
from hfvol_dagster.report.address import report_url
from hfvol_dagster.report.choice import Choice, choose
from hfvol_dagster.report.index import recent_column
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.schema import conform, frame_of
from hfvol_dagster.store.files import write_text
from hfvol_dagster.store.shards import WHOLE
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES
from hfvol_dagster.store.tables.reports import BREACHES, PROVISIONAL_RISK, REPORTS
from hfvol_dagster.version import __version__


def page_missing(table: Table) -> Callable[[Context], list[str]]:
    """A check that the page is there, where this table has its row."""

    def faults(context: Context) -> list[str]:
        page = context.home.report(*context.subject)
        return [str(page)] if context.store.shards(table) and not page.exists() else []

    return faults


def page_notices(context: Context) -> list[Notice]:
    stale = f"This report was made on stale inputs ({context.stale_inputs}). `hfvol run` brings them up to date."
    return [Notice(stale, Severity.GRAVE, kind="stale_inputs")] * bool(context.stale_inputs) + graded_notices(context)


def _outside_shown(context: Context) -> Any:
    """The outside inputs as far as a page can show them, so that a date far ahead leaves it fresh."""
    outside = context.once(outside_of)
    if not (outside.series or outside.events) or context.measures.is_empty():
        return None
    last = context.measures["date"][-1]
    series = {}
    for name, own in outside.series.items():
        known = own.dates <= np.datetime64(last) + 1
        series[name] = own.known_at, own.max_age_days, own.dates[known].tolist(), own.values[known].tolist()
    # A provisional VaR also knows whether the next day is the eve of an event.
    ahead, today = context.calendar.following([last], max(2, context.settings.forecast.horizons)), as_days([last])
    end = np.nanmax(np.append(ahead, today))
    return series, {
        name: (own[own <= end].tolist(), have_ended(own, today).item()) for name, own in outside.events.items()
    }


class PageAsset(SummaryAsset):
    """An HTML page, with tables of its headline figures, of any provisional VaR behind them, and of its breaches."""

    @abstractmethod
    def page(self, context: Context) -> tuple[str, Row, Choice]:
        """The HTML, the row of the first table, and what that was taken from."""

    def plan(self, context: Context) -> dict[str, ShardPlan]:
        plans = super().plan(context)
        if WHOLE in plans and plans[WHOLE].fresh and page_missing(self.tables[0])(context):
            plans[WHOLE] = replace(plans[WHOLE], fresh=set(), due={WHOLE: "the page was deleted"})
        return plans

    def figures(self, context: Context) -> dict[str, Any]:
        rows = context.store.read(self.tables[0]).drop(context.kind, "path").to_dicts()
        url = urlparse(report_url(context.home, context.home_settings.execution, *context.subject))
        page = {"report": url, "report path": context.home.report(*context.subject)}
        return page | rows[0] | {"notices": "\n".join(notices(context)) or "none"} if rows else {}

    def summarize(self, context: Context) -> dict[str, pl.DataFrame]:
        (text, row, choice), file = self.page(context), context.home.report(*context.subject)
        write_text(file, text)
        headlines, provisional, breaches = self.tables[:3]
        row |= recent_column(choice.record)
        risk = choice.record.risk if choice.record and choice.provisional else pl.DataFrame()
        return {
            headlines.name: frame_of([row | {"path": context.home.relative(file)}], headlines.columns),
            provisional.name: conform(risk, provisional.columns),
            breaches.name: conform(choice.record.breaches(row["value"]) if choice.record else [], breaches.columns),
        }


class Reports(PageAsset):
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
        Input(HorizonRisk),
        Input(HorizonBacktests),
        *OUTSIDE_INPUTS,
    )
    tables = (REPORTS, PROVISIONAL_RISK, BREACHES)
    version = REPORT_VERSION
    checks = (Check("page_exists", "The page is in the reports folder.", page_missing(REPORTS)),)

    def settings(self, context: Context) -> Any:
        return __version__, context.settings

    def input_digests(self, context: Context) -> Any:
        if not context.store.shards(REALIZED_MEASURES):
            return None
        # The forecasts' fingerprints cover their parameters too.
        tables = [context.store.ledger_digest(table) for table in REPORT_TABLES]
        return tables, page_notices(context), _outside_shown(context)

    def page(self, context: Context) -> tuple[str, Row, Choice]:
        results = Results(context.store, context.settings, page_notices(context), outside=context.once(outside_of))
        choice = choose(results)
        return render_report(results, choice), headline(results, choice), choice
