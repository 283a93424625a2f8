"""Betas and stylized facts."""

from hfvol_dagster.measures.covariation import BETA_COLUMNS
from hfvol_dagster.measures.stylized import AUTOCORRELATION_COLUMNS, DENSITY_COLUMNS, FACT_COLUMNS, SHRUNK_COLUMNS
from hfvol_dagster.models.betas import BETA_FORECAST_COLUMNS, BETA_SCORE_COLUMNS, PERIOD
from hfvol_dagster.schema import Column
from hfvol_dagster.store.tables.base import SYMBOL, Table

MARKET = Column("market", "The symbol that the beta is measured against.", "VARCHAR")
REALIZED_BETAS = Table(
    "realized_betas",
    "Betas, covariances and correlations on the hours that a symbol and its market both trade.",
    (
        SYMBOL,
        MARKET,
        PERIOD,
        Column("date", "The trading day; for a month, its last day so far.", "DATE"),
        Column("status", "ok, or a day status of the symbol or the market (market_...) in those hours.", "VARCHAR"),
        Column("n_days", "The days that it is computed from. A month takes its ok days.", "INTEGER"),
        *BETA_COLUMNS,
    ),
    key="date",
)
BETA_FORECASTS = Table(
    "beta_forecasts", "Out-of-sample forecasts of the next period's beta.", (SYMBOL, MARKET, *BETA_FORECAST_COLUMNS)
)
BETA_SCORES = Table("beta_scores", "How the beta forecasts compare.", (SYMBOL, MARKET, *BETA_SCORE_COLUMNS))
STYLIZED_FACTS = Table(
    "stylized_facts",
    "Moments and memory of daily realized variance: rv5, or the forecast target where no day has rv5.",
    (SYMBOL, *FACT_COLUMNS),
)
AUTOCORRELATIONS = Table("autocorrelations", "Of the series of stylized_facts.", (SYMBOL, *AUTOCORRELATION_COLUMNS))
DENSITIES = Table("densities", "Of the series of stylized_facts.", (SYMBOL, *DENSITY_COLUMNS))
SHRUNK_VARIANCE = Table(
    "shrunk_variance",
    "Realized variance shrunk towards its mean by its measurement error. It looks ahead: never forecast from it.",
    (SYMBOL, *SHRUNK_COLUMNS),
)

TABLES = (REALIZED_BETAS, BETA_FORECASTS, BETA_SCORES, STYLIZED_FACTS, AUTOCORRELATIONS, DENSITIES, SHRUNK_VARIANCE)
