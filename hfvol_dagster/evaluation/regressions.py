"""Mincer-Zarnowitz regressions of outcomes on forecasts, with R² corrected for the error in realized variance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hfvol_dagster.evaluation.inference import (
    MISSING_VALUE,
    ROUNDING,
    TOO_FEW,
    enough,
    long_run_variance,
    low_frequencies,
)
from hfvol_dagster.evaluation.measurement_error import variance_of_iv, variance_of_log_sqrt_iv, variance_of_sqrt_iv
from hfvol_dagster.evaluation.panel import Panel
from hfvol_dagster.evaluation.proxies import precision_of, why_uncorrected
from hfvol_dagster.evaluation.rows import NULL_REASON, Rows
from hfvol_dagster.frames import takes_pandas
from hfvol_dagster.models.columns import MEASURE, MODEL
from hfvol_dagster.schema import Column, Floats

SPANS = (1, 10)
SCALES: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats, Floats, ArrayLike], float]]] = {
    "variance": (np.asarray, variance_of_iv),
    "volatility": (np.sqrt, variance_of_sqrt_iv),
    "log_volatility": (lambda variance: np.log(variance) / 2, variance_of_log_sqrt_iv),
}
REGRESSION_COLUMNS = (
    MEASURE,
    MODEL,
    Column("sample", "out_of_sample, or in_sample: the model's first fit on its own days.", "VARCHAR"),
    Column("days", "1, or 10 for the sum over the next ten trading days.", "INTEGER"),
    Column("scale", "variance (RV), volatility (√RV) or log_volatility (log √RV), taken after summing.", "VARCHAR"),
    Column("n", "The origins that the models share, and whose days ahead are all ok.", "INTEGER"),
    Column("intercept", "Of the outcome on the forecast, in daily decimal units. 0 for an unbiased variance."),
    Column("slope", "1 for an unbiased variance."),
    Column("slope_se", "Its standard error, allowing for serial correlation and heteroskedasticity."),
    Column("r_squared", "Against the realized measure."),
    Column("r_squared_corrected", "Against the latent integrated variance (Andersen, Bollerslev and Meddahi)."),
    NULL_REASON,
)


@dataclass(frozen=True)
class MincerZarnowitz:
    """A value for each forecast. NaN where `null_reason` says why."""

    intercept: Floats
    slope: Floats
    slope_se: Floats
    r_squared: Floats
    r_squared_corrected: Floats
    null_reason: list[str | None]


@takes_pandas
def mincer_zarnowitz(
    realized: Floats,
    forecasts: Floats,
    error_variance: Floats | None = None,
    scale: str = "variance",
    span: int = 1,
    why_no_error: str = "needs rq5",
) -> MincerZarnowitz:
    """Regress outcomes on their forecasts. An unbiased forecast has the intercept 0 and the slope 1.

    It is OLS of g(realized) on a constant and g(forecast) (Mincer and Zarnowitz 1969). The corrected R² is R²
    Var[g(RV)] / Var[g(IV)] (Andersen, Bollerslev and Meddahi 2002, 8 to 10).

    Args:
        realized: Each day's realized variance y, in decimals.
        forecasts: One for each day, or models × days.
        error_variance: That of each realized variance: 2 rq / M on its grid, summed over `span` days. It gives the
            corrected R².
        scale: g: "variance", "volatility" or "log_volatility".
        span: The number of days that each value sums.
        why_no_error: The reason to give where there is no `error_variance`.

    Returns:
        A result with `intercept`, `slope`, `slope_se`, `r_squared`, `r_squared_corrected` and `null_reason`, each with
        a value for each model.

    Example:
        >>> import numpy as np
        >>> from hfvol_dagster.evaluation import mincer_zarnowitz
        >>> rng = np.random.default_rng(1)
        >>> forecast = rng.lognormal(-9, 0.5, 500)  # simulated, and right on average
        >>> realized = forecast * rng.gamma(10, 0.1, 500)
        >>> mincer_zarnowitz(realized, forecast).slope.round(1).tolist()
        [1.0]
    """
    transform, latent_variance = SCALES[scale]
    outcome, predictors, days = transform(realized), transform(np.atleast_2d(forecasts)), len(realized)
    if not enough(days, span) or _constant(outcome):
        nothing = np.full(len(predictors), np.nan)
        why = "the outcome is constant" if enough(days, span) else TOO_FEW
        return MincerZarnowitz(nothing, nothing, nothing, nothing, nothing, [why] * len(predictors))
    means = predictors.mean(axis=1)
    x, y = predictors - means[:, None], outcome - outcome.mean()
    spread = np.where([_constant(row) for row in predictors], np.nan, np.square(x).mean(axis=1))
    slope = (x * y).mean(axis=1) / spread
    score_variance = long_run_variance(x * (y - slope[:, None] * x), low_frequencies(days, span))
    r_squared = np.square(slope) * spread / y.var()
    if error_variance is None:
        latent, why = np.nan, why_no_error
    elif lacking := why_uncorrected(error_variance, why_no_error):
        latent, why = np.nan, lacking
    else:
        latent, why = latent_variance(realized, error_variance, 2), "the corrected variance is not positive"
    corrected = r_squared * y.var() / latent

    def reason(mean: float, plain: float, value: float) -> str | None:
        if np.isnan(plain):
            return MISSING_VALUE if np.isnan(mean + y[0]) else "the forecast is constant"
        return why if np.isnan(value) else "the corrected R² would exceed 1" if value > 1 else None

    return MincerZarnowitz(
        outcome.mean() - slope * means,
        slope,
        np.sqrt(score_variance / days) / spread,
        r_squared,
        np.where(corrected <= 1, corrected, np.nan),
        list(map(reason, means, r_squared, corrected)),
    )


def _constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())


def add_regressions(rows: Rows, panel: Panel, sample: str, models: list[str], returns_per_day: int | None) -> None:
    """Rows for each of `models`, also where the panel does not compare it."""
    precision = precision_of(panel, returns_per_day)
    errors, why = precision.error_variance, precision.why_not
    variance, absent = panel.column(panel.measure), [model for model in models if model not in panel.models]
    for span in SPANS:
        forecasts, targets = panel.summed(span)
        for scale in SCALES:
            names: dict[str, Any] = {"measure": panel.measure, "sample": sample, "days": span, "scale": scale}
            rows.add(len(absent), **names, model=absent, n=0, null_reason=TOO_FEW)
            if len(panel.forecasts) < span:
                rows.add(len(panel.models), **names, model=panel.models, n=0, null_reason=f"needs {span} horizons")
            elif panel.models:
                realized, error = variance[targets].sum(axis=0), errors[targets].sum(axis=0)
                result = mincer_zarnowitz(realized, forecasts, error, scale, span, why)
                rows.add(len(panel.models), **names, model=panel.models, n=len(realized), **vars(result))
