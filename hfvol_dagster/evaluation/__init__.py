"""How good the forecasts were: functions on arrays, and `evaluate`, which makes all tables of a symbol."""

from hfvol_dagster.evaluation.confidence_set import confidence_set_p_values
from hfvol_dagster.evaluation.content import forecast_content
from hfvol_dagster.evaluation.inference import diebold_mariano, latent_variance_test, long_run_variance
from hfvol_dagster.evaluation.losses import qlike, squared_error
from hfvol_dagster.evaluation.measurement_error import (
    corrected_mse,
    variance_of_iv,
    variance_of_log_iv,
    variance_of_log_sqrt_iv,
    variance_of_sqrt_iv,
)
from hfvol_dagster.evaluation.options import EvaluationOptions
from hfvol_dagster.evaluation.regressions import mincer_zarnowitz
from hfvol_dagster.evaluation.scores import SCORE_COLUMNS
from hfvol_dagster.evaluation.tables import Candidate, Evaluation, evaluate

__all__ = [
    "SCORE_COLUMNS",
    "Candidate",
    "Evaluation",
    "EvaluationOptions",
    "confidence_set_p_values",
    "corrected_mse",
    "diebold_mariano",
    "evaluate",
    "forecast_content",
    "latent_variance_test",
    "long_run_variance",
    "mincer_zarnowitz",
    "qlike",
    "squared_error",
    "variance_of_iv",
    "variance_of_log_iv",
    "variance_of_log_sqrt_iv",
    "variance_of_sqrt_iv",
]
