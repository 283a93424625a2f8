"""Value at risk and expected shortfall for one day and for several, and their backtests."""

from hfvol_dagster.risk.backtests import BACKTEST_COLUMNS, RECENT_DAYS, backtest, backtest_all
from hfvol_dagster.risk.coverage import binomial_test, kupiec_test
from hfvol_dagster.risk.days import forecasts_for_every_day, learning_set, risk_outcomes, untested_days
from hfvol_dagster.risk.diagnostics import autocorrelation_test, es_residuals, residual_tests
from hfvol_dagster.risk.forecast import RISK_COLUMNS, forecast_risk
from hfvol_dagster.risk.horizon_backtests import backtest_horizon, horizon_outcomes
from hfvol_dagster.risk.horizons import forecast_horizon_risk
from hfvol_dagster.risk.options import RiskOptions

__all__ = [
    "BACKTEST_COLUMNS",
    "RECENT_DAYS",
    "RISK_COLUMNS",
    "RiskOptions",
    "autocorrelation_test",
    "backtest",
    "backtest_all",
    "backtest_horizon",
    "binomial_test",
    "es_residuals",
    "forecast_horizon_risk",
    "forecast_risk",
    "forecasts_for_every_day",
    "horizon_outcomes",
    "kupiec_test",
    "learning_set",
    "residual_tests",
    "risk_outcomes",
    "untested_days",
]
