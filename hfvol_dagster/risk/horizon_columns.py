"""The columns of VaR and ES for several days, and of their backtests."""

from hfvol_dagster.schema import Column

HORIZON = Column("horizon", "Trading days from the origin's close to the target's.", "INTEGER")
HORIZON_RISK_COLUMNS = (
    Column("method", "The distribution of the standardized return.", "VARCHAR"),
    Column("level", "The tail probability, such as 0.01."),
    Column("origin", "The last trading day whose data the forecast uses.", "DATE"),
    Column("target", "The last day of the horizon. NULL where the calendar does not know it yet.", "DATE"),
    Column("value_at_risk", "The level's quantile of the log return from the origin's close to the target's."),
    Column("expected_shortfall", "The mean of that return, given that it falls below the value at risk."),
    Column("volatility", "The forecast standard deviation of that return: over the whole horizon, decimal."),
    Column("degrees_of_freedom", "The ν of student_t; NULL for other methods."),
    Column(
        "status",
        "Of the variance forecasts used: ok, below_window or capped; carried, where the origin gave none of its own.",
        "VARCHAR",
    ),
    Column("forecast_origin", "The origin of those variance forecasts.", "DATE"),
    Column("shock_scale", "The factor by which a recent shock raises the figures above the model's; else 1."),
    Column("event", "The events within the horizon that raise the figures; else NULL.", "VARCHAR"),
    Column("event_scale", "The factor by which they raise the figures; else 1."),
    HORIZON,
)
HORIZON_BACKTEST_COLUMNS = (
    HORIZON,
    Column("n", "Origins with a forecast and a known return. Their horizons overlap.", "INTEGER"),
    Column("violations", "Those whose return fell below the value at risk. One fall can count many times.", "INTEGER"),
    Column("coverage_p", "Two-sided p-value of that number, from a seeded simulation of overlapping returns."),
    Column("fz0", "Mean Fissler-Ziegel loss of VaR and ES together, on decimal returns. Lower is better."),
    Column("expected_violations", "n times the level."),
    Column("first_date", "The first target tested.", "DATE"),
    Column("last_date", "The last target tested.", "DATE"),
    Column("acerbi_szekely_z", "Acerbi and Székely's second statistic: 0 if right, negative if risk is understated."),
    Column("acerbi_szekely_p", "Its one-sided p-value, against understated risk, from the same simulation."),
    Column(
        "n_untested",
        "Origins whose target has passed, but which are not among the n: a close is missing at either end, a symbol's "
        "suspected split or change of units lies between them, or a book had no risk.",
        "INTEGER",
    ),
    Column("null_reasons", "Which columns are NULL and why; NULL if none is.", "VARCHAR"),
)
