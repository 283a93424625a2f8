"""The heterogeneous autoregression."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field, PositiveInt

from hfvol_dagster.models.base import Estimate, History, Model
from hfvol_dagster.models.linear import Regression, iterate_ar, lag_matrix, least_squares
from hfvol_dagster.schema import Floats


def averaging_matrix(spans: tuple[int, ...]) -> Floats:
    """Turns lags 1 to max(spans) into the mean over each span."""
    return (np.arange(max(spans))[:, None] < np.array(spans)) / np.array(spans)


class Har(Model):
    """RV_{t+1} = c + Σ_k b_k (mean of the last k days' RV), by OLS, iterated (Corsi 2009)."""

    spans: tuple[PositiveInt, ...] = Field((1, 5, 22), min_length=1)
    """Days in each mean."""

    def fit(self, history: History, horizons: int) -> "FittedHar":
        lags, outcome = lag_matrix(history.variance, max(self.spans))
        return FittedHar(self.spans, least_squares(lags @ averaging_matrix(self.spans), outcome))


@dataclass(frozen=True)
class FittedHar:
    spans: tuple[int, ...]
    regression: Regression

    def parameters(self) -> dict[str, Estimate]:
        return self.regression.estimates(["constant", *(f"mean_{span}" for span in self.spans)])

    def forecast(self, history: History, horizons: int) -> Floats:
        coefficients = self.regression.coefficients
        return iterate_ar(coefficients[0], averaging_matrix(self.spans) @ coefficients[1:], history.variance, horizons)
