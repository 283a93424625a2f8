"""How good the forecasts were."""

from hfvol_dagster.evaluation.losses import SCORE_COLUMNS, qlike, score_forecasts, squared_error

__all__ = ["SCORE_COLUMNS", "qlike", "score_forecasts", "squared_error"]
