"""The columns of the tables of forecasts and parameters."""

from hfvol_dagster.schema import Column

MODEL = Column("model", "The model's name.", "VARCHAR")
MEASURE = Column("measure", "The column of realized_measures that is forecast.", "VARCHAR")
HORIZON = Column("horizon", "Trading days from the origin to the target.", "INTEGER")
FORECAST_COLUMNS = (
    Column("origin", "The last trading day whose data the forecast uses.", "DATE"),
    HORIZON,
    Column("target", "The day forecast: `horizon` trading days after the origin, by the calendar.", "DATE"),
    Column("variance", "The forecast variance of that one day: daily, decimal."),
    Column(
        "status",
        "ok; below_window (replaced by the window's mean, or the last five days' if higher); capped (at the window's "
        "largest variance or squared return); or fit_failed with the cause, and no variance. With outside inputs "
        "also series_old, series_missing or events_ended, after a comma if there are several.",
        "VARCHAR",
    ),
)
FITTED_TO = "The last trading day of the window fitted on."
PARAMETER_COLUMNS = (
    Column("origin", FITTED_TO, "DATE"),
    Column("parameter", "The name of the coefficient or statistic.", "VARCHAR"),
    Column("value", "Its estimate, for daily decimal variances."),
    Column("standard_error", "Its classical standard error, for least-squares coefficients."),
)
IN_SAMPLE_COLUMNS = (
    Column("origin", FITTED_TO, "DATE"),
    Column("start", "The day within that window that the path starts from.", "DATE"),
    Column("horizon", "Trading days from the start to the target.", "INTEGER"),
    Column("target", "The day forecast, which lies in the window too.", "DATE"),
    Column("variance", "The fitted variance of that one day: daily, decimal."),
)
