"""Every table: its columns, their comments, and how it is kept."""

from hfvol_dagster.store.tables import evaluation, forecasts, measures, prices, reports, risk

TABLES = tuple(table for area in (prices, measures, forecasts, evaluation, risk, reports) for table in area.TABLES)
