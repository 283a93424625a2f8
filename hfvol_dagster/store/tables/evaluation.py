"""How good the forecasts were."""

from hfvol_dagster.evaluation import SCORE_COLUMNS
from hfvol_dagster.store.tables.base import SYMBOL, Table

FORECAST_SCORES = Table("forecast_scores", "Mean losses of the forecasts.", (SYMBOL, *SCORE_COLUMNS))

TABLES = (FORECAST_SCORES,)
