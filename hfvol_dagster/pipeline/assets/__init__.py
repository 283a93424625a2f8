"""One file for each asset key, with its inputs, tables, checks and computation. This one registers them."""

from hfvol_dagster.errors import SettingsError, suggestion
from hfvol_dagster.pipeline.asset import Asset
from hfvol_dagster.pipeline.assets.beta_forecasts import BetaForecasts
from hfvol_dagster.pipeline.assets.clean_prices import CleanPrices
from hfvol_dagster.pipeline.assets.event_dates import EventDates
from hfvol_dagster.pipeline.assets.forecast_evaluation import ForecastEvaluation
from hfvol_dagster.pipeline.assets.forecasts import Forecasts
from hfvol_dagster.pipeline.assets.horizon_backtests import HorizonBacktests
from hfvol_dagster.pipeline.assets.horizon_risk import HorizonRisk
from hfvol_dagster.pipeline.assets.intraday_jumps import IntradayJumps
from hfvol_dagster.pipeline.assets.intraday_returns import IntradayReturns
from hfvol_dagster.pipeline.assets.liquidity import Liquidity
from hfvol_dagster.pipeline.assets.outside_series import OutsideSeries
from hfvol_dagster.pipeline.assets.portfolios.covariance_evaluation import CovarianceEvaluation
from hfvol_dagster.pipeline.assets.portfolios.covariance_forecasts import CovarianceForecasts
from hfvol_dagster.pipeline.assets.portfolios.member_returns import MemberReturns
from hfvol_dagster.pipeline.assets.portfolios.portfolio_backtests import PortfolioBacktests
from hfvol_dagster.pipeline.assets.portfolios.portfolio_horizon_backtests import PortfolioHorizonBacktests
from hfvol_dagster.pipeline.assets.portfolios.portfolio_horizon_risk import PortfolioHorizonRisk
from hfvol_dagster.pipeline.assets.portfolios.portfolio_reports import PortfolioReports
from hfvol_dagster.pipeline.assets.portfolios.portfolio_returns import PortfolioReturns
from hfvol_dagster.pipeline.assets.portfolios.portfolio_risk import PortfolioRisk
from hfvol_dagster.pipeline.assets.portfolios.realized_covariances import RealizedCovariances
from hfvol_dagster.pipeline.assets.raw_ticks import RawTicks
from hfvol_dagster.pipeline.assets.realized_betas import RealizedBetas
from hfvol_dagster.pipeline.assets.realized_measures import RealizedMeasures
from hfvol_dagster.pipeline.assets.reports import Reports
from hfvol_dagster.pipeline.assets.residual_diagnostics import ResidualDiagnostics
from hfvol_dagster.pipeline.assets.risk_backtests import RiskBacktests
from hfvol_dagster.pipeline.assets.risk_forecasts import RiskForecasts
from hfvol_dagster.pipeline.assets.stylized_facts import StylizedFacts

# Each comes after its inputs.
ASSETS: dict[str, Asset] = {
    asset.name: asset
    for asset in (
        OutsideSeries(),
        EventDates(),
        RawTicks(),
        CleanPrices(),
        RealizedMeasures(),
        IntradayReturns(),
        IntradayJumps(),
        RealizedBetas(),
        Liquidity(),
        StylizedFacts(),
        BetaForecasts(),
        Forecasts(),
        ForecastEvaluation(),
        RiskForecasts(),
        RiskBacktests(),
        HorizonRisk(),
        HorizonBacktests(),
        ResidualDiagnostics(),
        Reports(),
        MemberReturns(),
        PortfolioReturns(),
        RealizedCovariances(),
        CovarianceForecasts(),
        CovarianceEvaluation(),
        PortfolioRisk(),
        PortfolioBacktests(),
        PortfolioHorizonRisk(),
        PortfolioHorizonBacktests(),
        PortfolioReports(),
    )
}


def assets_until(last: str | None, kind: str | None = None) -> list[str]:
    """The name of an asset and of all that it needs, in order; of every asset if none is named.

    With `kind`, only those about symbols, or about that kind of group.
    """
    if last is not None and last not in ASSETS:
        raise SettingsError(f'"{last}" is not an asset', suggestion(last, ASSETS))
    needed = {last} if last else set(ASSETS)
    for asset in reversed(ASSETS.values()):
        if asset.name in needed:
            needed.update(read.asset.name for read in asset.inputs)
    return [name for name, asset in ASSETS.items() if name in needed and kind in (None, asset.scope.kind)]
