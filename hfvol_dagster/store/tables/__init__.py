"""Every table: its columns, their comments, and how it is kept."""

from hfvol_dagster.store.tables import evaluation, facts, forecasts, measures, prices, reports, risk

TABLES = tuple(
    table for area in (prices, measures, facts, forecasts, evaluation, risk, reports) for table in area.TABLES
)
