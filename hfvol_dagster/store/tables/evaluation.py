"""The tables that say how good the forecasts were."""

from hfvol_dagster.evaluation.content import CONTENT_COLUMNS, CONTENT_HORIZON_COLUMNS
from hfvol_dagster.evaluation.corrected_scores import CORRECTED_SCORE_COLUMNS
from hfvol_dagster.evaluation.pairs import DIEBOLD_MARIANO_COLUMNS, LATENT_COLUMNS
from hfvol_dagster.evaluation.regressions import REGRESSION_COLUMNS
from hfvol_dagster.evaluation.return_content import RETURN_CONTENT_COLUMNS
from hfvol_dagster.evaluation.scores import SCORE_COLUMNS
from hfvol_dagster.evaluation.tables import COVERAGE_COLUMNS
from hfvol_dagster.store.table import SYMBOL, Table

FORECAST_SCORES = Table(
    "forecast_scores",
    "Each model's losses and standing by horizon, on the days that the models of its measure share.",
    (SYMBOL, *SCORE_COLUMNS),
)
CORRECTED_SCORES = Table(
    "corrected_scores",
    "The MSE of each model and horizon, plain and corrected for the error in realized variance.",
    (SYMBOL, *CORRECTED_SCORE_COLUMNS),
)
FORECAST_COVERAGE = Table(
    "forecast_coverage",
    "Each listed model: the days on which it is compared, or why it is left out.",
    (SYMBOL, *COVERAGE_COLUMNS),
)
DIEBOLD_MARIANO = Table(
    "diebold_mariano",
    "Tests of equal accuracy for each ordered pair of models, with the Harvey-Leybourne-Newbold correction.",
    (SYMBOL, *DIEBOLD_MARIANO_COLUMNS),
)
LATENT_VARIANCE_TESTS = Table(
    "latent_variance_tests",
    "Whether one model's one-day forecast is closer to the latent variance than another's (Dettling and Bühlmann).",
    (SYMBOL, *LATENT_COLUMNS),
)
FORECAST_CONTENT = Table(
    "forecast_content",
    "How far each forecast improves on the long-run mean of the measure, and of other proxies, by horizon.",
    (SYMBOL, *CONTENT_COLUMNS),
)
CONTENT_HORIZONS = Table(
    "content_horizons",
    "How many days ahead each model improves on the long-run mean.",
    (SYMBOL, *CONTENT_HORIZON_COLUMNS),
)
CONTENT_AGAINST_RETURNS = Table(
    "content_against_returns",
    "How far each forecast improves on the unconditional variance of returns (Galbraith and Kisinbay, equation 2).",
    (SYMBOL, *RETURN_CONTENT_COLUMNS),
)
MINCER_ZARNOWITZ = Table(
    "mincer_zarnowitz",
    "Regressions of outcomes on forecasts, with R² plain and corrected for measurement error.",
    (SYMBOL, *REGRESSION_COLUMNS),
)
