"""One file for each asset key, with its inputs, tables, checks and computation. This one registers them.

`by_date`, `by_origin`, `previous_close`, `outside_files` and `outside_inputs` are helpers, and no assets.

These have a fingerprint for each day, made from:

- `raw_ticks`: the files' rows around that day; for futures, those of its contract. A day whose values come out the
  same makes nothing else stale.
- `clean_prices`: the day's raw values and hours. `liquidity` adds what the files' layouts say of trades and volumes.
- `realized_measures`: the day's clean prices and the previous close; at a roll, the new contract's rows of that day.
- `intraday_returns`: the day's clean prices. `intraday_jumps`: its returns with those of the 13 weeks before.
- `realized_betas` and `realized_covariances`: that day's clean prices of each symbol. A month's beta goes with its
  last day.

These have one for each model and origin, made from:

- `forecasts`, `risk_forecasts`: a chain over all days up to the origin, and the outside inputs in its window.
- `covariance_forecasts`: a chain over the members' returns and matrices up to the origin.
- `portfolio_risk`: a chain over those forecasts and returns, and that origin's weights.
- `horizon_risk`, `portfolio_horizon_risk`: that origin's one-day fingerprint, and the days and events in its horizon.

`outside_series` and `event_dates` have one for each section, from its files' sizes and times. The others have one for
each symbol or portfolio, from the fingerprints of what they read.
"""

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
from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables import TABLES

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


def all_tables() -> dict[str, Table]:
    """Every table of the store by its name, with those that an asset declares in its own file."""
    return {table.name: table for table in (*TABLES, *(own for asset in ASSETS.values() for own in asset.tables))}
