"""The tables of betas and of stylized facts."""

from hfvol_dagster.measures.covariation import BETA_COLUMNS
from hfvol_dagster.measures.stylized import (
    AUTOCORRELATION_COLUMNS,
    DENSITY_COLUMNS,
    FACT_COLUMNS,
    SCALING_COLUMNS,
    SHRUNK_COLUMNS,
)
from hfvol_dagster.models.betas import BETA_AUTOCORRELATION_COLUMNS, BETA_FORECAST_COLUMNS, BETA_SCORE_COLUMNS, PERIOD
from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import SYMBOL, Table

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
BETA_AUTOCORRELATIONS = Table(
    "beta_autocorrelations",
    "Of the realized betas, with Bartlett's band. Empty unless [betas] autocorrelations is set.",
    (SYMBOL, MARKET, *BETA_AUTOCORRELATION_COLUMNS),
)
STYLIZED_FACTS = Table(
    "stylized_facts",
    "Moments and memory of daily realized variance: rv5, or the forecast target where no day has rv5.",
    (SYMBOL, *FACT_COLUMNS),
)
AUTOCORRELATIONS = Table("autocorrelations", "Of the series of stylized_facts.", (SYMBOL, *AUTOCORRELATION_COLUMNS))
DENSITIES = Table("densities", "Of the series of stylized_facts.", (SYMBOL, *DENSITY_COLUMNS))
SCALING_LAW = Table(
    "scaling_law",
    "How the variance of a sum of days grows with their number, for the series of stylized_facts.",
    (SYMBOL, *SCALING_COLUMNS),
)
SHRUNK_VARIANCE = Table(
    "shrunk_variance",
    "Realized variance shrunk towards its mean by its measurement error. It looks ahead: never forecast from it.",
    (SYMBOL, *SHRUNK_COLUMNS),
)
