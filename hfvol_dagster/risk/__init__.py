"""One-day value at risk and expected shortfall, and their backtests."""

from hfvol_dagster.risk.backtests import BACKTEST_COLUMNS, backtest, binomial_test, kupiec_test
from hfvol_dagster.risk.forecast import RISK_COLUMNS, forecast_risk
from hfvol_dagster.risk.options import RiskOptions

__all__ = [
    "BACKTEST_COLUMNS",
    "RISK_COLUMNS",
    "RiskOptions",
    "backtest",
    "binomial_test",
    "forecast_risk",
    "kupiec_test",
]
