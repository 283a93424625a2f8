"""The table of a portfolio's realized covariances."""

from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import DATE, PORTFOLIO_NAME, Table

REALIZED_COVARIANCES = Table(
    "realized_covariances",
    "Each day's covariance matrix of a portfolio's members in their trading hours: each pair once, and the diagonal.",
    (
        PORTFOLIO_NAME,
        DATE,
        Column("a", "The member that sorts first.", "VARCHAR"),
        Column("b", "The other member; on the diagonal the same.", "VARCHAR"),
        Column("covariance", "Daily and decimal. NULL where a member that is not ok has no usable prices."),
        Column("correlation", "NULL also where a member does not move."),
        Column("status", "ok, or the day status of the first member that is not. Only ok days are used.", "VARCHAR"),
        Column("member", "The member that the status is about; NULL on an ok day.", "VARCHAR"),
        Column("estimator", "The one that was used: grid where a member's bars are longer than a minute.", "VARCHAR"),
        Column("repaired", "Whether the estimate was not positive semi-definite, and was changed.", "BOOLEAN"),
        Column("grid_minutes", "The step of the day's grid."),
        Column("n_returns", "The returns on the grid, or between refresh times. NULL for hayashi_yoshida.", "INTEGER"),
        Column("semicov_up", "On the grid: the sum of the products of returns where both rise."),
        Column("semicov_down", "The same where both fall."),
        Column("semicov_up_down", "The same where a rises and b falls."),
        Column("semicov_down_up", "The same where a falls and b rises. The four add up to the grid's estimate."),
    ),
    key="date",
    copied=False,
)
