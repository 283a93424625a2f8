"""Every table of the store: its columns, their comments, and how it is kept."""

from hfvol_dagster.store.table import Table
from hfvol_dagster.store.tables import (
    betas_and_facts,
    covariance_forecasts,
    covariances,
    diagnostics,
    evaluation,
    forecasts,
    horizons,
    jumps,
    measures,
    outside,
    portfolio_reports,
    portfolio_returns,
    portfolio_risk,
    reports,
    risk,
    ticks,
)

# In the order of the manual. A view's column takes its comment from the first table that has one of its name.
_MODULES = (
    ticks,
    measures,
    betas_and_facts,
    forecasts,
    evaluation,
    risk,
    reports,
    outside,
    jumps,
    horizons,
    diagnostics,
    portfolio_returns,
    covariances,
    covariance_forecasts,
    portfolio_risk,
    portfolio_reports,
)
TABLES = tuple(
    {own.name: own for module in _MODULES for own in vars(module).values() if isinstance(own, Table)}.values()
)
