"""The tables of VaR and ES for several days, of symbols and of portfolios."""

from hfvol_dagster.models.columns import MODEL
from hfvol_dagster.risk.horizon_columns import HORIZON_BACKTEST_COLUMNS, HORIZON_RISK_COLUMNS
from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import PORTFOLIO_NAME, SYMBOL, Table
from hfvol_dagster.store.tables.portfolio_risk import PORTFOLIO_RISK

_OF_SYMBOLS = {column.name: column for column in HORIZON_RISK_COLUMNS}
_OF_BOOKS = {column.name: column for column in PORTFOLIO_RISK.columns}


def _named(columns: dict[str, Column], names: str) -> list[Column]:
    return [columns[name] for name in names.split()]


HORIZON_RISK = Table(
    "horizon_risk",
    "Value at risk and expected shortfall for each of [risk] horizons, as log returns over the whole horizon.",
    (SYMBOL, MODEL, *HORIZON_RISK_COLUMNS),
    key="origin",
)
HORIZON_BACKTESTS = Table(
    "horizon_backtests",
    "Tests of horizon_risk against every known return over the horizon. They allow for the overlap.",
    (SYMBOL, MODEL, *HORIZON_RISK_COLUMNS[:2], *HORIZON_BACKTEST_COLUMNS),
)
PORTFOLIO_HORIZON_RISK = Table(
    "portfolio_horizon_risk",
    "A portfolio's value at risk and expected shortfall for each of [risk] horizons, with the origin's weights.",
    (
        *_named(_OF_BOOKS, "portfolio model method level origin"),
        *_named(_OF_SYMBOLS, "target volatility value_at_risk expected_shortfall"),
        *_named(_OF_BOOKS, "value_at_risk_money expected_shortfall_money degrees_of_freedom status shock_scale"),
        *_named(_OF_SYMBOLS, "event event_scale horizon"),
    ),
    key="origin",
)
PORTFOLIO_HORIZON_BACKTESTS = Table(
    "portfolio_horizon_backtests",
    "Tests of portfolio_horizon_risk against what each origin's weights returned over the horizon.",
    (PORTFOLIO_NAME, *_named(_OF_BOOKS, "model method level"), *HORIZON_BACKTEST_COLUMNS),
)
