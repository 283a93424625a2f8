"""Log volatility as an exponentially smoothed trend and a stationary rest (Dettling and Bühlmann 2002)."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from hfvol_dagster.models.base import Estimate, History, Model
from hfvol_dagster.models.linear import (
    Regression,
    impulse_response,
    iterate_ar,
    lag_matrix,
    least_squares,
    order_by_aic,
    variance_from_log_volatility,
)
from hfvol_dagster.schema import Floats


def smoothed_trend(series: Floats, alpha: float) -> Floats:
    """m_t = Σ_j (1-α)^j x_{t-j} / Σ_j (1-α)^j. The paper's equation 5 misprints the weights as α^j."""
    from scipy.signal import lfilter

    weight_sums = (1 - (1 - alpha) ** np.arange(1, len(series) + 1)) / alpha
    return lfilter([1.0], [1.0, alpha - 1], series) / weight_sums


def extend_trend(trend: float, rest: Floats, alpha: float) -> Floats:
    """X_{t+h} = m_{t+h-1} + Z_{t+h} (equation 8), each forecast being smoothed into the next day's trend."""
    return trend + rest + alpha * (np.cumsum(rest) - rest)


class EsAr(Model):
    """X = log √RV is its smoothed trend m plus Z, an AR(p) with p by AIC (Dettling and Bühlmann 2002, 3 and 4.2.1)."""

    alpha: float = Field(0.05, gt=0, lt=1)
    """The weight of the newest day in the trend."""
    max_order: int = Field(10, ge=0)
    """The most lags that AIC may choose."""
    mean_correction: bool = True
    """Forecast the mean of the variance, exp(2X + 2s²). False gives the paper's plain exp(2X)."""

    def fit(self, history: History, horizons: int) -> "FittedEsAr":
        log_volatility = 0.5 * np.log(history.variance)
        trend = smoothed_trend(log_volatility, self.alpha)
        rest = log_volatility - trend
        lags, outcome = lag_matrix(rest, order_by_aic(rest, self.max_order))
        regression = least_squares(lags, outcome)
        # Z_t is measured from a trend that holds X_t already, so X_t's own error is wider by 1/(1-α).
        shock_variance = regression.residual_variance / (1 - self.alpha) ** 2
        response = extend_trend(0.0, impulse_response(regression.coefficients[1:], horizons), self.alpha)
        return FittedEsAr(self, regression, shock_variance * np.cumsum(response**2))


@dataclass(frozen=True)
class FittedEsAr:
    model: EsAr
    regression: Regression
    error_variance: Floats

    def parameters(self) -> dict[str, Estimate]:
        order = len(self.regression.coefficients) - 1
        names = ["constant", *(f"lag_{lag}" for lag in range(1, order + 1))]
        return self.regression.estimates(names) | {"order": Estimate(order)}

    def forecast(self, history: History, horizons: int) -> Floats:
        log_volatility = 0.5 * np.log(history.variance)
        trend = smoothed_trend(log_volatility, self.model.alpha)
        coefficients = self.regression.coefficients
        rest = iterate_ar(coefficients[0], coefficients[1:], log_volatility - trend, horizons)
        mean = extend_trend(trend[-1], rest, self.model.alpha)
        return variance_from_log_volatility(mean, self.model.mean_correction * self.error_variance[:horizons])
