"""From a portfolio's results to its page."""

from typing import Any

from hfvol_dagster.pipeline.asset import PORTFOLIO, Check, Input
from hfvol_dagster.pipeline.assets.outside_inputs import MEMBER_EVENT_INPUTS
from hfvol_dagster.pipeline.assets.portfolios.covariance_evaluation import CovarianceEvaluation
from hfvol_dagster.pipeline.assets.portfolios.covariance_forecasts import CovarianceForecasts
from hfvol_dagster.pipeline.assets.portfolios.member_returns import MemberReturns
from hfvol_dagster.pipeline.assets.portfolios.portfolio_backtests import PortfolioBacktests
from hfvol_dagster.pipeline.assets.portfolios.portfolio_horizon_backtests import PortfolioHorizonBacktests
from hfvol_dagster.pipeline.assets.portfolios.portfolio_horizon_risk import PortfolioHorizonRisk
from hfvol_dagster.pipeline.assets.portfolios.portfolio_returns import PortfolioReturns
from hfvol_dagster.pipeline.assets.portfolios.portfolio_risk import PortfolioRisk
from hfvol_dagster.pipeline.assets.portfolios.realized_covariances import RealizedCovariances
from hfvol_dagster.pipeline.assets.reports import PageAsset, page_missing, page_notices
from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.pipeline.notices import book_results
from hfvol_dagster.report.choice import Choice
from hfvol_dagster.report.page import PORTFOLIO_REPORT_VERSION, render_portfolio
from hfvol_dagster.report.portfolio.answers import headline
from hfvol_dagster.report.verdict import Row
from hfvol_dagster.store.tables.portfolio_reports import (
    PORTFOLIO_BREACHES,
    PORTFOLIO_PROVISIONAL_RISK,
    PORTFOLIO_REPORTS,
)
from hfvol_dagster.version import __version__


class PortfolioReports(PageAsset):
    name = "portfolio_reports"
    description = "One self-contained HTML page for each portfolio."
    scope = PORTFOLIO
    inputs = (
        Input(MemberReturns),
        Input(PortfolioReturns),
        Input(RealizedCovariances),
        Input(CovarianceForecasts),
        Input(CovarianceEvaluation),
        Input(PortfolioRisk),
        Input(PortfolioBacktests),
        Input(PortfolioHorizonRisk),
        Input(PortfolioHorizonBacktests),
        *MEMBER_EVENT_INPUTS,
    )
    tables = (PORTFOLIO_REPORTS, PORTFOLIO_PROVISIONAL_RISK, PORTFOLIO_BREACHES)
    unit = "portfolio"
    version = PORTFOLIO_REPORT_VERSION
    checks = (Check("portfolio_page_exists", "The page is in the reports folder.", page_missing(PORTFOLIO_REPORTS)),)

    def settings(self, context: Context) -> Any:
        return __version__, context.portfolio, context.portfolio.holdings_digest

    def input_digests(self, context: Context) -> Any:
        if (results := context.once(book_results)) is None:
            return None
        members = [
            (name, own.settings.calendar, own.first_price, own.simulated, own.serious_notices)
            for name, own in results.members.items()
        ]
        events = {
            (name, event, own.settings.forecast.horizons): dates.tolist()
            for name, own in results.members.items()
            for event, dates in own.events.items()
        }
        shown = members, list(events.items()), results.currencies, results.days_per_year, page_notices(context)
        # No stored input knows the calendars' days ahead, on which these two depend.
        provisional = results.choice.wait and (results.choice.wait, results.choice.tails)
        return super().input_digests(context), shown, provisional

    def page(self, context: Context) -> tuple[str, Row, Choice]:
        results, notices = context.once(book_results), page_notices(context)
        assert results is not None
        return render_portfolio(results, notices), headline(results, notices), results.choice
