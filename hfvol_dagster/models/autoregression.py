"""Autoregressions of the variance and of log volatility."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from hfvol_dagster.models.adjusted import Adjustable
from hfvol_dagster.models.base import Estimate, History
from hfvol_dagster.models.linear import (
    Regression,
    impulse_response,
    lag_matrix,
    last_days,
    least_squares,
    order_by_aic,
)
from hfvol_dagster.models.log_volatility import LogModel, Outlook, linear_errors
from hfvol_dagster.schema import Floats


@dataclass(frozen=True)
class Autoregression:
    regression: Regression

    def parameters(self) -> dict[str, Estimate]:
        order = len(self.regression.coefficients) - 1
        names = ["constant", *(f"lag_{lag}" for lag in range(1, order + 1))]
        return self.regression.estimates(names) | {"order": Estimate(order)}

    def outlook(self, series: Floats, horizons: int) -> Outlook:
        constant, slopes = self.regression.coefficients[0], self.regression.coefficients[1:]
        response, past = impulse_response(slopes, horizons), last_days(series, len(slopes))
        # What the constant and the known days add to each later day spreads like a shock, which saves a second loop.
        pushes = np.full(horizons + len(slopes), constant)
        if len(slopes):
            pushes[: len(slopes)] += np.convolve(slopes, past)[len(slopes) - 1 :]
        mean = np.convolve(response, pushes)[:horizons]
        return Outlook(mean, linear_errors(response, self.regression.residual_variance))


class Ar(Adjustable):
    """RV_{t+1} = c + Σ φ_j RV_{t+1-j}, by OLS, iterated (Barucci and Renò, equation 11)."""

    order: int = Field(5, ge=1)
    """The number of lags."""

    def fit(self, history: History, horizons: int) -> "FittedAr":
        return FittedAr(least_squares(*lag_matrix(history.variance, self.order)))


class FittedAr(Autoregression):
    def forecast(self, history: History, horizons: int) -> Floats:
        return self.outlook(history.variance, horizons).mean


class ArLog(LogModel, Adjustable):
    """X_{t+1} = c + Σ φ_j X_{t+1-j} for X = log √RV, by OLS, with p lags by AIC (Dettling and Bühlmann 2002, 4.2.5)."""

    def dynamics(self, series: Floats) -> Autoregression:
        order = order_by_aic(series, self.max_order) if self.order is None else self.order
        return Autoregression(least_squares(*lag_matrix(series, order)))
