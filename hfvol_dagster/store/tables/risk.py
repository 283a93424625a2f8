"""The tables of a symbol's VaR and ES, and of their backtests."""

from hfvol_dagster.models.columns import MODEL
from hfvol_dagster.risk import BACKTEST_COLUMNS, RECENT_DAYS, RISK_COLUMNS
from hfvol_dagster.risk.days import UNTESTED_COLUMNS
from hfvol_dagster.store.table import SYMBOL, Table

RISK_FORECASTS = Table(
    "risk_forecasts",
    "One-day value at risk and expected shortfall, as log returns.",
    (SYMBOL, MODEL, *RISK_COLUMNS),
    key="origin",
)
RISK_BACKTESTS = Table(
    "risk_backtests",
    "Tests of each model's VaR and ES against every known close-to-close return.",
    (SYMBOL, MODEL, *RISK_COLUMNS[:2], *BACKTEST_COLUMNS),
)
RECENT_RISK_BACKTESTS = Table(
    "recent_risk_backtests",
    f"The tests of risk_backtests on the last {RECENT_DAYS} of its days, or on all where there are fewer.",
    RISK_BACKTESTS.columns,
)
UNTESTED_DAYS = Table(
    "untested_days",
    "The days whose move no backtest can see, with the reason.",
    (SYMBOL, *UNTESTED_COLUMNS),
)
