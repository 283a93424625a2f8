"""The tables of a portfolio's covariance forecasts."""

from hfvol_dagster.schema import Column
from hfvol_dagster.store.table import PORTFOLIO_NAME, Table

_MODEL = Column("model", "The model of the covariance matrix.", "VARCHAR")

COVARIANCE_FORECASTS = Table(
    "covariance_forecasts",
    "Forecasts of the covariance matrix of a portfolio's members, close to close: each pair once, and the diagonal.",
    (
        PORTFOLIO_NAME,
        _MODEL,
        Column("origin", "The day at whose close the forecast is made.", "DATE"),
        Column("target", "The portfolio's next day, which is forecast.", "DATE"),
        Column("a", "The member that sorts first.", "VARCHAR"),
        Column("b", "The other member; on the diagonal the same.", "VARCHAR"),
        Column("covariance", "Daily and decimal. NULL where the fit failed."),
        Column(
            "status",
            "ok, or the rule that applied: carried, constant_member, floored, filled, no_move, or fit_failed and why.",
            "VARCHAR",
        ),
    ),
    key="origin",
    copied=False,
)
COVARIANCE_SCORES = Table(
    "covariance_scores",
    "How good a portfolio's covariance forecasts were, over the days that all models have. Lower is better.",
    (
        PORTFOLIO_NAME,
        _MODEL,
        Column("n", "The days scored.", "INTEGER"),
        Column("qlike", "The mean of log det H + r' H⁻¹ r. Compare differences, not ratios."),
        Column("qlike_difference", "qlike less that of riskmetrics, or else of the first model."),
        Column("min_variance_volatility", "The daily standard deviation of the model's minimum-variance portfolio."),
        Column("dm_p", "The two-sided Diebold-Mariano p-value of equal QLIKE with blend. NULL for blend itself."),
        Column("null_reason", "Why the scores or dm_p are NULL.", "VARCHAR"),
    ),
)
